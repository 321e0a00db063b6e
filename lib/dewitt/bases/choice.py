"""Join records to their bases: the broadcast side, and the lookup that each worker makes in it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid, assume, build_grid, lives_assumed, with_curves
from dewitt.annuity.contracts import is_word
from dewitt.annuity.parts import has_spouses_benefit
from dewitt.bases.basis import Basis
from dewitt.bases.curves import Curves
from dewitt.bases.measures import Treaty
from dewitt.bases.rated_lives import refuse_rated_lives
from dewitt.bases.rules import Rules
from dewitt.core.arrays import Floats, Ints, Row
from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import Code, Finding, InputAudit, finding
from dewitt.files.columns import Column
from dewitt.files.text import says_made_up
from dewitt.finance.curve import Curve, flat
from dewitt.records.inforce.batch import InforceBatch, labels
from dewitt.records.inforce.buckets import BUCKETS, DOUBTS, Doubt
from dewitt.records.inforce.columns import COLUMNS
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES, Table


@dataclass(frozen=True, eq=False)
class Bases:
    """Several bases at one date, with one grid of rates for them all."""

    each: Sequence[Basis]
    on: date
    rates_of_death: Grid
    mortalities: list[Mortality]
    tables: list[dict[str, int]]
    """For each basis, the place in the grid of each mortality that it may choose."""
    curves: list[Curve]
    curve_places: list[dict[Curves, int]]
    """For each basis, the place among those of each curve that it may choose."""
    one_sex: dict[int, Mortality]
    """By their places, those that have rates for one sex alone. No record is given the other's half of the grid."""
    treaties: Sequence[Treaty] = ()
    cover: Treaty | None = None
    """The records that VM-22 covers, in a job whose figures depend on that."""

    @property
    def names(self) -> list[str]:
        return [basis.name for basis in self.each]

    @cached_property
    def grid(self) -> Grid:
        return with_curves(self.rates_of_death, self.curves)

    def curve_of(self, assumption: Row) -> Curve:
        """What one record is discounted on, which may be a flat rate."""
        return flat(assumption["rate"]) if assumption["curve"] == FLAT else self.curves[assumption["curve"]]

    def __getstate__(self) -> dict[str, object]:
        """A curve's daily discounts are large and quick to work out, so each task makes them again."""
        return {name: value for name, value in vars(self).items() if name != "grid"}


class Choice(NamedTuple):
    """One basis's table, and rate or curve, for each record, and the rules that chose them (-1 for none)."""

    table: Ints
    rate: Floats
    curve: Ints
    mortality_rule: Ints
    interest_rule: Ints

    def take(self, rows: np.ndarray) -> "Choice":
        return Choice(*(values[rows] for values in self))


def prepare_bases(
    each: Sequence[Basis],
    on: date,
    shocks_from: int | None = None,
    treaties: Sequence[Treaty] = (),
    cover: Treaty | None = None,
) -> Bases:
    """An improvement shift starts after the year `shocks_from`, by default that of the date."""
    places: dict[tuple[Mortality, float, float], int] = {}
    tables, curves = [], []
    shapes: dict[tuple[Curves, float], int] = {}
    for basis in each:
        shock = (basis.shocks.mortality_multiplier, basis.shocks.improvement_shift)
        keys = {name: (table, *shock) for name, table in basis.tables.items()}
        tables.append({name: places.setdefault(key, len(places)) for name, key in keys.items()})
        shift = basis.shocks.interest_shift
        curves.append({each: shapes.setdefault((each, shift), len(shapes)) for each in basis.curves})
    mortalities = [
        with_both_sexes(table).shocked(multiplier, shift, shocks_from or on.year)
        for table, multiplier, shift in places
    ]
    one_sex = {place: table for (table, _, _), place in places.items() if len(table.sexes) == 1}
    shifted = [curve.on(on).shifted(shift) for curve, shift in shapes]
    grid = build_grid(mortalities, on)
    return Bases(each, on, grid, mortalities, tables, shifted, curves, one_sex, treaties, cover)


def with_both_sexes(mortality: Mortality) -> Mortality:
    def both(table: Table) -> Table:
        return replace(table, rates=dict.fromkeys(SEXES, table.of(mortality.sexes[0])))

    if len(mortality.sexes) > 1:
        return mortality
    tables: dict[str, Any] = {name: both(table) for name, table in mortality.tables.items()}
    return replace(mortality, **tables)


