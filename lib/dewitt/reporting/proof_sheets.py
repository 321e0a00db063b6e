"""The explain workbook's working sheets: each life's rates, the curve, and the payments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from dewitt.annuity.payments import BEFORE_START, CASH, INSTALLMENT
from dewitt.jobs.explain.explanation import LifeRates, Working
from dewitt.reporting.display import View
from dewitt.reporting.sheets import HEADER_ROW, Book, Formula

_FIRST = HEADER_ROW + 2
"""The first row of figures, as a spreadsheet counts."""
Spec = tuple[str, str, Any, str | Sequence[str | None] | None]
"""A column's header, kind and values, and any formula, in which `#` is the row and `@` the one above."""


@dataclass(frozen=True)
class Names:
    """A contract with several benefits numbers each one's sheets and inputs."""

    number: int | None

    def __getitem__(self, name: str) -> str:
        return f"{name}_{self.number}" if self.number else name

    def sheet(self, name: str) -> str:
        return f"{name} {self.number}" if self.number else name

    def column(self, sheet: str, letter: str, rows: int) -> str:
        return f"'{self.sheet(sheet)}'!${letter}${_FIRST}:${letter}${_FIRST + rows - 1}"


def _add(book: Book, name: str, title: str, note: str, specs: Sequence[Spec]) -> None:
    """A pair of formulas gives the first row's, and then every other's."""
    columns = []
    for _, _, values, formula in specs:
        first, rest = (formula, formula) if formula is None or isinstance(formula, str) else formula
        texts = ((rest if place else first) for place in range(len(values)))
        columns.append(
            [
                Formula(text.replace("#", str(row)).replace("@", str(row - 1)), value) if text else value
                for row, (text, value) in enumerate(zip(texts, values, strict=True), _FIRST)
            ]
        )
    book.add_view(
        name,
        View(
            title,
            [(header, kind) for header, kind, _, _ in specs],
            list(zip(*columns, strict=True)),
            note=note,
        ),
    )


def add_working(book: Book, working: Working, names: Names) -> str:
    """Gives the formula of the benefit's reserve."""
    if len(working.payments):
        _add_payments(book, working, names)
    for life in working.lives:
        _add_life(book, working, life, names)
    if working.lives and working.assumption["woolhouse"]:
        _add_whole_years(book, working, names)
    if curve := working.curve:
        terms, spots = np.append(0, curve.terms), np.append(0, curve.spots)
        logs = -terms * np.log1p(spots)
        _add(
            book,
            names.sheet("Curve"),
            "The yield curve",
            "The log of the discount is linear between terms, and the last slope goes on.",
            [
                ("Term", "number", terms, None),
                ("Spot rate", "rate", spots, None),
                ("Log of discount", "fine", logs, f"-A#*LN(1+B#+{names['spot_shift']})"),
                (
                    "Slope up to it",
                    "fine",
                    np.append(0, np.diff(logs) / np.diff(terms)),
                    (None, "(C#-C@)/(A#-A@)"),
                ),
            ],
        )
    return (
        f"ROUND(SUM({names.column('Payments', 'O', len(working.payments))}),2)"
        if len(working.payments)
        else "0"
    )


