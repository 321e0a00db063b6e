"""The explain workbook: one contract's reserve in live formulas, from the base rates and the scale."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, count, repeat
from typing import Any

import pandas as pd
from xlsxwriter.worksheet import Worksheet

from dewitt.annuity.payments import BEFORE_START, CASH, INSTALLMENT
from dewitt.jobs.explain.explanation import Explanation
from dewitt.jobs.explain.tax import LIFE_SHARE, TaxWorking
from dewitt.jobs.explain.vm22 import Share
from dewitt.jobs.explain.working import Part, Working
from dewitt.reporting.audit_sample import sample_view
from dewitt.reporting.display import View
from dewitt.reporting.proof_rates import Names, role_of
from dewitt.reporting.proof_sheets import add_working, has_fractions
from dewitt.reporting.sheets import HEADER_ROW, Book, Formula, book_in
from dewitt.results.tables import heading_of
from dewitt.tables.rates import SEXES

_REMARK_WIDTH = 80
_NOTE = (
    "Change a blue cell, and the reserve follows. "
    "Days are on a 30/360 calendar, from the close of the valuation date."
)


def proof_workbook(explanation: Explanation) -> bytes:
    has_several = sum(len(each.working.parts) if each.working else 1 for each in explanation.benefits) > 1
    parts: Iterator[int | None] = count(1) if has_several else repeat(None)
    records: Iterator[int | None] = count(1) if len(explanation.benefits) > 1 else repeat(None)
    content = io.BytesIO()
    with book_in(content) as book:
        _add_contract(book, "Reserve", explanation, parts, records)
        book.workbook.define_name("reserve", "=Reserve!$B$4")
    return content.getvalue()


def sample_workbook(explanations: Sequence[Explanation], drawn: str) -> bytes:
    """An index, whose figures are read from each contract's sheets. `drawn` says how they were chosen."""
    index = sample_view(explanations)
    rows: list[list[Any]] = []
    for place, (name, reserve, published, difference, ties) in enumerate(index.rows):
        sheet, row = f"Contract {place + 1}", HEADER_ROW + place + 2
        live = None if published is None else Formula(f"ROUND(B{row}-C{row},2)", difference)
        rows.append([name, Formula(f"'{sheet}'!B4", reserve), published, live, ties, sheet])
    content, parts, records = io.BytesIO(), count(1), count(1)
    with book_in(content) as book:
        columns = [*index.columns, ("Sheet", "text")]
        book.add_view("Index", replace(index, columns=columns, rows=rows, note=f"{index.note} {drawn}"))
        for (*_, sheet), explanation in zip(rows, explanations, strict=True):
            _add_contract(book, sheet, explanation, parts, records)
    return content.getvalue()


def _add_contract(
    book: Book,
    name: str,
    explanation: Explanation,
    parts: Iterator[int | None],
    records: Iterator[int | None],
) -> None:
    """`parts` and `records` number the sheets that it adds after the first."""
    title = f"Contract {explanation.contract_id} on {explanation.basis} at {explanation.date}"
    has_steps = explanation.tax or any(each.share for each in explanation.benefits)
    sheet, reserves = book.sheet(name, title, _NOTE, [52 if has_steps else 28, 18, _REMARK_WIDTH]), []
    tax_row = _put_bases(book, sheet, 7, explanation)
    row = tax_row + (len(explanation.tax.steps) + 3 if explanation.tax else 0)
    for benefit in explanation.benefits:
        title = f"Benefit {benefit.benefit_id}" if benefit.benefit_id else "Inputs"
        if working := benefit.working:
            values = []
            for part in working.parts:
                names = Names(next(parts))
                which = f"Part {names.number}: {part.name}" if len(working.parts) > 1 else ""
                which = which or (f"See the sheets numbered {names.number}" if names.number else "")
                row = _put_inputs(
                    book, sheet, _put_header(book, sheet, row, title, which), working, part, names
                )
                value = add_working(book, working, part, names)
                values.append(value if part.weight == 1 else f"{names['part_weight']}*{value}")
            reserve = f"ROUND({'+'.join(values)},2)"
            if benefit.share:
                row, reserve = _put_share(book, sheet, row, benefit.share, "+".join(values))
            reserves.append(reserve)
        else:
            row = _put_header(book, sheet, row, title, "")
            book.put(sheet, row, 0, f"It is {benefit.status}. {benefit.reason}")
            row += 2
        fields = View(
            f"The record of {explanation.contract_id}, from {benefit.file}",
            [(header, "text") for header in ("Column", "As read", "As used")],
            benefit.fields.to_numpy().tolist(),
        )
        book.add_view(Names(next(records)).sheet("Record"), fields)
    total = _put_tax(book, sheet, tax_row, explanation.tax, reserves) if explanation.tax else _sum(reserves)
    book.put(sheet, 3, 0, "Reserve", look="total")
    book.put(sheet, 3, 1, Formula(total, explanation.reserve), "money", "total")
    if explanation.published is not None:
        book.put(sheet, 4, 0, "Published reserve")
        book.put(sheet, 4, 1, explanation.published, "money")
        book.put(sheet, 5, 0, "Difference")
        book.put(sheet, 5, 1, Formula("ROUND(B4-B5,2)", explanation.reserve - explanation.published), "money")