def _refuse_other_sex(records: pd.DataFrame, mortality: Mortality, as_of: date) -> None:
    [lacking] = set(SEXES) - set(mortality.sexes)
    letter = lacking[0].upper()
    other = is_word(records, "sex", letter) & ~is_word(records, "form", "certain")
    other |= is_word(records, "joint_sex", letter) & is_word(records, "form", "joint")
    other |= has_spouses_benefit(records, as_of)[1]
    if other.any():
        try:
            mortality.check_usable([lacking])
        except ConfigError as error:
            contract = records["contract_id"][other].iloc[0]
            raise ConfigError(f"Contract {contract} has a {lacking} life. {error}") from None


_EMPTY = "is empty, and a basis takes its {} from it; fill it in"
Unmatched = Callable[[np.ndarray, str, Callable[[pd.DataFrame], str | list[str]]], None]


def choose(
    batch: InforceBatch, records: pd.DataFrame, bases: Bases, needed: np.ndarray
) -> tuple[list[Choice], np.ndarray]:
    """Each basis's choice, and which records have one on every basis. A `needed` record without is rejected."""
    complete, no_rule = np.ones(len(records), bool), np.full(len(records), -1)

    def unmatched(rows: np.ndarray, column: str, reasons: Callable[[pd.DataFrame], str | list[str]]) -> None:
        if rows.any():
            complete[rows] = False
            batch.reject(records.index[rows & needed], column, reasons(records[rows & needed]))

    @cache
    def rule_of(rules: Rules) -> Ints:
        matches = rules.match(records)
        names = [each.name for each in rules.columns] or [""]
        column = "issue_date" if "issue_date" in names else names[0]
        unmatched(matches < 0, column, lambda some: _no_rule_reasons(rules, some))
        return matches

    choices = []
    for basis, places, curve_places in zip(bases.each, bases.tables, bases.curve_places, strict=True):
        if basis.inflation is None and (indexed := is_word(records, "cola_indexed", "true") & needed).any():
            what = f"has cola_indexed, and the basis {basis.name} has no inflation."
            batch.refuse(records.index[indexed], f"{what} Give it one, as in inflation = 0.025.")
            complete[indexed] = False
        mortality, interest = basis.mortality, basis.interest
        mortality_rule = rule_of(mortality) if isinstance(mortality, Rules) else no_rule
        interest_rule = rule_of(interest) if isinstance(interest, Rules) else no_rule
        if isinstance(mortality, Rules):
            table = np.array([places[name.lower()] for name in mortality.answers])[mortality_rule]
        elif isinstance(mortality, Column):
            table = _table_from_column(records, mortality.name, places, unmatched)
        else:
            table = np.full(len(records), places[mortality.lower()])
        for place, one_sex in bases.one_sex.items():
            _refuse_other_sex(records[needed & complete & (table == place)], one_sex, batch.layout.as_of)
        complete &= ~refuse_rated_lives(batch, records, basis, places, np.where(needed & complete, table, -1))
        # A single rate or curve is as a rule that every record matches.
        answers = interest.answers if isinstance(interest, Rules) else [interest]
        curves = np.array([curve_places[each] if isinstance(each, Curves) else FLAT for each in answers])
        rates = np.array([each if isinstance(each, float | int) else np.nan for each in answers], float)
        rate = _shifted(rates, basis)[interest_rule]
        if isinstance(interest, Column):
            rate = _shifted(records[interest.name].to_numpy(), basis)
            unmatched(np.isnan(rate), interest.name, lambda _: _EMPTY.format("interest"))
        choices.append(Choice(table, rate, curves[interest_rule], mortality_rule, interest_rule))
    doubts = batch.bucket_in_doubt[records.index] * needed
    for doubt in np.unique(doubts[doubts > 0]):
        rows = chosen_by_bucket(batch, records[doubts == doubt], bases)
        batch.flag(Code.BUCKET_IN_DOUBT, rows, *DOUBTS[Doubt(doubt)])
    return choices, complete


def _shifted(rates: Floats, basis: Basis) -> Floats:
    shift = basis.shocks.interest_shift
    return np.round(rates + shift, 14) if shift else rates


