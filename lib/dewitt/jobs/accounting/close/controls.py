"""The controls of a close. A date cannot be signed while one fails."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.core.errors import listed
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.common.staleness import stale_findings
from dewitt.jobs.rollforward.rounding import unexplained_by_basis
from dewitt.results.history import adds_up, totals_by_basis
from dewitt.results.result import Result, has_entities
from dewitt.results.schemas import ZERO


class Control(NamedTuple):
    """One that is only shown has passed. One that cannot be carried out has failed."""

    control: str
    expected: object
    found: object
    passed: bool = True


def results_at(books: Books, on: date) -> list[Result]:
    return [by_date[on] for by_date in books.results.values() if on in by_date]


def controls_at(books: Books, on: date) -> list[Control]:
    config, results = books.config, results_at(books, on)
    controls = list(_control_totals(books, results[0]))
    # The year's other results count too, since the year to date and the journal are read from them.
    days = {day for period in books.periods(on) for day in period} - {on}
    earlier = [
        books.results[job][day]
        for job in ("valuation", "rollforward")
        for day in sorted(days)
        if day in books.results[job]
    ]
    controls += [_files(books, result) for result in (*results, *earlier)]
    for result in results:
        stale = stale_findings(config.file, config.settings, config.output, [result], True, config.inforce)
        words = " ".join(each.message for each in stale)
        name = f"Inputs of the {result.job} of {result.date}"
        controls.append(Control(name, "as today's", words or "as today's", not words))
    if config.gaap and on not in books.results["gaap"]:
        controls.append(Control(f"GAAP at {on}", "published", "none; run dewitt gaap", passed=False))
    for opening, closing in books.periods(on):
        controls += _ties(books, opening, closing)
    if rollforward := books.results["rollforward"].get(on):
        controls += [*_unexplained(books, rollforward), *_benefits_paid(books, rollforward)]
    return [*controls, *_net_reserves(books, on)]


def _files(books: Books, result: Result) -> Control:
    name, found = f"Files of the {result.job} of {result.date}", books.differences(result)
    if found is not None:
        return Control(name, "unchanged", "; ".join(found[:5]) or "unchanged", not found)
    if adds_up(result):
        return Control(name, "unchanged", "no hashes, and its records add up to its summary")
    return Control(
        name, "unchanged", "no hashes, and no records that add up to it; run it again", passed=False
    )


def _net_reserves(books: Books, on: date) -> Iterator[Control]:
    """Only an adjustment can take a block below zero."""
    for row in books.balances(on).itertuples():
        if row.adjustments < 0 and row.net < 0:
            name = f"Net reserve after adjustments: {listed([row.basis, row.entity, row.block])}"
            yield Control(name, "0.00 or more", row.net, passed=False)


def _control_totals(books: Books, valuation: Result) -> Iterator[Control]:
    """The valuation stops at any difference, so those that it kept have passed."""
    if books.config.settings.inforce.control_totals and "controls" not in valuation.manifest:
        yield Control("Control totals", "agreed", "none: the valuation was published without them", False)
    for each in valuation.manifest.get("controls", ()):
        yield Control(f"Control total: {each['control']}", each["expected"], each["found"])


def _ties(books: Books, opening: date, closing: date) -> Iterator[Control]:
    name, rollforward = f"Roll-forward to {closing}", books.results["rollforward"].get(closing)
    if rollforward is None or rollforward.manifest["opening_date"] != str(opening):
        other = f"from {rollforward.manifest['opening_date']}" if rollforward else "none"
        yield Control(name, f"published, from {opening}", other, passed=False)
        return
    summary = rollforward.table()
    for line, day in (("opening", opening), ("closing", closing)):
        valuation = books.results["valuation"].get(day)
        held = totals_by_basis(valuation) if valuation else {}
        for basis in rollforward.manifest["bases"]:
            found = sum(summary.loc[(summary["line"] == line) & (summary["basis"] == basis), "amount"], ZERO)
            label = f"{name}: {line} on {basis}, against the valuation of {day}"
            if valuation and basis not in valuation.manifest["bases"]:
                yield Control(label, "none: that valuation lacks the basis", found, passed=line == "opening")
            else:
                yield Control(
                    label,
                    held.get(basis, ZERO if valuation else "a valuation"),
                    found,
                    valuation is not None and held.get(basis, ZERO) == found,
                )


def _unexplained(books: Books, rollforward: Result) -> Iterator[Control]:
    bases = books.config.bases
    for name, amount, allowed in unexplained_by_basis(rollforward):
        if name in bases and bases[name].fractional == "woolhouse":
            yield Control(f"Unexplained on {name}", "any, under Woolhouse's rule", amount)
        else:
            yield Control(f"Unexplained on {name}", f"within {allowed}", amount, abs(amount) <= allowed)


def _benefits_paid(books: Books, rollforward: Result) -> Iterator[Control]:
    """Timing and withholding part the two, so the difference is shown and never fails."""
    config, on = books.config, rollforward.date
    if not (config.settings.close and config.settings.close.payments):
        return
    lines = [each for each in config.ledgers.payments if each.period_end == on]
    paid: dict[tuple[str, str], Decimal] = {}
    for each in lines:
        books.check_known(each, on)
        paid[each.entity, each.block] = paid.get((each.entity, each.block), ZERO) + each.amount
    if "mortality_result" not in rollforward.tables or has_entities(rollforward) < bool(
        config.settings.entity
    ):
        yield Control(
            "Benefits paid", "a roll-forward with the benefits due by entity", "none; run it again", False
        )
        return
    table = rollforward.table("mortality_result")
    table = table[table["basis"] == config.settings.statement_basis]
    due = (
        (table if config.settings.entity else table.assign(entity=ALL))
        .groupby(["entity", "block"])["benefits_due"]
        .sum()
    )
    for key in sorted({*due.index, *paid}):
        yield Control(
            f"Benefits paid against due: {listed(key)}", due.get(key, ZERO), paid.get(key, "not given")
        )


def controls_table(controls: list[Control]) -> pd.DataFrame:
    rows = [
        (each.control, str(each.expected), str(each.found), str(each.passed).lower()) for each in controls
    ]
    return pd.DataFrame(rows, columns=list(Control._fields))
