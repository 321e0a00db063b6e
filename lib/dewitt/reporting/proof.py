"""The explain workbook: one contract's reserve in live formulas, from the base rates and the scale."""

import io
from collections.abc import Iterator
from typing import Any

from dewitt.annuity.payments import BEFORE_START, CASH, INSTALLMENT
from dewitt.jobs.explain.explanation import Explanation, Working
from dewitt.reporting.display import View
from dewitt.reporting.proof_sheets import Names, add_working
from dewitt.reporting.sheets import Book, Formula, book_in
from dewitt.tables.rates import SEXES

_NOTE = (
    "Change a blue cell, and the reserve follows. "
    "Days are on a 30/360 calendar, from the close of the valuation date."
)


def proof_workbook(explanation: Explanation) -> bytes:
    content, several = io.BytesIO(), len(explanation.benefits) > 1
    with book_in(content) as book:
        sheet = book.sheet(
            "Reserve",
            f"Contract {explanation.contract_id} on {explanation.basis} at {explanation.date}",
            _NOTE,
            [28, 18, 80],
        )
        row, parts = 7, []
        for number, benefit in enumerate(explanation.benefits, 1):
            names = Names(number if several else None)
            for column, header in enumerate(
                [f"Benefit {benefit.benefit_id}" if benefit.benefit_id else "Inputs", "", ""]
            ):
                book.put(sheet, row, column, header, look="header")
            row += 1
            if benefit.working:
                row = _put_inputs(book, sheet, row, benefit.working, names)
                parts.append(add_working(book, benefit.working, names))
            else:
                book.put(sheet, row, 0, f"It is {benefit.status}. {benefit.reason}")
            row += 2
            fields = View(
                f"The record, from {benefit.file}",
                [(header, "text") for header in ("Column", "As read", "As used")],
                benefit.fields.to_numpy().tolist(),
            )
            book.add_view(names.sheet("Record"), fields)
        totals: list[tuple[str, Any]] = [
            ("Reserve", Formula("+".join(parts) or "0", float(explanation.reserve)))
        ]
        if explanation.published is not None:
            totals += [
                ("Published reserve", explanation.published),
                ("Difference", Formula("ROUND(B4-B5,2)", float(explanation.reserve - explanation.published))),
            ]
        for place, (label, cell) in enumerate(totals):
            book.put(sheet, 3 + place, 0, label, look="" if place else "total")
            book.put(sheet, 3 + place, 1, cell, "money", "" if place else "total")
        book.workbook.define_name("reserve", "=Reserve!$B$4")
    return content.getvalue()


def _put_inputs(book: Book, sheet: Any, row: int, working: Working, names: Names) -> int:
    for name, value, kind, meaning in _inputs(working):
        book.put(sheet, row, 0, name.replace("_", " ").capitalize())
        book.put(sheet, row, 1, value, kind, "input")
        book.put(sheet, row, 2, meaning, look="remark")
        book.workbook.define_name(names[name], f"=Reserve!$B${row + 1}")
        row += 1
    return row


def _inputs(working: Working) -> Iterator[tuple[str, Any, str, str]]:
    contract, mortality, chosen = working.contract, working.mortality, working.chosen
    if working.curve:
        yield "spot_shift", 0.0, "rate", f"Added to every rate of {chosen['interest']}"
    else:
        yield "interest_rate", working.assumption["rate"], "rate", chosen["interest"]
    yield "first_payment", contract["amount"], "money", "The full amount of payment 0, before any rise"
    yield "yearly_rise", contract["growth"] - 1, "rate", "Compound, and unrounded"
    yield (
        "certain_payments",
        contract["certain"],
        "count",
        "Payments inside the certain period, counted from payment 0",
    )
    if contract["refund"]:
        kind = {
            CASH: "Cash refund",
            INSTALLMENT: "Installment refund",
            BEFORE_START: "Refund on death before the start",
        }[contract["refund"]]
        yield "refund_balance", contract["balance"], "money", f"{kind}, at the valuation date"
    if contract["joint_alive"] or contract["annuitant_fraction"] != 1:
        yield (
            "annuitant_fraction",
            contract["annuitant_fraction"],
            "rate",
            "Paid after the joint annuitant's death",
        )
        yield "survivor_fraction", contract["survivor_fraction"], "rate", "Paid after the annuitant's death"
    for life in working.lives:
        role, sex = life.role.split()[0], SEXES.index(life.sex)
        setback = f", set back {mortality.setback[sex]}" if mortality.setback[sex] else ""
        yield (
            f"{role}_multiplier",
            mortality.multiplier[sex],
            "number",
            f"On {life.sex} rates{setback} of {chosen['mortality']}",
        )
        yield f"{role}_extra_deaths", life.extra_deaths, "fine", "Added to each yearly rate"
        yield (
            f"{role}_days_of_age",
            life.lifetime.now - life.lifetime.birthday,
            "count",
            f"Since the last birthday, on the {chosen['age_basis']} age basis",
        )
    if working.lives and mortality.improvement_shift:
        yield (
            "improvement_shift",
            mortality.improvement_shift,
            "rate",
            f"Added to the scale after {mortality.shift_from}",
        )
