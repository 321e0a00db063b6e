"""The explain workbook's sheets of rates, for each life and for a curve, and the formulas that read them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from dewitt.finance.curve import Curve
from dewitt.jobs.explain.working import LifeRates, Part, Working
from dewitt.reporting.display import View
from dewitt.reporting.sheets import HEADER_ROW, Book, Formula
from dewitt.tables.frames import describe

FIRST_ROW = HEADER_ROW + 2
"""The first row of figures, as a spreadsheet counts."""
Spec = tuple[str, str, np.ndarray | pd.Series, str | Sequence[str | None] | None]
"""A column's header, kind and values, and any formula, in which `#` is the row and `@` the one above."""


@dataclass(frozen=True)
class Names:
    """A contract with several benefits or parts numbers each one's sheets and inputs."""

    number: int | None

    def __getitem__(self, name: str) -> str:
        return f"{name}_{self.number}" if self.number else name

    def sheet(self, name: str) -> str:
        return f"{name} {self.number}" if self.number else name

    def column(self, sheet: str, letter: str, rows: int) -> str:
        return f"'{self.sheet(sheet)}'!${letter}${FIRST_ROW}:${letter}${FIRST_ROW + rows - 1}"


def add_sheet(book: Book, name: str, title: str, note: str, specs: Sequence[Spec]) -> None:
    """A pair of formulas gives the first row's, and then every other's."""
    columns = []
    for _, _, values, formula in specs:
        first, rest = (formula, formula) if formula is None or isinstance(formula, str) else formula
        texts = ((rest if place else first) for place in range(len(values)))
        columns.append(
            [
                Formula(text.replace("#", str(row)).replace("@", str(row - 1)), value) if text else value
                for row, (text, value) in enumerate(zip(texts, values, strict=True), FIRST_ROW)
            ]
        )
    headers = [(header, kind) for header, kind, _, _ in specs]
    book.add_view(name, View(title, headers, list(zip(*columns, strict=True)), note=note))


def role_of(life: LifeRates) -> str:
    """As sheets and inputs are named. A spouse who is assumed stands as the joint annuitant."""
    return "annuitant" if life.role == "annuitant" else "joint"


def add_life(book: Book, working: Working, life: LifeRates, names: Names) -> None:
    mortality, ages, years, role = working.mortality, life.lifetime.ages, life.lifetime.years, role_of(life)
    base, since, to = mortality.base_year or 0, mortality.shift_from, mortality.project_to or "B#"
    scale, by_year = mortality.scale(life.sex, ages), []
    layered: list[Spec] = []
    if mortality.has_layers:
        layered = [
            ("Factor", "fine", life.rates["factor"], None),
            ("Rate from", "text", life.rates["from"], None),
        ]
    improved = f"(1-D#)^({to}-{base})" if mortality.improvement else "1"
    shifted = f"((1-D#-{names['improvement_shift']})/(1-D#))^MAX(0,B#-{since})"
    if scale.first_year is not None:
        ends = (base, years[0], years[-1], mortality.project_to or base)
        span = np.arange(min(ends), max(ends) + 1)
        rates = scale.values[:, scale.columns_for(span)].T
        by_year = [(str(year), "rate", column, None) for year, column in zip(span, rates, strict=True)]
        first = 9 + len(layered)
        cells = f"{xl_col_to_name(first)}#:{xl_col_to_name(first + len(span) - 1)}#"
        year = f"(COLUMN({cells})-{first + 1}+{span[0]})"
        improved = f"EXP(SUMPRODUCT((({year}<={to})-({year}<={base}))*LN(1-{cells})))"
        shock = f"(1-{cells}-{names['improvement_shift']})/(1-{cells})"
        shifted = f"EXP(SUMPRODUCT(({year}>{since})*({year}<=B#)*LN({shock})))"
    table = life.rates["table"].to_numpy()
    projected = mortality.projected(life.sex, ages, years, table)
    # The nudge lets an exact half, which floating point may hold as a shade less, round up.
    rounded = f"ROUND(C#*E#*(1+1E-13),{mortality.decimals})" if mortality.decimals else "C#*E#"
    rate = f"{names[f'{role}_multiplier']}*F#*G#+{names[f'{role}_extra_deaths']}"
    q = f"IF(A#>={mortality.last_age(life.sex)},1,MIN(1,{f'J#*({rate})' if layered else rate}))"
    shocks = mortality.shift_factor(life.sex, ages, years)
    specs: list[Spec] = [
        ("Age", "count", ages, None),
        ("Year", "text", years, None),
        ("Table's rate", "fine", table, None),
        ("Scale", "rate", life.rates["scale"], None),
        ("Improvement", "fine", mortality.improvement_factor(life.sex, ages, years), improved),
        ("Projected", "fine", projected, rounded),
        ("Shock", "fine", shocks, shifted if mortality.improvement_shift else None),
        ("q", "fine", life.lifetime.q, q),
        ("Survivors", "fine", np.cumprod(np.append(1, 1 - life.lifetime.q))[:-1], (None, "I@*(1-H@)")),
    ]
    title = f"The {life.role}: {life.sex} rates"
    add_sheet(book, names.sheet(role.capitalize()), title, describe(mortality), specs + layered + by_year)


