"""One record, worked payment by payment."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import FLAT, with_inflation
from dewitt.annuity.pay_days import payment_dates
from dewitt.annuity.schedule import Lifetime, lifetimes, schedule
from dewitt.bases.choice import Bases
from dewitt.bases.curves import Curves
from dewitt.bases.rules import Rules
from dewitt.core.calendar import add_months, as_dates
from dewitt.core.money import from_cents, to_cents
from dewitt.finance.curve import Curve
from dewitt.jobs.common.classify import Valued
from dewitt.tables.layers import LAYER_NAMES, SELECT
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES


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
    """One of the ordinary contracts that a record is the weighted sum of. Most records are their own one part."""

    name: str
    weight: float
    contract: Any
    lives: list[LifeRates]
    payments: pd.DataFrame
    """As if its weight were 1."""


@dataclass(frozen=True)
class Working:
    """How a valued record comes to its reserve."""

    assumption: Any
    mortality: Mortality
    curve: Curve | None
    chosen: dict[str, str]
    """Its table, rate and conventions, each with where it came from."""
    parts: list[Part]

    @property
    def payments(self) -> pd.DataFrame:
        return pd.concat(
            [
                part.payments.assign(
                    expected=part.weight * part.payments["expected"],
                    value=part.weight * part.payments["value"],
                    part=part.name,
                    part_weight=part.weight,
                )
                for part in self.parts
                if len(part.payments) or part is self.parts[0]
            ],
            ignore_index=True,
        )

    @property
    def reserve(self) -> Decimal:
        return from_cents(to_cents(np.array([self.payments["value"].sum()]))[0])


def working_of(valued: Valued, row: int, bases: Bases, place: int) -> Working:
    """`place` is that of the basis."""
    parts, rows = valued.parts.take(np.array([row])), valued.assumptions[place][[row]]
    record, assumption = valued.records.iloc[row], rows[0]
    mortality, worked = bases.mortalities[assumption["table"]], []
    for contract, weight in zip(
        with_inflation(parts.contracts, parts.spread(rows)), parts.weight, strict=True
    ):
        months_early = (parts.records[0]["start"] + 15 - contract["start"]) // 30
        start = add_months(as_dates([record["start_date"]]), -months_early)
        payments = schedule(contract, assumption, bases.grid)
        days = payment_dates(start, payments["number"].to_numpy(), int(contract["frequency"]))
        payments.insert(0, "date", days.astype("datetime64[D]").tolist())
        whose = "spouse's benefit" if contract["for_spouse"] else "early start" if months_early else "benefit"
        people = zip(
            ("annuitant", "joint annuitant" if record["form"] == "joint" else "spouse"),
            (SEXES[contract["sex"]], SEXES[contract["joint_sex"]]),
            lifetimes(contract, assumption, bases.grid),
            (assumption["extra_deaths"], 0.0),
            strict=True,
        )
        lives = [
            LifeRates(role, sex, life, extra, _rates(mortality, sex, life))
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
        elif not isinstance(source, str | float):
            chosen[what] += (
                f", from {source.file}" if isinstance(source, Curves) else f", from the column {source.name}"
            )
    if valued.parts.records[row]["indexed"]:
        inflation = (basis.inflation or 0.0) + basis.shocks.inflation_shift
        chosen["inflation"] = (
            f"{100 * inflation:.6g}%, which gives rises of {100 * (assumption['growth'] - 1):.6g}%"
        )
    chosen |= {"age_basis": basis.age_basis, "fractional": basis.fractional}
    chosen |= {
        name: f"{value:g}"
        for name in ("mortality_multiplier", "improvement_shift", "interest_shift")
        if (value := getattr(basis.shocks, name)) != (name == "mortality_multiplier")
    }
    return chosen | (
        {"extra_deaths": f"{assumption['extra_deaths']:.7f}"} if assumption["extra_deaths"] else {}
    )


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
