"""The explain workbook's sheets of payments."""

from typing import Any

import numpy as np

from dewitt.annuity.payments import BEFORE_START, CASH, INSTALLMENT
from dewitt.jobs.explain.working import Part, Working
from dewitt.reporting.proof_rates import (
    FIRST_ROW,
    Names,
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


def has_fractions(contract: Any) -> bool:
    return bool(contract["joint_alive"] or contract["annuitant_fraction"] != 1) and not contract["for_spouse"]


def _weight(part: Part, px: str, py: str, g: str, names: Names) -> str:
    if part.contract["for_spouse"]:
        return f"{g}*{py}"
    if not has_fractions(part.contract):
        return px
    return (
        f"{px}*{py}+{names['annuitant_fraction']}*{px}*(1-{py})+{names['survivor_fraction']}*({g}-{px})*{py}"
    )


def _years_needed(part: Part) -> np.ndarray:
    return np.arange(part.payments["days"].max(skipna=False) // 360 + 2 if len(part.payments) else 1)


def _add_whole_years(book: Book, working: Working, part: Part, names: Names) -> None:
    contract, years = part.contract, _years_needed(part)
    chances = {role_of(life): life.lifetime.survival(contract["now"] + 360 * years) for life in part.lives}
    px = chances.get("annuitant", 0.0 * years)
    py = chances.get("joint", 0.0 * years)
    g = part.payments["guarantee_weight"].max()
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
    g_cell = f"'{names.sheet('Payments')}'!$H${FIRST_ROW}" if len(part.payments) else "0"
    add_sheet(
        book,
        names.sheet("Whole years"),
        "Woolhouse's rule",
        "Payments take their discounted weight from a straight line between these.",
        [
            ("Days", "count", 360 * years, None),
            ("Annuitant alive", "fine", px, alive_after(part, "annuitant", "A#", names)),
            ("Joint alive", "fine", py, alive_after(part, "joint", "A#", names)),
            (
                "Discounted weight",
                "fine",
                weight * discount,
                f"({_weight(part, 'B#', 'C#', g_cell, names)})*{discount_for(working, 'A#', names)}",
            ),
        ],
    )


def _add_payments(book: Book, working: Working, part: Part, names: Names) -> None:
    contract, rows = part.contract, part.payments
    refund = contract["refund"]
    balance = np.maximum(contract["balance"] - rows["amount"].cumsum().shift(fill_value=0), 0)
    weight = _weight(part, "I#", "J#", "H#", names)
    if part.lives and working.assumption["woolhouse"]:
        line = names.column("Whole years", "D", len(_years_needed(part)))
        before, after = (f"INDEX({line},INT(C#/360)+{place})" for place in (1, 2))
        weight = f"({before}*(360-MOD(C#,360))+{after}*MOD(C#,360))/360/N#"
    pending = "(I{0}+J{0}-I{0}*J{0})" if refund == CASH else "I{0}"
    now = int(contract["alive"] or (refund == CASH and contract["joint_alive"]))
    lump_sum = {CASH: "F#", BEFORE_START: "IF(B#<=0,F#,0)"}.get(refund)
    deaths = [f"IF(L#>0,{before}-{pending.format('#')},0)" for before in (now, pending.format("@"))]
    g = (
        "1"
        if contract["vested"]
        else alive_after(part, "annuitant", str(contract["start"] - contract["now"]), names)
    )
    g = f"1-{g}" if contract["for_spouse"] else g
    add_sheet(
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
            ("Annuitant alive", "fine", rows["annuitant_alive"], alive_after(part, "annuitant", "C#", names)),
            ("Joint alive", "fine", rows["joint_alive"], alive_after(part, "joint", "C#", names)),
            ("Life weight", "fine", rows["contingent_weight"], weight),
            ("Lump sum", "money", rows["lump_sum"], lump_sum),
            ("Its weight", "fine", rows["lump_sum_weight"], deaths if lump_sum else None),
            ("Discount", "fine", rows["discount"], discount_for(working, "C#", names)),
            ("Value", "money", rows["value"], "(G#*H#+(E#-G#)*K#+L#*M#)*N#"),
        ],
    )
