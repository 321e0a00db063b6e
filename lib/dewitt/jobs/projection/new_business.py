"""An open office: a file of model points, sold again each year."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.assumptions import Assumptions, outside_table
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.parts import Parts, parts_at, whole, with_assumed_spouses
from dewitt.annuity.pay_days import payments_within
from dewitt.bases.choice import Bases, assumptions_of, choose
from dewitt.bases.measures import shares_at
from dewitt.config.dated import DatedConfig
from dewitt.config.office_settings import ProjectionSettings
from dewitt.config.requests import model_points
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import NEVER, add_months, as_dates, close_of, day_number
from dewitt.core.errors import ConfigError
from dewitt.core.findings import Code, InputAudit, finding, of_file
from dewitt.files.columns import Column
from dewitt.files.dates import EARLIEST
from dewitt.jobs.common.classify import reject_over_ceded
from dewitt.records.inforce.batch import InforceBatch, labels
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import STANDARD
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.inforce.derived import add_derived
from dewitt.records.inforce.request import MODEL_POINTS, InforceRequest
from dewitt.records.kinds import AS_OF
from dewitt.records.layout import Layout, require_columns
from dewitt.sources.file import in_memory
from dewitt.sources.reader import open_files, read_whole

_COUNT = Column("count", "number", default=1.0, low=0, hint="is negative")
_PREMIUM = Column("premium", "number", low=0, high=1e11, hint="is negative, or too large to believe")


@dataclass(frozen=True)
class Sales:
    """One year's, each valued from the opening of its issue date."""

    records: pd.DataFrame
    parts: Parts
    assumptions: list[Assumptions]
    weights: Floats
    shares: Floats
    """What is ceded, by treaty and record."""


@dataclass(frozen=True)
class ModelPoints:
    raw: pa.Table
    layout: Layout
    years: int
    growth: float
    needs_premiums: bool
    audits: list[InputAudit]


class Premium(NamedTuple):
    owner: tuple[str, ...]
    day: int
    amount: float
    retained: float


def premiums_of(sales: Sales, owners: Mapping[str, str]) -> list[Premium]:
    """Summed by owner and day number. `owners` has the in-force column of each."""
    records = sales.records
    amounts = records["premium"].fillna(0.0) * sales.weights
    both = pd.DataFrame({"gross": amounts, "retained": amounts * (1 - sales.shares.sum(axis=0))})
    keys = [labels(records[column]).to_numpy() for column in owners.values()]
    keys.append(sales.parts.records["now"].copy())
    return [Premium(key[:-1], key[-1], *sums) for key, *sums in both.groupby(keys).sum().itertuples()]


def bases_of_sales(bases: Bases, settings: ProjectionSettings) -> Bases:
    """The treaties bear on sales only through their retained profit."""
    return bases if settings.profit else replace(bases, treaties=())


def yearly_sales(model_points: ModelPoints, bases: Bases) -> Iterator[Sales]:
    """Every date of a model point moves by whole years, so that it is first issued in the projection's first year.

    Rules and groups see the moved dates. The payments and the ages move by their day numbers, so that no leap year
    changes them.
    """
    return _sales_of(_checked_points(model_points, bases.on), model_points, bases)


