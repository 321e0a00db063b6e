"""Hold an extract against the totals that its administration system reports."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import numpy as np
import pandas as pd

from dewitt.config.closing import ControlTotal
from dewitt.config.loading import Config
from dewitt.core.errors import DataError, listed
from dewitt.core.findings import InputAudit
from dewitt.files.other_sheets import split_sheet
from dewitt.jobs.common.grouping import group_labels
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.records.batch import Batch
from dewitt.records.conform import stated_amounts
from dewitt.records.settings import TRAILER
from dewitt.sources.source import Source

_PLACES = 4
"""Payments are summed as whole numbers of ten-thousandths, since a file may have more places than cents."""
_COUNT = re.compile(
    r"(?i)(\d[\d,]*) *(?:records|rows|contracts|policies)|(?:records|rows|count)\W*(\d[\d,]*)"
)


@dataclass(frozen=True)
class AsRead(Sums):
    by: tuple[str, ...] = ("entity", "block")


@dataclass(frozen=True)
class Controls:
    """`totals` is None where the extract's own trailer gives them."""

    entity: str | None
    totals: Sequence[ControlTotal] | None
    audits: Sequence[InputAudit]

    def add(self, batch: Batch, totals: Totals) -> None:
        """Every row counts, rejected or not."""
        group = batch.kind.group
        keys = {"entity": batch.records[self.entity or group], "block": batch.records[group]}
        payments = np.rint(np.nan_to_num(stated_amounts(batch)).clip(-1e13, 1e13) * 10**_PLACES)
        figures = {"records": np.ones(len(payments), np.int64), "payment": payments.astype(np.int64)}
        AsRead().add(totals, {name: group_labels(cells) for name, cells in keys.items()} | figures)

    def checked(self, totals: Totals, source: Source) -> list[dict[str, Any]]:
        """For the manifest: each control, with both figures. Any difference stops the job."""
        read = AsRead().table(totals, ["records", "payment"])
        wanted = [_from_trailer(source)] if self.totals is None else self.totals
        controls = [each for total in (*wanted, *_unlisted(wanted, read)) for each in _compared(total, read)]
        if failed := [each for each in controls if each["expected"] != each["found"]]:
            lines = [
                f"\n  {each['control']}: {each['where']} has {each['expected']:,}, and the extract {each['found']:,}."
                for each in failed[:10]
            ]
            raise DataError(
                f"{source.name} does not agree with its control totals. Nothing was published.{''.join(lines)}\n"
                "Export it again, or correct the totals."
            )
        return controls


def controls_for(config: Config, as_of: date) -> Controls | None:
    file, by_date = config.settings.inforce.control_totals, config.ledgers.control_totals
    if file is None:
        return None
    if file != TRAILER and as_of not in by_date:
        raise DataError(
            f"{file} has no control totals as of {as_of}. It has {listed(sorted(by_date), 40) or 'none'}. "
            "Add that extract's."
        )
    audits = [each for each in config.ledgers.audits if each.inputs[0].startswith(split_sheet(file)[0])]
    return Controls(config.settings.entity, None if file == TRAILER else by_date[as_of], audits)


def _unlisted(wanted: Sequence[ControlTotal], read: pd.DataFrame) -> Iterator[ControlTotal]:
    """A control of no records for each entity or block that has rows, and that the totals leave out."""
    if any(each.entity is None and each.block is None for each in wanted):
        return
    for entity, block in read[["entity", "block"]].itertuples(index=False):
        if not any(each.entity in (None, entity) and each.block in (None, block) for each in wanted):
            by_entity = any(each.entity for each in wanted)
            yield ControlTotal(
                entity if by_entity else None, block, 0, None, wanted[0].where.rpartition(",")[0]
            )


def _compared(total: ControlTotal, read: pd.DataFrame) -> Iterator[dict[str, Any]]:
    keys = {name: value for name, value in (("entity", total.entity), ("block", total.block)) if value}
    for name, value in keys.items():
        read = read[read[name] == value]
    scope = "".join(f", {name} {value}" for name, value in keys.items())
    payment = Decimal(int(read["payment"].sum())).scaleb(-_PLACES).quantize(Decimal("0.01"), ROUND_HALF_UP)
    for name, expected, found in (
        ("Records", total.records, int(read["records"].sum())),
        ("Payments", total.payment, payment),
    ):
        if expected is not None:
            yield {"control": name + scope, "where": total.where, "expected": expected, "found": found}


def _from_trailer(source: Source) -> ControlTotal:
    """Each file may have a trailer. A count is read where the row spells one out, as in "Total: 78 records"."""
    raw, section = source.trailers, source.reading.request.kind.section
    payments = (
        stated_amounts(Batch(raw, source.reading)) if raw is not None and len(raw) else np.full(1, np.nan)
    )
    if raw is None or np.isnan(payments).any():
        raise DataError(
            f'{section}.control_totals is "{TRAILER}", and {source.name} has no row that says Total and has the sum '
            "under its payments. Export it with one, or give a file of control totals."
        )
    texts = [
        [str(cell) for name, cell in row.items() if name.endswith("__text") and cell]
        for row in raw.to_pylist()
    ]
    counts = [next(filter(None, map(_COUNT.search, cells)), None) for cells in texts]
    records = (
        sum(int((each[1] or each[2]).replace(",", "")) for each in counts if each) if all(counts) else None
    )
    payment = Decimal(f"{payments.sum():.2f}")
    return ControlTotal(
        None, None, records, payment, "its total row" if len(raw) == 1 else "the sum of its total rows"
    )
