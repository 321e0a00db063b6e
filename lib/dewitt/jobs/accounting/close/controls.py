"""The controls of a close. A date cannot be signed while one fails."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from dewitt.core.errors import listed
from dewitt.jobs.accounting.close.adequacy import adequacy_controls, latest_test
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.control import Control
from dewitt.jobs.accounting.close.vm22 import vm22_controls
from dewitt.jobs.accounting.payments import paid_by_block
from dewitt.jobs.common.staleness import stale_findings
from dewitt.results.balances import totals
from dewitt.results.integrity import adds_up
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO
from dewitt.results.ties import line_total, rounding_allowed, ties


def results_at(books: Books, on: date) -> list[Result]:
    return [by_date[on] for by_date in books.results.values() if on in by_date]


def controls_at(books: Books, on: date) -> list[Control]:
    config, results = books.config, results_at(books, on)
    controls = list(_control_totals(books, books.results["valuation"][on]))
    # The year's other results count too, since the year to date and the journal are read from them.
    days = {day for period in books.periods(on) for day in period} - {on}
    earlier = [
        books.results[job][day]
        for job in ("valuation", "rollforward")
        for day in sorted(days)
        if day in books.results[job]
    ]
    if (test := latest_test(books, on)) and test.date < on:
        earlier.append(test)
    controls += [_files(books, result) for result in (*results, *earlier)]
    inputs = {result.job: _inputs(books, result) for result in results}
    controls += inputs.values()
    if config.settings.gaap and on not in books.results["gaap"]:
        controls.append(Control(f"GAAP at {on}", "published", "none; run dewitt gaap", passed=False))
    for opening, closing in books.periods(on):
        controls += _ties(books, opening, closing)
    if rollforward := books.results["rollforward"].get(on):
        controls += [*_unexplained(books, rollforward), *_benefits_paid(books, rollforward)]
    controls += [*_net_reserves(books, on), *_tax_within_cap(books, on), *vm22_controls(books, on)]
    return [*controls, *adequacy_controls(books, on, "adequacy" in inputs and not inputs["adequacy"].passed)]


def _inputs(books: Books, result: Result) -> Control:
    config = books.config
    stale = stale_findings(config.file, config.settings, config.output, [result], True, config.inforce)
    words = " ".join(each.message for each in stale)
    return Control(
        f"Inputs of the {result.job} of {result.date}", "as today's", words or "as today's", not words
    )


def _files(books: Books, result: Result) -> Control:
    name, found = f"Files of the {result.job} of {result.date}", books.altered_files(result.job, result.date)
    if found is not None:
        return Control(name, "unchanged", "; ".join(found[:5]) or "unchanged", not found)
    if adds_up(result):
        return Control(name, "unchanged", "no hashes, and its records add up to its summary")
    return Control(name, "unchanged", "no hashes, and no records that add up to it; run it again", False)


def _net_reserves(books: Books, on: date) -> Iterator[Control]:
    """Only an adjustment can take a block below zero."""
    for row in books.balances(on).itertuples():
        if row.adjustments < 0 and row.net < 0:
            name = f"Net reserve after adjustments: {listed([row.basis, row.entity, row.block])}"
            yield Control(name, "0.00 or more", row.net, passed=False)


def _tax_within_cap(books: Books, on: date) -> Iterator[Control]:
    """The valuation caps each contract, so only adjustments can take an entity's tax reserve above its cap."""
    balances = totals([books.balances(on)], ["basis", "entity"], ["gross", "adjustments"])
    held = {(row.basis, row.entity): row.gross + row.adjustments for row in balances.itertuples()}
    taxes = books.config.at(on).taxes
    for (basis, entity), reserve in held.items():
        if basis in taxes:
            cap = held.get((taxes[basis].cap, entity), ZERO)
            name = f"Tax reserve after adjustments, against {taxes[basis].cap}: {listed([basis, entity])}"
            yield Control(name, f"{cap} or less", reserve, reserve <= cap)


def _control_totals(books: Books, valuation: Result) -> Iterator[Control]:
    """A difference would have stopped the valuation, so every control total in its manifest has passed."""
    sources = books.config.inforce.sources_at(valuation.date).values()
    if any(each.control_totals for each in sources) and valuation.about.controls is None:
        yield Control("Control totals", "agreed", "none: the valuation was published without them", False)
    for each in valuation.about.controls or ():
        yield Control(f"Control total: {each.control}", each.expected, each.found)


def _ties(books: Books, opening: date, closing: date) -> Iterator[Control]:
    name, rollforward = f"Roll-forward to {closing}", books.results["rollforward"].get(closing)
    if rollforward is None or rollforward.about.opening_date != opening:
        other = f"from {rollforward.about.opening_date}" if rollforward else "none"
        yield Control(name, f"published, from {opening}", other, passed=False)
        return
    summary = rollforward.table()
    for line, day in (("opening", opening), ("closing", closing)):
        valuation = books.results["valuation"].get(day)
        for tie in ties(summary, line, rollforward.about.bases, valuation):
            label = f"{name}: {line} on {tie.basis}, against the valuation of {day}"
            if valuation is None:
                yield Control(label, "a valuation", tie.rolled, passed=False)
            elif tie.valued is None:  # The basis may be new in this period.
                yield Control(label, "none: that valuation lacks the basis", tie.rolled, line == "opening")
            else:
                yield Control(label, tie.valued, tie.rolled, not tie.is_broken)


def _unexplained(books: Books, rollforward: Result) -> Iterator[Control]:
    """The part that comes from lives who have outlived their table is left out."""
    bases = books.config.at(rollforward.date).bases
    allowed, summary = rounding_allowed(rollforward), rollforward.table()
    memos = rollforward.table("by_product") if "by_product" in rollforward.tables else summary
    for name in rollforward.about.bases:
        amount = line_total(summary, "unexplained", name) - line_total(memos, "past_table", name)
        if name in bases and bases[name].fractional == "woolhouse":
            yield Control(f"Unexplained on {name}", "any, under Woolhouse's rule", amount)
        else:
            yield Control(f"Unexplained on {name}", f"within {allowed}", amount, abs(amount) <= allowed)


def _benefits_paid(books: Books, rollforward: Result) -> Iterator[Control]:
    """Benefits paid differ from those due by timing and withholding, so a difference is only shown."""
    settings, on = books.config.settings, rollforward.date
    if not (settings.close and settings.close.payments):
        return
    payments = [each for each in books.config.ledgers.payments if each.period_end == on]
    for each in payments:
        books.check_known(each, on)
    if (table := books.by_config_entity(rollforward, "mortality_result")) is None:
        expected = "a roll-forward with the benefits due by entity"
        yield Control("Benefits paid", expected, "none; run it again", passed=False)
        return
    due = table[table["basis"] == settings.statement_basis].groupby(["entity", "block"])["benefits_due"].sum()
    paid = paid_by_block(payments)
    for key in sorted({*due.index, *paid}):
        name = f"Benefits paid against due: {listed(key)}"
        yield Control(name, due.get(key, ZERO), paid.get(key, "not given"))


def controls_table(controls: list[Control]) -> pd.DataFrame:
    rows = [(name, str(expected), str(found), str(ok).lower()) for name, expected, found, ok in controls]
    return pd.DataFrame(rows, columns=list(Control._fields))