def _sales_of(batch: InforceBatch, model_points: ModelPoints, bases: Bases) -> Iterator[Sales]:
    """It flags in the batch whatever is in doubt in any year."""
    points, deferred = batch.records, model_points.layout.request.settings.deferred
    issue = points["issue_date"]
    # A 31st has the day number of the 30th, and so it opens at the close of the 29th.
    on_31st = issue.dt.day.to_numpy() == 31
    eve = issue - pd.to_timedelta(1 + on_31st, unit="D")
    parts = parts_at(points, bases.on, eve, deferred, day_number(issue))
    lives = with_assumed_spouses(points, eve, deferred)
    # Where periods end on the 30th, a sale on the 31st needs the next day number to fall in the period after.
    late = on_31st & (bases.on.day == 30) & ((bases.on + timedelta(1)).day == 31)
    first_shift = -((day_number(issue) + late - close_of(bases.on)) // 360)
    dates = list(points.select_dtypes("datetime"))
    derived = {"issue_year", "issue_quarter", "birth_year"} & set(points)
    unstated = {name: np.nan for name in derived if not batch.files[0].has(name)}
    bucket_in_doubt = batch.bucket_in_doubt
    for year in range(model_points.years):
        years = first_shift + year
        moved = {name: add_months(points[name], 12 * years) for name in dates}
        batch.records = records = points.assign(**moved, **unstated)
        add_derived(batch)
        batch.bucket_in_doubt = bucket_in_doubt  # the buckets of the points now look as if they were stated
        choices, _ = choose(batch, records, bases, needed=np.ones(len(records), bool))
        shares = _ceded(batch, bases)
        batch.stop_at_first_reject()
        if year == 0:
            as_written = assumptions_of(lives, bases, choices)
        assumptions = assumptions_of(records, bases, choices)
        for rows, written in zip(assumptions, as_written, strict=True):
            for field in ("birth", "joint_birth"):
                rows[field] = written[field] + 360 * years
        weights = records["count"].to_numpy() * (1 + model_points.growth) ** year
        sales = Sales(records, _moved(parts, years, late), assumptions, weights, shares)
        _flag_outside_table(batch, sales, bases)
        yield sales


def _flag_outside_table(batch: InforceBatch, sales: Sales, bases: Bases) -> None:
    parts = sales.parts
    for rows in sales.assumptions:
        below, past = map(parts.any, outside_table(parts.contracts, parts.spread(rows), bases.grid))
        batch.flag(Code.OUTSIDE_TABLE, below, "had a life below a table's first age, and took its first rate")
        batch.flag(
            Code.OUTSIDE_TABLE, past, "had a life past a table's last age, who is taken to die within a year"
        )


def _ceded(batch: InforceBatch, bases: Bases) -> Floats:
    """A treaty that is in force at the start takes the sales that it matches, up to its last date."""
    shares, issue = shares_at(bases.treaties, batch.records, bases.on), as_dates(batch.records["issue_date"])
    for row, treaty in zip(shares, bases.treaties, strict=True):
        row *= issue <= as_dates(treaty.last or date.max)
    reject_over_ceded(batch, batch.records, bases, shares, np.ones(len(issue), bool))
    return shares


def _unmatchable(batch: InforceBatch, bases: Bases) -> Iterator[InputAudit]:
    """A treaty cedes none of the sales if they lack a column that it goes by."""
    for treaty in (each for each in bases.treaties if each.covers(bases.on)):
        for name in dict.fromkeys(column.name for column in treaty.columns):
            is_given = batch.files_have(name).any() or name in batch.layout.request.settings.defaults
            if not is_given and batch.records[name].isna().all():
                message = (
                    f"There is no column {name}, which treaty.{treaty.name} goes by, so it takes no sale."
                )
                remedy = f'[{batch.kind.section}.defaults]\n{name} = ""   # or the value that the sales have'
                yield InputAudit((), findings=(finding(Code.COLUMN_ABSENT, message, remedy=remedy),))


def _checked_points(model_points: ModelPoints, on: date) -> InforceBatch:
    batch = checked(model_points.raw, model_points.layout, on)
    records, remaining = batch.records, "certain_months_remaining"
    for name in DEATH_DATES:
        batch.reject(records[name].notna(), name, "is given for a contract that is yet to be sold; remove it")
    batch.reject(records[remaining].notna(), remaining, "counts from an extract's date; give certain_months")
    is_empty = pd.Series(batch.defaulted.get("count", False), records.index)
    is_counted = (
        (~is_empty & (records["count"] != 1)).groupby(records["contract_id"]).transform("any").eq(True)
    )
    batch.reject(
        is_empty & is_counted,
        "count",
        "is empty, and another row of the contract has one; give it on each row",
    )
    if model_points.needs_premiums:
        lacking = records["premium"].notna().groupby(records["contract_id"]).transform("any").eq(False)
        batch.reject(lacking, "premium", "is empty, and projection.profit needs each contract's; fill it in")
    batch.stop_at_first_reject()
    return batch


def _moved(parts: Parts, years: Ints, days: np.ndarray) -> Parts:
    """The same contracts, each record's sold and paid so many years and days later."""

    def move(contracts: Contracts, years: Ints, days: np.ndarray) -> Contracts:
        contracts = contracts.copy()
        contracts["issue"] += 360 * years
        for field in ("now", "start"):
            contracts[field] += 360 * years + days
        # No table of discounts reaches past the calendar's end.
        most = payments_within(NEVER - contracts["start"], contracts["frequency"])
        contracts["count"] = np.minimum(contracts["count"], most)
        return contracts

    records = move(parts.records, years, days)
    if parts.is_plain:
        return whole(records)
    contracts = move(parts.contracts, parts.spread(years), parts.spread(days))
    return replace(parts, records=records, contracts=contracts)


def read_model_points(
    config: DatedConfig,
    settings: ProjectionSettings,
    inforce: InforceRequest,
    bases: Bases,
    section: str = MODEL_POINTS.section,
) -> ModelPoints | None:
    """They have their own layout, whatever the in-force has. A fault in any year's sales is an error now."""
    if (business := settings.new_business) is None:
        return None
    path = business.path
    request = InforceRequest(
        business.for_reading(
            deferred=inforce.settings.deferred,
            ignore_columns=[*inforce.settings.ignore_columns, *business.ignore_columns],
        ),
        {**inforce.columns, "count": _COUNT, **({"premium": _PREMIUM} if settings.profit else {})},
        needs_issue_date=True,
        used_elsewhere=inforce.used_elsewhere,
        named_in=inforce.named_in,
        entity=inforce.entity,
        rating=inforce.rating,
        kind=replace(MODEL_POINTS, section=section),
    )
    file = in_memory(path, model_points(config, business, request.kind).content)
    source = open_files(path, [file], request, bases.on)
    chosen_by = {column.name: column for basis in bases.each for column in basis.columns}
    require_columns(source.reading.files.values(), replace(request, columns=STANDARD | chosen_by))
    has_premiums = all(each.has("premium") for each in source.reading.files.values())
    if settings.profit and not (has_premiums or "premium" in business.defaults):
        raise ConfigError(
            f"{path} has no column premium, which projection.profit needs. Add each contract's."
        )
    raw, source = read_whole(source)
    if not len(raw):
        raise ConfigError(f"{path} has no model points. Add some, or remove {section}.")
    years = min(business.years, settings.years or business.years)
    # Nothing has been paid on a model point, whatever year it is written in and whatever its `as_of` says.
    layout = replace(source.reading, as_of=EARLIEST)
    raw = raw.drop_columns([name for name in raw.column_names if name.startswith(f"{AS_OF.name}__")])
    points = ModelPoints(raw, layout, years, business.growth, bool(settings.profit), [])
    batch = _checked_points(points, bases.on)
    unmatchable = list(_unmatchable(batch, bases))
    for _ in _sales_of(batch, points, bases):
        pass
    return replace(points, audits=of_file(path, [*source.audits, batch.audit(), *unmatchable]))
