"""The close's controls on the cash-flow test: that it was done, on this book, and that what it asks for is held."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.control import Control
from dewitt.results.opinion import adjustments_by_entity, least_adjustments, tested_basis
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO
from dewitt.results.signatures import signatures_of

_CENT = Decimal("0.01")


def adequacy_controls(books: Books, on: date) -> Iterator[Control]:
    """The test is yearly, so only a year's end can lack one."""
    if test := books.results["adequacy"].get(on):
        yield from _against_the_books(books, test)
    elif books.config.settings.adequacy and (on.month, on.day) == (12, 31):
        yield _untested(books, on)


def _untested(books: Books, on: date) -> Control:
    name, close = f"Cash-flow test at {on}", books.config.settings.close
    if close and close.tested_from and on < close.tested_from:
        return Control(name, f"none needed before {close.tested_from}", "none")
    # To restate a year that was signed with no test must not call for holdings that were never kept.
    signatures = signatures_of(books.config.output, on)
    if signatures and not any("adequacy" in each.results for each in signatures):
        return Control(name, "none needed, since the date was signed without one", "none")
    advice = f"none; run dewitt adequacy with --date {on}"
    if on < books.config.settings.valuation_dates[-1]:
        advice += ", or if the tests began later, give their first date as close.tested_from"
    expected = "published, for risk-based capital too" if close and close.rbc else "published"
    return Control(name, expected, advice, passed=False)


def _against_the_books(books: Books, test: Result) -> Iterator[Control]:
    on, basis, opinion = test.date, tested_basis(test), test.table("opinion")
    valuation = books.results["valuation"][on]
    if basis not in valuation.about.bases:
        advice = f"none; use dewitt value with {how_to_redo(books.config.output, on)}"
        yield Control(f"Cash-flow test at {on}", f"a valuation on {basis}", advice, passed=False)
        return
    tested = dict(zip(opinion["entity"], opinion["reserve"], strict=True))
    retained, allowed = _retained(books, valuation, basis), _rounding_allowed(valuation, basis)
    for entity in sorted({*tested, *(name for name, amount in retained.items() if amount)}):
        name = f"Reserve in the cash-flow test, against that retained on {basis}: {entity}"
        expected = f"{retained.get(entity, ZERO)}, within {allowed}"
        if entity in tested:
            yield Control(
                name, expected, tested[entity], abs(tested[entity] - retained.get(entity, ZERO)) <= allowed
            )
        else:
            advice = f"none; use dewitt adequacy with {how_to_redo(books.config.output, on)}"
            yield Control(name, expected, advice, passed=False)
    booked = adjustments_by_entity(books.balances(on), basis)
    for entity, least in least_adjustments(opinion).items():
        name = f"Adjustments on {basis}, against the additional reserve: {entity}"
        yield Control(name, f"{least} or more", booked.get(entity, ZERO), booked.get(entity, ZERO) >= least)


def _retained(books: Books, valuation: Result, basis: str) -> dict[str, Decimal]:
    """By entity. The test leaves out the share of every treaty, even one for which the books take no credit."""
    gross = books.sums("valuation", valuation.date)
    retained = gross[gross["basis"] == basis].groupby("entity")["amount"].sum()
    if (ceded := books.by_config_entity(valuation, "ceded")) is not None:
        retained = retained.sub(
            ceded[ceded["basis"] == basis].groupby("entity")["ceded"].sum(), fill_value=ZERO
        )
    return retained.to_dict()


def _rounding_allowed(valuation: Result, basis: str) -> Decimal:
    """Each job rounds every record, and the valuation then rounds each treaty's part.

    Half of an odd number of cents is always rounded up, so these errors need not cancel.
    """
    tables = (valuation.table(name) for name in ("summary", "ceded") if name in valuation.tables)
    return _CENT * sum(int(each.loc[each["basis"] == basis, "records"].sum()) for each in tables)