def _add_life(book: Book, working: Working, life: LifeRates, names: Names) -> None:
    mortality = working.mortality
    ages = life.lifetime.ages
    years = life.lifetime.years
    role = life.role.split()[0]
    base, since, to = mortality.base_year or 0, mortality.shift_from, mortality.project_to or "B#"
    scale, by_year = mortality.scale(life.sex, ages), []
    improved, shifted = (
        f"(1-D#)^({to}-{base})" if mortality.improvement else "1",
        f"((1-D#-{names['improvement_shift']})/(1-D#))^MAX(0,B#-{since})",
    )
    if scale.first_year is not None:
        span = np.arange(
            min(base, years[0], mortality.project_to or base),
            max(base, years[-1], mortality.project_to or base) + 1,
        )
        by_year = [
            (
                str(year),
                "rate",
                scale.values[:, np.clip(year - scale.first_year, 0, scale.values.shape[1] - 1)],
                None,
            )
            for year in span
        ]
        last = xl_col_to_name(8 + len(span))
        own, year = f"J#:{last}#", f"(COLUMN(J#:{last}#)-10+{span[0]})"
        improved = f"EXP(SUMPRODUCT((({year}<={to})-({year}<={base}))*LN(1-{own})))"
        shifted = f"EXP(SUMPRODUCT(({year}>{since})*({year}<=B#)*LN((1-{own}-{names['improvement_shift']})/(1-{own}))))"
    table = life.rates["table"].to_numpy()
    projected = mortality.projected(life.sex, ages, years)
    # The nudge lets an exact half, which floating point may hold as a shade less, round up.
    rounded = f"ROUND(C#*E#*(1+1E-13),{mortality.decimals})" if mortality.decimals else "C#*E#"
    multiplier = names[f"{role}_multiplier"]
    extra_deaths = names[f"{role}_extra_deaths"]
    q = f"IF(A#>={mortality.last_age(life.sex)},1,MIN(1,{multiplier}*F#*G#+{extra_deaths}))"
    source = mortality.table.name + (
        f" with {mortality.improvement.name} from {base}" if mortality.improvement else ""
    )
    _add(
        book,
        names.sheet(role.capitalize()),
        f"The {life.role}: {life.sex} rates",
        source,
        [
            ("Age", "count", ages, None),
            ("Year", "text", years, None),
            ("Table's rate", "fine", table, None),
            ("Scale", "rate", life.rates["scale"], None),
            ("Improvement", "fine", mortality.improvement_factor(life.sex, ages, years), improved),
            ("Projected", "fine", projected, rounded),
            (
                "Shock",
                "fine",
                mortality.shift_factor(life.sex, ages, years),
                shifted if mortality.improvement_shift else None,
            ),
            ("q", "fine", life.lifetime.q, q),
            ("Survivors", "fine", np.cumprod(np.append(1, 1 - life.lifetime.q))[:-1], (None, "I@*(1-H@)")),
            *by_year,
        ],
    )


def _alive(working: Working, role: str, days: str, names: Names) -> str:
    """The chance of being alive after so many days, with deaths uniform within each year of age."""
    life = next((life for life in working.lives if life.role.startswith(role)), None)
    if life is None:
        return "0"
    size, aged = len(life.lifetime.ages), names[f"{role}_days_of_age"]
    q, survivors = (names.column(role.capitalize(), letter, size) for letter in "HI")
    row = f"INT(({days}+{aged})/360)+1"
    then = f"INDEX({survivors},{row})*(1-MOD({days}+{aged},360)/360*INDEX({q},{row}))"
    return f"IF({row}>{size},0,{then}/(1-{aged}/360*INDEX({q},1)))"


def _discount(working: Working, days: str, names: Names) -> str:
    if not working.curve:
        return f"(1+{names['interest_rate']})^(-{days}/360)"
    size = len(working.curve.terms) + 1
    terms, logs, slopes = (names.column("Curve", letter, size) for letter in "ACD")
    row = f"MIN(MATCH({days}/360,{terms},1)+1,{size})"
    return f"EXP(INDEX({logs},{row})+INDEX({slopes},{row})*({days}/360-INDEX({terms},{row})))"


def _weight(working: Working, px: str, py: str, g: str, names: Names) -> str:
    if not working.contract["joint_alive"] and working.contract["annuitant_fraction"] == 1:
        return px
    return (
        f"{px}*{py}+{names['annuitant_fraction']}*{px}*(1-{py})+{names['survivor_fraction']}*({g}-{px})*{py}"
    )


