"""One record, worked payment by payment."""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import FLAT, with_inflation
from dewitt.annuity.pay_days import payment_dates
from dewitt.annuity.schedule import Lifetime, lifetimes, schedule
from dewitt.bases.choice import Bases
from dewitt.bases.curves import Curves
from dewitt.bases.rules import Rules
from dewitt.core.arrays import Row
from dewitt.core.calendar import add_months, as_dates
from dewitt.core.money import from_cents, to_cents
from dewitt.files.columns import Column
from dewitt.finance.curve import Curve
from dewitt.jobs.common.classify import Valued
from dewitt.tables.layers import LAYER_NAMES, SELECT
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES

_SHOCKS = {"mortality_multiplier", "improvement_shift", "interest_shift"}


@dataclass(frozen=True)
class LifeRates:
    role: str
    sex: str
    lifetime: Lifetime
    extra_deaths: float
    rates: pd.DataFrame
    """For each year of age: the calendar year, the base rate and its table, the scale, the factor, and q."""


@dataclass(frozen=True)
class Part:
    """One of the ordinary contracts that a record is the weighted sum of. Most records have just one."""

    name: str
    weight: float
    contract: Row
    lives: list[LifeRates]
    payments: pd.DataFrame
    """As if its weight were 1."""


@dataclass(frozen=True)
class Working:
    """How a valued record comes to its reserve."""

    assumption: Row
    mortality: Mortality
    curve: Curve | None
    """None at a flat rate."""
    chosen: dict[str, str]
    """Its table, rate and conventions, each with where it came from."""
    parts: list[Part]

    @property
    def payments(self) -> pd.DataFrame:
        """Of every part, with its weight."""
        tables = []
        for part in self.parts:
            rows = part.payments.assign(part=part.name, part_weight=part.weight)
            rows[["expected", "value"]] *= part.weight
            if part.contract["spouse_fraction"]:
                rows["guarantee_weight"] = (
                    1 - rows["guarantee_weight"]
                )  # the chance of a death before the start
            tables.append(rows)
        return pd.concat([tables[0], *filter(len, tables[1:])], ignore_index=True)

    @property
    def reserve(self) -> Decimal:
        return from_cents(to_cents(np.array([self.payments["value"].sum()]))[0])


def working_of(valued: Valued, row: int, bases: Bases, place: int, curve: Curve | None = None) -> Working:
    """`place` is that of the basis. A `curve` stands in for its interest."""
    parts, rows = valued.parts.take(np.array([row])), valued.assumptions[place][[row]]
    if curve:
        bases, rows["rate"], rows["curve"] = replace(bases, curves=[curve]), np.nan, 0
    record, assumption = valued.records.iloc[row], rows[0]
    mortality, worked = bases.mortalities[assumption["table"]], []
    contracts = with_inflation(parts.contracts, parts.spread(rows))
    for contract, weight in zip(contracts, parts.weight, strict=True):
        months_early = (parts.records[0]["start"] + 15 - contract["start"]) // 30
        start = add_months(as_dates([record["start_date"]]), -months_early)
        payments = schedule(contract, assumption, bases.grid, bases.curve_of(assumption))
        days = payment_dates(start, payments["number"].to_numpy(), int(contract["frequency"]))
        payments.insert(0, "date", days.astype("datetime64[D]").tolist())
        whose = (
            "spouse's benefit"
            if contract["spouse_fraction"]
            else "early start"
            if months_early
            else "benefit"
        )
        x, y = lifetimes(contract, assumption, bases.grid)
        partner = "joint annuitant" if record["form"] == "joint" else "spouse"
        people = [("annuitant", "sex", x, assumption["extra_deaths"]), (partner, "joint_sex", y, 0.0)]
        lives = [
            LifeRates(role, SEXES[contract[sex]], life, extra, _rates(mortality, SEXES[contract[sex]], life))
            for role, sex, life, extra in people
            if life
        ]
        name = f"{whose} from {start.astype('datetime64[D]')[0]}"
        worked.append(Part(name, float(weight), contract, lives, payments))
    curve = None if assumption["curve"] == FLAT else bases.curves[assumption["curve"]]
    return Working(assumption, mortality, curve, _chosen(valued, row, bases, place), worked)


def _chosen(valued: Valued, row: int, bases: Bases, place: int) -> dict[str, str]:
    basis, choice, assumption = bases.each[place], valued.choices[place], valued.assumptions[place][row]
    chosen = {
        "mortality": bases.mortalities[assumption["table"]].name,
        "interest": f"{100 * assumption['rate']:.6g}%" if assumption["curve"] == FLAT else "a curve",
    }
    for what, source, rule in (
        ("mortality", basis.mortality, choice.mortality_rule),
        ("interest", basis.interest, choice.interest_rule),
    ):
        if isinstance(source, Rules):
            chosen[what] += f", by {source.described(rule[row])}"
        elif isinstance(source, Curves):
            chosen[what] += f", from {source.file}"
        elif isinstance(source, Column):
            chosen[what] += f", from the column {source.name}"
    if valued.parts.records[row]["indexed"]:
        inflation = (basis.inflation or 0.0) + basis.shocks.inflation_shift
        rises = assumption["growth"] - 1
        chosen["inflation"] = f"{100 * inflation:.6g}%, which gives rises of {100 * rises:.6g}%"
    chosen |= {"age_basis": basis.age_basis, "fractional": basis.fractional}
    shocks = basis.shocks.model_dump(include=_SHOCKS, exclude_defaults=True)
    chosen |= {name: f"{value:g}" for name, value in shocks.items()}
    if assumption["extra_deaths"]:
        chosen["extra_deaths"] = f"{assumption['extra_deaths']:.7f}"
    return chosen


def _rates(mortality: Mortality, sex: str, life: Lifetime) -> pd.DataFrame:
    base, factors, layers = mortality.base_rates(sex, life.ages, life.cover)
    return pd.DataFrame(
        {
            "age": life.ages,
            "year": life.years,
            "table": base,
            "from": [LAYER_NAMES[min(layer, SELECT)] for layer in layers],
            "scale": mortality.scale(sex, life.ages).in_years(life.years),
            "factor": factors,
            "q": life.q,
        }
    )
