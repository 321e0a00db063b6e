"""The holdings of a date, read, checked and priced. None is ever left out: a faulty one stops the job."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.assets.holding import SCHEDULED, Holding, Lot, Payments, holding_of
from dewitt.assets.treasury import treasury_curve
from dewitt.config.asset_tables import AssetTables
from dewitt.config.dated import DatedConfig
from dewitt.config.holdings import asset_extracts
from dewitt.core.errors import DataError, counted
from dewitt.core.findings import Finding, InputAudit
from dewitt.finance.curve import Curve
from dewitt.jobs.common.holdings_files import Rows, check_controls, holdings_kind, owners_of, read_rows
from dewitt.jobs.common.holdings_prices import check_accrued, check_prices, check_ratings
from dewitt.jobs.common.holdings_schedules import days_after, schedules_for
from dewitt.jobs.common.outgo import Owner
from dewitt.jobs.common.rejects import described_reject
from dewitt.records.batch import Batch
from dewitt.records.holdings.checks import INVESTED, USED_BY, of_kind
from dewitt.records.holdings.kinds import HOLDINGS, SCHEDULES
from dewitt.sources.source import Fingerprinted
from dewitt.sources.titles import with_title_in_doubt

MOST_LOTS, MOST_FLOWS = 250_000, 10_000_000
_MOST_LISTED = 100
_FAULT = ["asset_id", "file", "line", "column", "value", "reason"]


class Holdings(NamedTuple):
    each: Sequence[Holding]
    """In an order that does not depend on that of the file's rows."""
    schedules: dict[str, Payments]
    """For 1 of par, by asset."""
    findings: Sequence[Finding] = ()
    audits: Sequence[InputAudit] = ()
    extracts: Mapping[str, Fingerprinted] = {}
    """As `asset_extracts` gives them, for a draft's `other_extracts`."""


class Examined(NamedTuple):
    """The holdings with all that is wrong with them."""

    holdings: Holdings
    rows: Rows
    faults: pd.DataFrame
    """A row for every fault of each holding, and of each row of the schedules."""


def read_holdings(config: DatedConfig, on: date, tables: AssetTables) -> Holdings:
    holdings, rows, faults = examine_holdings(config, on, tables)
    if len(faults):
        lines = [described_reject(fault, HOLDINGS) for _, fault in faults.head(_MOST_LISTED).iterrows()]
        rest = f" For the other {len(faults) - len(lines):,}, run dewitt check with --to FILE.csv."
        raise DataError(
            "\n  ".join([f"{too_faulty(faults, on)} Nothing was published.", *lines])
            + f"\nCorrect them.{rest if len(faults) > len(lines) else ''}"
        )
    return holdings._replace(audits=[*holdings.audits, *check_controls(config, rows)])


def by_owner(holdings: Iterable[Holding]) -> dict[Owner, list[Holding]]:
    found = defaultdict(list)
    for each in holdings:
        found[each.lot.entity, each.lot.segment].append(each)
    return dict(found)


def too_faulty(faults: pd.DataFrame, on: date) -> str:
    return f"The holdings at {on} have {counted(len(faults), 'fault')}, and no holding may be left out."


