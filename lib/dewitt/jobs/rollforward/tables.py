"""A roll-forward's sums and lists, and the tables that they become."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.bases.measures import ceded_cents
from dewitt.config.settings import ALL
from dewitt.core.arrays import Floats, Ints
from dewitt.jobs.common.grouping import owners_in
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Listing, Sums, Totals
from dewitt.jobs.rollforward.ledger import COLUMNS, Ledger, balance
from dewitt.jobs.rollforward.movements import Matched, Period
from dewitt.jobs.rollforward.sides import FOR_THE_STATEMENT
from dewitt.records.inforce.columns import IDS
from dewitt.results.lines import CEDED_LINES, LINES, STEPS

_LARGEST = 100
_ROUTINE = ("opening", "interest", "benefits", "expected_release", "curve_change", "vm22_change", "closing")
_LISTED = ("exits", "entries", "rejects")
_NAMES = dict(enumerate(COLUMNS))


class LineSums(Sums):
    """Of the rows of `movements`."""


class PlaceSums(Sums):
    """Of every column of the ledgers, memos too."""


@dataclass(frozen=True)
class CededSums(Sums):
    by: tuple[str, ...] = ("basis", "treaty", "line")


@dataclass(frozen=True)
class Largest(Listing):
    basis: int

    def order(self) -> tuple[str, ...]:
        return ("rank", "contract_id", "benefit_id", "line", "block", "amount")

    def most(self) -> int:
        return _LARGEST


class ExitsAndEntries(Listing):
    def order(self) -> tuple[str, ...]:
        return ("basis", "line", "contract_id", "benefit_id", "block")


class Claims(Listing):
    def order(self) -> tuple[str, ...]:
        return ("contract_id", "benefit_id")


def add_ledger(totals: Totals, matched: Matched, basis: int, ledger: Ledger) -> pa.Table:
    """Gives a row for each record, entity, block and line that is not zero. `line` is a number, and `amount` cents."""
    if basis == 0:
        Claims().add(totals, matched.claims(ledger))
    _add_by_place(totals, matched, basis, ledger)
    slots, owners = matched.slots, owners_in(matched.period.groups)
    records, cents = ledger.records[:, : len(LINES)], ledger.cents[:, : len(LINES)]
    numbers, firsts = slots.merged(owners)
    if len(firsts) < len(numbers):
        records, cents = (_merged(each, numbers, firsts) for each in (records, cents))
    at, line = np.nonzero(records | cents)
    columns = {name: cells.take(slots.keys[firsts[at]]) for name, cells in matched.ids.items()}
    columns |= slots.of(owners, firsts[at]) | {"line": line, "basis": np.full(len(at), basis)}
    rows = pa.table(columns | {"records": records[at, line], "amount": cents[at, line]})

    key, size = LineSums(("basis", *owners, "line")), np.abs(cents[at, line])
    figures = {name: rows[name] for name in (*key.by, "records", "amount")}
    key.add(totals, figures | {"records_affected": pa.repeat(1, len(rows))})
    notable = ~np.isin(line, [COLUMNS[name] for name in _ROUTINE]) & (size >= 100)
    Largest(basis).add(totals, rows.append_column("rank", pa.array(-size)).filter(notable))
    ExitsAndEntries().add(totals, rows.filter(np.isin(line, [COLUMNS[name] for name in _LISTED])))
    return rows


def _merged(figures: Ints, numbers: Ints, firsts: Ints) -> Ints:
    merged, later = figures[firsts], np.setdiff1d(np.arange(len(numbers)), firsts, assume_unique=True)
    np.add.at(merged, numbers[later], figures[later])
    return merged


def _ceded_lines(cents: Ints, opening: Floats, closing: Floats) -> Ints:
    """Rows of a ledger, at each record's share at the opening and at the close."""
    ceded, last = ceded_cents(cents, opening[:, None]), COLUMNS["closing"]
    at_new_share = ceded_cents(cents[:, last], closing)
    ceded[:, COLUMNS["cession_change"]], ceded[:, last] = at_new_share - ceded[:, last], at_new_share
    # The last step takes the rounding of the others, so that they add up to the change of basis.
    *first, other = (COLUMNS[step] for step in STEPS)
    ceded[:, other] = ceded[:, COLUMNS["basis_change"]] - ceded[:, first].sum(axis=1)
    balance(ceded)
    return ceded


def _add_by_place(totals: Totals, matched: Matched, basis: int, ledger: Ledger) -> None:
    slots, period = matched.slots, matched.period
    credit = np.zeros_like(ledger.cents) if period.closing.treaties else None
    for number, (opening, closing) in enumerate(zip(*matched.shares(), strict=True)):
        rows = np.flatnonzero(opening + closing)
        ceded = _ceded_lines(ledger.cents[rows], opening[rows], closing[rows])
        keys = {"basis": np.full(len(COLUMNS), basis), "treaty": np.full(len(COLUMNS), number)}
        CededSums().add(totals, keys | {"line": np.arange(len(COLUMNS)), "amount": ceded.sum(axis=0)})
        took, takes = (end.treaties[number].takes_credit for end in (period.opening, period.closing))
        if took != takes:  # its kind has changed, and so has the share that is credit
            ceded = _ceded_lines(ledger.cents[rows], took * opening[rows], takes * closing[rows])
        if credit is not None and (took or takes):
            credit[rows] += ceded
    records, cents = slots.summed(ledger.records), slots.summed(ledger.cents)
    taken = np.zeros_like(cents) if credit is None else slots.summed(credit)
    place, line = np.nonzero(records | cents | taken)
    labels = {name: cells.take(place) for name, cells in slots.labels.items()}
    keys = {"basis": np.full(len(line), basis), **labels, "line": line}
    figures = {"records": records[place, line], "amount": cents[place, line], "ceded": taken[place, line]}
    PlaceSums(tuple(keys)).add(totals, keys | figures)