def _sum(formulas: Iterable[str]) -> str:
    return "+".join(formulas) or "0"


def _put_bases(book: Book, sheet: Worksheet, row: int, explanation: Explanation) -> int:
    """Gives the row at which the next block starts."""
    row = _put_header(
        book, sheet, row, "On each basis", "As dewitt worked them out. These do not follow the blue cells."
    )
    for basis, (reserve, published, _, ties) in explanation.reserves.iterrows():
        verdict = "Ties" if ties else "DOES NOT TIE"
        remark = (
            "Not published" if ties is None else f"{verdict} to the published reserve of {published:,.2f}"
        )
        book.put(sheet, row, 0, basis)
        book.put(sheet, row, 1, reserve, "money")
        book.put(sheet, row, 2, remark, look="remark")
        row += 1
    return row + 2


def _put_tax(book: Book, sheet: Worksheet, row: int, tax: TaxWorking, reserves: Sequence[str]) -> str:
    """`reserves` has each valued row's formula. Gives the cell of the tax reserve."""
    row = _put_header(
        book, sheet, row, "Tax reserve", "Internal Revenue Code section 807, for the whole contract"
    )
    life, reduced, certain, floor, cap, result = (f"B{row + step + 1}" for step in range(len(tax.steps)))
    formulas = [
        _sum(compress(reserves, tax.rows["depends_on_a_life"])),
        f"ROUND({LIFE_SHARE}*{life},2)",
        _sum(compress(reserves, ~tax.rows["depends_on_a_life"])),
        None,
        f"{life}+{certain}" if tax.cap == tax.of else None,
        f"MIN({cap},MAX({floor},{reduced}+{certain}))",
    ]
    _put_steps(book, sheet, row, tax.steps.assign(kind="money"), formulas)
    return result


def _put_share(book: Book, sheet: Worksheet, row: int, share: Share, present_value: str) -> tuple[int, str]:
    """Gives the row at which the next block starts, and the cell of the share."""
    row = _put_header(book, sheet, row, "VM-22", share.title)
    value, floor, minimum, factor, result = (f"B{row + step + 1}" for step in range(len(share.steps)))
    formulas = [
        present_value,
        None,
        f"MAX({value},{floor})",
        None,
        f"ROUND(MAX({factor}*{minimum},{floor}),2)",
    ]
    _put_steps(book, sheet, row, share.steps, formulas)
    return row + len(formulas) + 2, result


def _put_steps(
    book: Book, sheet: Worksheet, row: int, steps: pd.DataFrame, formulas: Sequence[str | None]
) -> None:
    """A step with no formula is an input."""
    for place, (formula, (step, amount, kind)) in enumerate(
        zip(formulas, steps.to_numpy(), strict=True), row
    ):
        book.put(sheet, place, 0, step)
        book.put(
            sheet, place, 1, Formula(formula, amount) if formula else amount, kind, "" if formula else "input"
        )


def _put_header(book: Book, sheet: Worksheet, row: int, title: str, remark: str) -> int:
    for column, header in enumerate([title, "", remark]):
        book.put(sheet, row, column, header, look="header")
    return row + 1


def _put_inputs(book: Book, sheet: Worksheet, row: int, working: Working, part: Part, names: Names) -> int:
    for name, value, kind, meaning in _inputs(working, part):
        book.put(sheet, row, 0, heading_of(name))
        book.put(sheet, row, 1, value, kind, "input")
        book.put(sheet, row, 2, meaning, look="remark")
        sheet.set_row(row, 15 * (1 + len(meaning) // _REMARK_WIDTH))
        book.workbook.define_name(names[name], f"='{sheet.name}'!$B${row + 1}")
        row += 1
    return row + 2


def _inputs(working: Working, part: Part) -> Iterator[tuple[str, float, str, str]]:
    contract, mortality, chosen = part.contract, working.mortality, working.chosen
    if part.weight != 1:
        share = (
            ", times the spouse's fraction and the chance of a spouse" if contract["spouse_fraction"] else ""
        )
        yield "part_weight", part.weight, "fine", f"The chance of this start{share}"
    if working.curve:
        yield "spot_shift", 0.0, "rate", f"Added to every rate of {chosen['interest']}"
    else:
        yield "interest_rate", working.assumption["rate"], "rate", chosen["interest"]
    yield "first_payment", contract["amount"], "money", "The full amount of payment 0, before any rise"
    yield (
        "yearly_rise",
        contract["growth"] - 1,
        "rate",
        f"Inflation of {chosen['inflation']}" if contract["indexed"] else "Compound, and unrounded",
    )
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
    if has_fractions(contract):
        yield (
            "annuitant_fraction",
            contract["annuitant_fraction"],
            "rate",
            "Paid after the joint annuitant's death",
        )
        yield "survivor_fraction", contract["survivor_fraction"], "rate", "Paid after the annuitant's death"
    for life in part.lives:
        role, sex = role_of(life), SEXES.index(life.sex)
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
    if part.lives and mortality.improvement_shift:
        yield (
            "improvement_shift",
            mortality.improvement_shift,
            "rate",
            f"Added to the scale after {mortality.shift_from}",
        )