def examine_holdings(config: DatedConfig, on: date, tables: AssetTables | None) -> Examined:
    """With no `tables`, nothing is priced, and only the rows are checked."""
    settings, kind = config.settings.assets, holdings_kind(config, on)
    assert settings
    extracts = asset_extracts(config.settings, config.inforce.folder, config.inforce.others, on)
    extract = with_title_in_doubt(extracts[HOLDINGS.name], settings)
    rows = read_rows(extract, settings, kind, MOST_LOTS, config.settings.entity)
    if not len(rows.batch.raw):
        raise DataError(f"{extract.name} has no holdings. Export it again.")
    flows = settings.schedules and read_rows(
        extracts[SCHEDULES.name], settings.schedules, SCHEDULES, MOST_FLOWS
    )
    schedules = schedules_for(rows.batch, flows.batch if flows else None)
    each = _priced(rows.batch, config, schedules, tables) if tables else []
    read = {"holding": rows, "flow": flows} if flows else {"holding": rows}
    findings = [found for noun, part in read.items() for found in part.findings(noun)]
    audits = [audit for part in read.values() for audit in part.audits]
    faults = [
        part.batch.rejects(every_fault=True).sort_index(kind="stable")[_FAULT]
        for part in read.values()
        if part.batch.rejected.any()
    ]
    table = pd.concat(faults, ignore_index=True) if faults else pd.DataFrame(columns=_FAULT)
    return Examined(Holdings(each, schedules, findings, audits, extracts), rows, table)


def _priced(
    batch: Batch, config: DatedConfig, schedules: Mapping[str, Payments], tables: AssetTables
) -> list[Holding]:
    assert config.settings.assets
    is_included, curve = config.settings.assets.market_value_includes_accrued, treasury_curve(tables.treasury)
    has_flows = ~of_kind(batch, [SCHEDULED]) | batch.records["asset_id"].isin(list(schedules)).to_numpy()
    rows, lots = _lots(batch.records[has_flows & ~batch.rejected], config, batch.on)
    # An absurd price may overflow, and is rejected below.
    with np.errstate(all="ignore"):
        if is_included:
            lots = [
                _without_accrued(batch, row, lot, curve, schedules)
                for row, lot in zip(rows, lots, strict=True)
            ]
        holdings = [holding_of(lot, curve, schedules) for lot in lots]
        invested = of_kind(batch, INVESTED)
        places = rows[invested[rows]]
        judged = [each for each in holdings if each.lot.kind in INVESTED]
        check_prices(batch, places, judged, curve)
    check_accrued(batch, places, judged, is_included)
    check_ratings(batch, invested, tables.credit)
    return holdings


def _lots(records: pd.DataFrame, config: DatedConfig, on: date) -> tuple[np.ndarray, list[Lot]]:
    """The records' places, and their lots, both sorted by all that a lot holds. A term that is not used is dropped."""
    used = pd.DataFrame(
        {name: records[name].where(records["kind"].isin(kinds)) for name, kinds in USED_BY.items()}
    )
    maturity, call = used.pop("maturity_date"), used.pop("call_date")
    is_callable = call < maturity
    table = used.assign(
        **owners_of(records, config),
        **{name: records[name].astype(object) for name in ("asset_id", "kind", "issuer")},
        book_value=records["book_value"],
        maturity_day=np.where(maturity.notna(), days_after(on, maturity), np.nan),
        call_day=np.where(is_callable, days_after(on, call), np.nan),
        call_price=used["call_price"].where(is_callable),
    )[list(Lot._fields)]
    usual = {name: value for name, value in Lot._field_defaults.items() if value is not None}
    table = table.where(table.notna(), pd.DataFrame(usual, table.index).reindex(columns=table.columns))
    table = table.astype(dict.fromkeys(("rating", "frequency", "maturity_day"), int)).sort_values(
        list(Lot._fields)
    )
    table["call_day"] = pd.Series(
        [None if np.isnan(day) else int(day) for day in table["call_day"]], table.index, object
    )
    return table.index.to_numpy(), list(map(Lot._make, table.itertuples(index=False)))


def _without_accrued(
    batch: Batch, row: int, lot: Lot, curve: Curve, schedules: Mapping[str, Payments]
) -> Lot:
    """Where a file has no book value, and its market value stands in, both have the accrued interest in them."""
    accrued, places = holding_of(lot, curve, schedules).accrued, batch.files[batch.file_of[row]].places
    is_one_column = places.get("book_value") == places.get("market_value")
    return lot._replace(
        market_value=lot.market_value - accrued, book_value=lot.book_value - accrued * is_one_column
    )
