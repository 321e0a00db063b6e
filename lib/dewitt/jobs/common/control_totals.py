"""Hold an extract against the totals that its administration system reports."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dewitt.config.control_totals import ControlTotal
from dewitt.config.dated import DatedConfig
from dewitt.core.errors import DataError, DewittError, listed
from dewitt.core.findings import InputAudit
from dewitt.jobs.common.grouping import group_labels
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.records.batch import Batch
from dewitt.records.conform import stated_amounts
from dewitt.records.settings import TRAILER
from dewitt.results.schemas import as_words
from dewitt.sources.book import naming
from dewitt.sources.source import Source

_PLACES = 4
"""Payments are summed as whole numbers of ten-thousandths, since a file may have more places than cents."""
_COUNT = re.compile(
    r"(?i)(\d[\d,]*) *(?:records|rows|contracts|policies|holdings|lots)|(?:records|rows|count)\W*(\d[\d,]*)"
)


@dataclass(frozen=True)
class AsRead(Sums):
    by: tuple[str, ...] = ("source", "entity", "block")


class Stated(NamedTuple):
    """What one file says of the sources that share it. `totals` is None where a source's own trailer gives them."""

    sources: Sequence[str]
    totals: Sequence[ControlTotal] | None


class Wording(NamedTuple):
    """What a control calls the amount that is summed, and the groups within an entity."""

    amount: str = "payments"
    group: str = "block"


@dataclass(frozen=True)
class Controls:
    entity: str | None
    stated: Sequence[Stated]
    uncontrolled: Sequence[str]
    """The sources that have no control totals, where others have."""
    audits: Sequence[InputAudit]
    group: str | None = None
    """The column of those groups, where it is not the kind's."""
    wording: Wording = field(default_factory=Wording)

    def add(self, batch: Batch, totals: Totals) -> None:
        """Every row counts, rejected or not."""
        group = self.group or batch.kind.group
        keys = {"entity": batch.records[self.entity or group], "block": batch.records[group]}
        payments = np.rint(np.nan_to_num(stated_amounts(batch)).clip(-1e13, 1e13) * 10**_PLACES)
        figures = {"records": np.ones(len(payments), np.int64), "payment": payments.astype(np.int64)}
        source = {"source": as_words(np.zeros(len(payments), np.int32), [batch.layout.request.source])}
        AsRead().add(totals, source | {name: group_labels(cells) for name, cells in keys.items()} | figures)

    def checked(self, totals: Totals, book: Source) -> list[dict[str, Any]]:
        """For the manifest: each control, with both figures. Any difference stops the job."""
        read, controls = AsRead().table(totals, ["records", "payment"]), []
        systems = {each.reading.request.source: each for each in book.systems}
        for sources, stated in self.stated:
            alone = sources[0] if len(sources) == 1 else ""
            with naming(alone):
                wanted = [_from_trailer(systems[alone], self.wording)] if stated is None else stated
                if alone and len(systems) > 1:
                    wanted = [each._replace(source=alone) for each in wanted]
                theirs = read[read["source"].isin(sources)]
                found = [
                    each
                    for total in (*wanted, *_unlisted(wanted, theirs))
                    for each in _compared(total, theirs, self.wording)
                ]
                _refuse_differences(" and ".join(systems[name].name for name in sources), found)
            controls += found
        return controls


def _refuse_differences(name: str, controls: Sequence[Mapping[str, Any]]) -> None:
    if failed := [each for each in controls if each["expected"] != each["found"]]:
        lines = [
            f"\n  {each['control']}: {each['where']} has {each['expected']:,}, and the extract {each['found']:,}."
            for each in failed[:10]
        ]
        raise DataError(
            f"{name} does not agree with its control totals. Nothing was published.{''.join(lines)}\n"
            "Export it again, or correct the totals."
        )


def stated_totals(config: DatedConfig, dates: Mapping[str, date]) -> list[Stated]:
    """`dates` has that of each source's extract. A file that lacks the date gives no totals."""
    sharing, stated = defaultdict(list), []
    for name, as_of in dates.items():
        if (file := config.settings.inforce.of(name).control_totals) == TRAILER:
            stated.append(Stated([name], None))
        elif file:
            sharing[file, as_of].append(name)
    for (file, as_of), sources in sharing.items():
        totals = config.control_files[file].by_date.get(as_of, ())
        own = [each for each in totals if each.source in sources]
        # A line with no source is for all that share the file, and some of them may be of another date.
        if not own or sum(path == file for path, _ in sharing) == 1:
            own = [each for each in totals if each.source in (None, *sources)]
        stated.append(Stated(sources, own))
    return stated


