"""The explain workbook's sheets of payments."""

import numpy as np

from dewitt.annuity.payments import INSTALLMENT
from dewitt.annuity.states import payment_coefficients, weighed
from dewitt.core.arrays import Row
from dewitt.core.calendar import NEVER
from dewitt.finance.curve import flat
from dewitt.jobs.explain.working import Part, Working
from dewitt.reporting.proof_rates import (
    FIRST_ROW,
    Names,
    Spec,
    add_curve,
    add_life,
    add_sheet,
    alive_after,
    discount_for,
    role_of,
)
from dewitt.reporting.sheets import Book


def add_working(book: Book, working: Working, part: Part, names: Names) -> str:
    """Gives the formula of the part's value, before its weight."""
    if len(part.payments):
        _add_payments(book, working, part, names)
    for life in part.lives:
        add_life(book, working, life, names)
    if part.lives and working.assumption["woolhouse"]:
        _add_whole_years(book, working, part, names)
    if working.curve:
        add_curve(book, working.curve, names)
    return f"SUM({names.column('Payments', 'O', len(part.payments))})" if len(part.payments) else "0"


def has_fractions(contract: Row) -> bool:
    """Whether the annuitant's and the survivor's fractions are among the workbook's inputs."""
    return (
        bool(contract["joint_alive"] or contract["annuitant_fraction"] != 1)
        and not contract["spouse_fraction"]
    )


def _weight(contract: Row, px: str, py: str, g: str, names: Names) -> str:
    """The formula of the contingent weight: each state's fraction times its chance."""
    if not (has_fractions(contract) or contract["spouse_fraction"]):
        return px
    inputs = ("annuitant_fraction", "survivor_fraction") if has_fractions(contract) else ()
    chances = {
        "both_fraction": f"{px}*{py}",
        "annuitant_fraction": f"{px}*(1-{py})",
        "survivor_fraction": f"({g}-{px})*{py}",
        "spouse_fraction": f"(1-{g})*{py}",
    }
    return "+".join(
        f"{names[field] if field in inputs else contract[field]}*{chance}".removeprefix("1.0*")
        for field, chance in chances.items()
        if field in inputs or contract[field]
    )


def _years_needed(part: Part) -> np.ndarray:
    return np.arange(part.payments["days"].max(skipna=False) // 360 + 2 if len(part.payments) else 1)


def _add_whole_years(book: Book, working: Working, part: Part, names: Names) -> None:
    contract, years = part.contract, _years_needed(part)
    chances = {role_of(life): life.lifetime.survival(contract["now"] + 360 * years) for life in part.lives}
    px = chances.get("annuitant", 0.0 * years)
    py = chances.get("joint", 0.0 * years)
    weight = weighed(
        payment_coefficients(contract), px, py, np.nan_to_num(part.payments["guarantee_weight"].max())
    )
    discount = (working.curve or flat(working.assumption["rate"])).discount(years)
    g_cell = f"'{names.sheet('Payments')}'!$H${FIRST_ROW}" if len(part.payments) else "0"
    formula = f"({_weight(contract, 'B#', 'C#', g_cell, names)})*{discount_for(working, 'A#', names)}"
    specs: list[Spec] = [
        ("Days", "count", 360 * years, None),
        ("Annuitant alive", "fine", px, alive_after(part, "annuitant", "A#", names)),
        ("Joint alive", "fine", py, alive_after(part, "joint", "A#", names)),
        ("Discounted weight", "fine", weight * discount, formula),
    ]
    note = "Payments take their discounted weight from a straight line between these."
    add_sheet(book, names.sheet("Whole years"), "Woolhouse's rule", note, specs)


def _add_payments(book: Book, working: Working, part: Part, names: Names) -> None:
    contract, rows = part.contract, part.payments
    refund = contract["refund"]
    balance = np.maximum(contract["balance"] - rows["amount"].cumsum().shift(fill_value=0), 0)
    weight = _weight(contract, "I#", "J#", "H#", names)
    if part.lives and working.assumption["woolhouse"]:
        line = names.column("Whole years", "D", len(_years_needed(part)))
        before, after = (f"INDEX({line},INT(C#/360)+{place})" for place in (1, 2))
        weight = f"({before}*(360-MOD(C#,360))+{after}*MOD(C#,360))/360/N#"
    pending = "(I{0}+J{0}-I{0}*J{0})" if contract["refund_on_last_death"] else "I{0}"
    now = int(contract["alive"] or (contract["refund_on_last_death"] and contract["joint_alive"]))
    lump_sum = None
    if refund and contract["due"] <= contract["last_refund"]:
        lump_sum = "F#" if contract["last_refund"] == NEVER else f"IF(B#<={contract['last_refund']},F#,0)"
    deaths = [f"IF(L#>0,{before}-{pending.format('#')},0)" for before in (now, pending.format("@"))]
    to_start = str(contract["start"] - contract["now"])
    g = "1" if contract["vested"] else alive_after(part, "annuitant", to_start, names)
    payment = f"IF(B#<0,0,{names['first_payment']}*(1+{names['yearly_rise']})^D#)"
    guaranteed = f"IF(B#<{names['certain_payments']},E#,{'MIN(E#,F#)' if refund == INSTALLMENT else 0})"
    specs: list[Spec] = [
        ("Date", "date", rows["date"], None),
        ("Number", "count", rows["number"], None),
        ("Days", "count", rows["days"], None),
        ("Rises", "count", rows["rises"], None),
        ("Payment", "money", rows["amount"], payment),
        ("Refund left", "money", balance, (names["refund_balance"], "MAX(F@-E@,0)") if refund else None),
        ("Guaranteed", "money", rows["guaranteed"], guaranteed),
        ("Its weight", "fine", rows["guarantee_weight"], (g, "H@")),
        ("Annuitant alive", "fine", rows["annuitant_alive"], alive_after(part, "annuitant", "C#", names)),
        ("Joint alive", "fine", rows["joint_alive"], alive_after(part, "joint", "C#", names)),
        ("Life weight", "fine", rows["contingent_weight"], weight),
        ("Lump sum", "money", rows["lump_sum"], lump_sum),
        ("Its weight", "fine", rows["lump_sum_weight"], deaths if lump_sum else None),
        ("Discount", "fine", rows["discount"], discount_for(working, "C#", names)),
        ("Value", "money", rows["value"], "(G#*H#+(E#-G#)*K#+L#*M#)*N#"),
    ]
    note = "Value = (guaranteed x its weight + the rest x the life weight + lump sum x its weight) x discount"
    add_sheet(book, names.sheet("Payments"), "Each payment, with its weights and its discount", note, specs)