def movement_tables(totals: Totals, period: Period) -> dict[str, pd.DataFrame]:
    bases, owners, groups = period.opening.names, owners_in(period.groups), list(period.groups)
    dates = {"opening_date": period.opening.on, "closing_date": period.closing.on}
    listed = ["basis", "line", "contract_id", "benefit_id", *owners, "records", "amount"]
    sums = LineSums(("basis", *owners, "line")).table(totals, ["records", "amount", "records_affected"])
    summary = _every_line(sums, len(bases), owners, LINES)
    # This line is shown only where it has something to say.
    summary = summary[(summary["line"] != COLUMNS["opening_correction"]) | (summary["records_affected"] > 0)]
    summary = _without_idle_vm22(summary, period)
    places = PlaceSums(("basis", *groups, *FOR_THE_STATEMENT, "line"))
    by_place = places.table(totals, ["records", "amount", "ceded"])

    def by(keys: Sequence[str], *figures: str) -> pd.DataFrame:
        return by_place.groupby(["basis", *keys, "line"], as_index=False)[list(figures)].sum()

    by_cohort = by(groups, "records", "amount")
    by_cohort = by_cohort.query(f"line < {len(LINES)} and (records != 0 or amount != 0)")
    by_product = by([*owners[:-1], *FOR_THE_STATEMENT], "amount", "ceded")
    by_product = by_product.rename(columns=lambda name: name.removeprefix("its "))
    if "entity" not in by_product:
        by_product.insert(1, "entity", ALL)
    by_owner, blocks = by(owners, "amount"), summary[owners]
    steps = _named([_every_line(by_owner, len(bases), owners, STEPS, blocks)], bases)
    steps = steps.rename(columns={"line": "step"}).replace({"step": STEPS})
    reasons = period.rebasing.reasons if period.rebasing else {}
    steps["reason"] = [
        reasons.get(basis, {}).get(step, "") if amount else ""
        for basis, step, amount in zip(steps["basis"], steps["step"], steps["amount"], strict=True)
    ]
    tables = {
        "summary": _named([summary], bases, dates),
        "largest": _named([Largest(place).table(totals, listed) for place in range(len(bases))], bases),
        "exits_and_entries": _named([ExitsAndEntries().table(totals, listed)], bases),
        "basis_steps": steps,
        "by_cohort": _named([by_cohort], bases),
        "by_product": in_money(_named([by_product], bases), "ceded"),
        "claims": in_money(Claims().table(totals, [*IDS, *owners, "death_date", "amount"]), "amount"),
        "mortality_result": _mortality_result(by_owner, bases, owners, blocks),
    }
    if treaties := period.closing.treaties:
        every = pd.DataFrame({"treaty": range(len(treaties))})
        ceded = _every_line(CededSums().table(totals, ["amount"]), len(bases), ["treaty"], CEDED_LINES, every)
        ceded = ceded[(ceded["line"] != COLUMNS["opening_correction"]) | (ceded["amount"] != 0)]
        ceded = _without_idle_vm22(ceded, period)
        ceded = ceded.assign(treaty=[treaties[at].name for at in ceded["treaty"]])
        tables["ceded"] = _named([ceded], bases, dates)
    return tables


def _without_idle_vm22(lines: pd.DataFrame, period: Period) -> pd.DataFrame:
    """A formulaic basis has no line `vm22_change`."""
    places = [place for place, name in enumerate(period.opening.names) if name in period.with_vm22]
    return lines[(lines["line"] != COLUMNS["vm22_change"]) | lines["basis"].isin(places)]


def _every_line(
    sums: pd.DataFrame, bases: int, keys: list[str], lines: Collection[str], among: pd.DataFrame | None = None
) -> pd.DataFrame:
    """These lines, even where zero, for every basis and every value of the keys that is `among` some rows."""
    held = (sums if among is None else among)[keys].drop_duplicates().sort_values(keys)
    groups = list(held.itertuples(index=False))
    rows = [(basis, *group, COLUMNS[line]) for basis in range(bases) for group in groups for line in lines]
    index = pd.MultiIndex.from_tuples(rows, names=["basis", *keys, "line"])
    return sums.set_index(index.names).reindex(index, fill_value=0).reset_index()


def _mortality_result(
    by_owner: pd.DataFrame, bases: list[str], owners: list[str], blocks: pd.DataFrame
) -> pd.DataFrame:
    lines = ("benefits", "benefits_due", "expected_release", "deaths", "late_deaths", "claims")
    rows = _every_line(by_owner, len(bases), owners, lines, blocks)
    cents = dict(zip(lines, rows["amount"].to_numpy(np.int64).reshape(-1, len(lines)).T, strict=True))
    figures = {"expected_benefits": -cents.pop("benefits")} | cents
    figures["gain"] = figures["expected_benefits"] - sum(cents[name] for name in lines[1:-1])
    figures["claims"] = figures.pop("claims")  # a memo, which comes last
    table = rows.iloc[:: len(lines)][["basis", *owners]].reset_index(drop=True).assign(**figures)
    return in_money(table.assign(basis=[bases[place] for place in table["basis"]]), *figures)


def _named(
    parts: list[pd.DataFrame], bases: list[str], first: Mapping[str, object] | None = None
) -> pd.DataFrame:
    """With the names of the bases and the lines, amounts as money, and the columns `first` in front."""
    rows = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    names = {"basis": rows["basis"].map(dict(enumerate(bases))), "line": rows["line"].map(_NAMES)}
    return in_money(rows.assign(**names, **first or {}), "amount")[[*(first or ()), *rows]]