def controls_for(config: DatedConfig, dates: Mapping[str, date]) -> Controls | None:
    if not (stated := stated_totals(config, dates)):
        return None
    files = {name: config.settings.inforce.of(name).control_totals or "" for name in dates}
    for sources, _ in (each for each in stated if each.totals == []):
        as_of, whose = dates[sources[0]], f" for {listed(sources)}" if sources[0] else ""
        has = listed(sorted(config.control_files[file := files[sources[0]]].by_date.keys() - {as_of}), 40)
        raise DataError(
            f"{file} has no control totals{whose} as of {as_of}. It has {has or 'none'}. Add that extract's."
        )
    for file, as_of in {(files[name], as_of): None for name, as_of in dates.items()}:
        totals = config.control_files[file].by_date.get(as_of, ()) if file in config.control_files else ()
        for each in totals:
            if each.source and (each.records or each.payment) and each.source not in dates:
                _refuse_if_left_out(config, each.source, as_of, each.where)
    audits = [each.audit for path, each in config.control_files.items() if path in files.values()]
    return Controls(
        config.settings.entity, stated, [name for name, file in files.items() if not file], audits
    )


def _refuse_if_left_out(config: DatedConfig, source: str, as_of: date, where: str) -> None:
    """The system reports records that no date values, as when a `from` or a `to` is mistyped."""
    if source in config.settings.at(as_of).inforce.sources_at(as_of):
        return
    for day in [day for day in config.settings.valuation_dates if day > as_of][:1]:
        with suppress(DewittError):  # that date's extracts may be yet to come
            if config.extract(day).dates.get(source) == as_of:
                return
    raise DataError(
        f"{where} has control totals for {source} as of {as_of}, and that source's from or to leaves it out of "
        "the book. Correct that date, or remove the line."
    )


def _unlisted(wanted: Sequence[ControlTotal], read: pd.DataFrame) -> Iterator[ControlTotal]:
    """A control of no records for each source, entity or block that has rows, and that the totals leave out."""
    by_source, by_entity = (any(each[place] for each in wanted) for place in (0, 1))
    for source, entity, block in read[list(AsRead().by)].itertuples(index=False):
        if not any(
            each.source in (None, source) and each.entity in (None, entity) and each.block in (None, block)
            for each in wanted
        ):
            where = wanted[0].where.rpartition(",")[0]
            yield ControlTotal(
                source if by_source else None, entity if by_entity else None, block, 0, None, where
            )


def _compared(total: ControlTotal, read: pd.DataFrame, wording: Wording) -> Iterator[dict[str, Any]]:
    keys = {name: value for name in AsRead().by if (value := getattr(total, name))}
    for name, value in keys.items():
        read = read[read[name] == value]
    scope = "".join(f", {wording.group if name == 'block' else name} {value}" for name, value in keys.items())
    payment = Decimal(int(read["payment"].sum())).scaleb(-_PLACES).quantize(Decimal("0.01"), ROUND_HALF_UP)
    for name, expected, found in (
        ("Records", total.records, int(read["records"].sum())),
        (wording.amount.capitalize(), total.payment, payment),
    ):
        if expected is not None:
            yield {"control": name + scope, "where": total.where, "expected": expected, "found": found}


def _from_trailer(source: Source, wording: Wording) -> ControlTotal:
    """Each file may have a trailer. A count is read where the row spells one out, as in "Total: 78 records"."""
    raw, section = source.trailers, source.reading.request.kind.section
    payments = (
        stated_amounts(Batch(raw, source.reading)) if raw is not None and len(raw) else np.full(1, np.nan)
    )
    if raw is None or np.isnan(payments).any():
        raise DataError(
            f'{section}.control_totals is "{TRAILER}", and {source.name} has no row that says Total and has the sum '
            f"under its {wording.amount}. Export it with one, or give a file of control totals."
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
        None, None, None, records, payment, "its total row" if len(raw) == 1 else "the sum of its total rows"
    )