def _years_needed(working: Working) -> np.ndarray:
    return np.arange(working.payments["days"].max(skipna=False) // 360 + 2 if len(working.payments) else 1)


def _add_whole_years(book: Book, working: Working, names: Names) -> None:
    contract, years = working.contract, _years_needed(working)
    chances = {
        life.role.split()[0]: life.lifetime.survival(contract["now"] + 360 * years) for life in working.lives
    }
    px = chances.get("annuitant", 0.0 * years)
    py = chances.get("joint", 0.0 * years)
    g = working.payments["guarantee_weight"].max()
    weight = (
        px * py
        + contract["annuitant_fraction"] * px * (1 - py)
        + contract["survivor_fraction"] * (np.nan_to_num(g) - px) * py
    )
    discount = (
        np.exp(working.curve.log_discount(years))
        if working.curve
        else (1 + working.assumption["rate"]) ** -years
    )
    g_cell = f"'{names.sheet('Payments')}'!$H${_FIRST}" if len(working.payments) else "0"
    _add(
        book,
        names.sheet("Whole years"),
        "Woolhouse's rule",
        "Payments take their discounted weight from a straight line between these.",
        [
            ("Days", "count", 360 * years, None),
            ("Annuitant alive", "fine", px, _alive(working, "annuitant", "A#", names)),
            ("Joint alive", "fine", py, _alive(working, "joint", "A#", names)),
            (
                "Discounted weight",
                "fine",
                weight * discount,
                f"({_weight(working, 'B#', 'C#', g_cell, names)})*{_discount(working, 'A#', names)}",
            ),
        ],
    )


def _add_payments(book: Book, working: Working, names: Names) -> None:
    contract, rows = working.contract, working.payments
    refund = contract["refund"]
    balance = np.maximum(contract["balance"] - rows["amount"].cumsum().shift(fill_value=0), 0)
    weight = _weight(working, "I#", "J#", "H#", names)
    if working.lives and working.assumption["woolhouse"]:
        line = names.column("Whole years", "D", len(_years_needed(working)))
        before, after = (f"INDEX({line},INT(C#/360)+{place})" for place in (1, 2))
        weight = f"({before}*(360-MOD(C#,360))+{after}*MOD(C#,360))/360/N#"
    pending = "(I{0}+J{0}-I{0}*J{0})" if refund == CASH else "I{0}"
    now = int(contract["alive"] or (refund == CASH and contract["joint_alive"]))
    lump_sum = {CASH: "F#", BEFORE_START: "IF(B#<=0,F#,0)"}.get(refund)
    deaths = [f"IF(L#>0,{before}-{pending.format('#')},0)" for before in (now, pending.format("@"))]
    g = (
        "1"
        if contract["vested"]
        else _alive(working, "annuitant", str(contract["start"] - contract["now"]), names)
    )
    _add(
        book,
        names.sheet("Payments"),
        "Each payment, with its weights and its discount",
        "Value = (guaranteed x its weight + the rest x the life weight + lump sum x its weight) x discount",
        [
            ("Date", "date", rows["date"], None),
            ("Number", "count", rows["number"], None),
            ("Days", "count", rows["days"], None),
            ("Rises", "count", rows["rises"], None),
            (
                "Payment",
                "money",
                rows["amount"],
                f"IF(B#<0,0,{names['first_payment']}*(1+{names['yearly_rise']})^D#)",
            ),
            ("Refund left", "money", balance, (names["refund_balance"], "MAX(F@-E@,0)") if refund else None),
            (
                "Guaranteed",
                "money",
                rows["guaranteed"],
                f"IF(B#<{names['certain_payments']},E#,{'MIN(E#,F#)' if refund == INSTALLMENT else 0})",
            ),
            ("Its weight", "fine", rows["guarantee_weight"], (g, "H@")),
            ("Annuitant alive", "fine", rows["annuitant_alive"], _alive(working, "annuitant", "C#", names)),
            ("Joint alive", "fine", rows["joint_alive"], _alive(working, "joint", "C#", names)),
            ("Life weight", "fine", rows["contingent_weight"], weight),
            ("Lump sum", "money", rows["lump_sum"], lump_sum),
            ("Its weight", "fine", rows["lump_sum_weight"], deaths if lump_sum else None),
            ("Discount", "fine", rows["discount"], _discount(working, "C#", names)),
            ("Value", "money", rows["value"], "(G#*H#+(E#-G#)*K#+L#*M#)*N#"),
        ],
    )