def alive_after(part: Part, role: str, days: str, names: Names) -> str:
    """The chance of being alive after so many days, with deaths uniform within each year of age."""
    life = next((life for life in part.lives if role_of(life) == role), None)
    if life is None:
        return "0"
    size, aged = len(life.lifetime.ages), names[f"{role}_days_of_age"]
    q, survivors = (names.column(role.capitalize(), letter, size) for letter in "HI")
    row = f"INT(({days}+{aged})/360)+1"
    then = f"INDEX({survivors},{row})*(1-MOD({days}+{aged},360)/360*INDEX({q},{row}))"
    return f"IF({row}>{size},0,{then}/(1-{aged}/360*INDEX({q},1)))"


def add_curve(book: Book, curve: Curve, names: Names) -> None:
    shift = names["spot_shift"]
    if curve.shape == "segments":
        specs: list[Spec] = [("From term", "number", curve.terms, None), ("Rate", "rate", curve.spots, None)]
        note = "Each discounts for a payment's whole term."
        add_sheet(book, names.sheet("Curve"), "The segment rates", note, specs)
        return
    terms, spots = np.append(0, curve.terms), np.append(0, curve.spots)
    logs = -terms * np.log1p(spots)
    note = f"The log of the discount is linear between terms, and the last {curve.shape} rate goes on."
    if curve.since is not None:
        note += f" It is locked in: the valuation is at term {curve.since:.4f}."
    specs = [
        ("Term", "number", terms, None),
        ("Spot rate", "rate", spots, None),
        ("Log of discount", "fine", logs, f"-A#*LN(1+B#+{shift})"),
        ("Slope up to it", "fine", np.append(0, np.diff(logs) / np.diff(terms)), (None, "(C#-C@)/(A#-A@)")),
    ]
    add_sheet(book, names.sheet("Curve"), "The yield curve", note, specs)


def discount_for(working: Working, days: str, names: Names) -> str:
    if (curve := working.curve) is None:
        return f"(1+{names['interest_rate']})^(-{days}/360)"
    if curve.shape == "segments":
        terms, rates = (names.column("Curve", letter, len(curve.terms)) for letter in "AB")
        return f"(1+INDEX({rates},MATCH({days}/360,{terms},1))+{names['spot_shift']})^(-{days}/360)"
    size = len(curve.terms) + 1
    terms, logs, slopes = (names.column("Curve", letter, size) for letter in "ACD")

    def log_at(years: str) -> str:
        row = f"MIN(MATCH(MAX({years},0),{terms},1)+1,{size})"
        line = f"INDEX({logs},{row})+INDEX({slopes},{row})*({years}-INDEX({terms},{row}))"
        last = f"INDEX({terms},{size})"
        beyond = f"{years}*INDEX({logs},{size})/{last}"
        return f"IF({years}>{last},{beyond},{line})" if curve.shape == "spot" else line

    if curve.since is None:
        return f"EXP({log_at(f'{days}/360')})"
    since = round(360 * curve.since)
    return f"EXP({log_at(f'({days}+{since})/360')}-({log_at(f'{since}/360')}))"