def chosen_by_bucket(batch: InforceBatch, records: pd.DataFrame, bases: Bases) -> np.ndarray:
    """As a mask of the batch, those of these records that would match another rule in another bucket."""
    sources = [source for basis in bases.each for source in (basis.mortality, basis.interest)]
    choosers = filter(None, [*bases.treaties, bases.cover])
    sources += [each.where for each in choosers if each.where and each.covers(bases.on)]
    marked = np.zeros(len(batch.raw), bool)
    for rules in dict.fromkeys(sources) if len(records) else ():
        if isinstance(rules, Rules) and COLUMNS["rate_bucket"] in rules.columns:
            # Each record is matched once for each bucket, in one go.
            rows, buckets = np.indices((len(records), len(BUCKETS))).reshape(2, -1)
            cells = records[[column.name for column in rules.columns]].take(rows)
            matches = rules.match(cells.assign(rate_bucket=pd.Categorical.from_codes(buckets, BUCKETS)))
            marked[records.index] |= np.ptp(matches.reshape(len(records), -1), axis=1) > 0
    return marked


def _table_from_column(
    records: pd.DataFrame, column: str, places: dict[str, int], unmatched: Unmatched
) -> Ints:
    names = labels(records[column], "").array
    table = np.array([places.get(name.lower(), -1) for name in names.categories])[names.codes]

    @cache
    def reason(name: str) -> str:
        return (
            f"does not name a mortality. {suggest(name, places).rstrip('.')}"
            if name
            else _EMPTY.format("table")
        )

    unmatched(table < 0, column, lambda some: [reason(name) for name in labels(some[column], "")])
    return table


def _no_rule_reasons(rules: Rules, records: pd.DataFrame) -> list[str]:
    cells = [
        [f"{column.name} {label}" for label in labels(records[column.name], "empty")]
        for column in rules.columns
    ]
    return [
        f"matches no rule in {rules.file}, with {', '.join(record)}; add a rule, or correct the record"
        for record in zip(*cells, strict=True)
    ]


def assumptions_of(records: pd.DataFrame, bases: Bases, choices: Sequence[Choice]) -> list[Assumptions]:
    lives = {rule: lives_assumed(records, rule) for rule in {basis.age_basis for basis in bases.each}}
    assumptions = []
    for basis, (table, rate, curve, *_) in zip(bases.each, choices, strict=True):
        rules = basis.fractional, (basis.inflation or 0.0) + basis.shocks.inflation_shift
        assumptions.append(assume(records, lives[basis.age_basis], bases.grid, table, rate, curve, *rules))
    return assumptions


def audits_of(bases: Bases) -> list[InputAudit]:
    """What became of each file that the bases name."""
    audits = []
    for basis in bases.each:
        audits += [each.audit for each in (basis.mortality, basis.interest) if isinstance(each, Rules)]
        audits += [each.audit for each in basis.curves]
        audits += [audit for mortality in basis.tables.values() for audit in mortality.audits]
    return list(dict.fromkeys(audits))


def basis_findings(bases: Bases) -> Iterator[Finding]:
    for basis in bases.each:
        nearest = [table.name for table in basis.tables.values() if table.table.age_basis == "nearest"]
        if basis.age_basis == "last" and nearest:
            yield finding(
                Code.AGE_BASIS,
                f"Basis {basis.name} takes age last birthday, and {nearest[0]} is by age nearest "
                "birthday. Tables are not converted.",
            )
        interest = basis.interest
        if isinstance(interest, Rules):
            if made_up := sum(says_made_up(str(row.cells.get("note"))) for row in interest.rows):
                yield finding(
                    Code.MADE_UP_RATES,
                    f"{interest.file} has rates that are marked as made up. "
                    "Put in your own before you rely on these reserves.",
                    made_up,
                )
            rates = [each for each in interest.answers if isinstance(each, float)]
            yield from _odd_rates(rates, interest.file)
        elif isinstance(interest, float):
            yield from _odd_rates([interest], f"Basis {basis.name}")
        for curves in basis.curves:
            yield from _odd_rates([float(np.median(curves.on(bases.on).spots))], curves.file)


def _odd_rates(rates: Sequence[float], where: str) -> Iterator[Finding]:
    """Such as 0.0005, from "0.05%" for 5%."""
    if odd := [rate for rate in rates if 0 < rate < 0.001 or not -0.02 <= rate <= 0.15]:
        message = (
            f"{where} has interest of {100 * odd[0]:g}% a year. Check that it is meant: 5% is written 0.05."
        )
        yield finding(Code.ODD_ASSUMPTION, message, len(odd))
