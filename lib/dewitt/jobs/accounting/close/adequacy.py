"""The close's controls on the cash-flow test: that it was done, on this book, and that what it asks for is held."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.control import Control
from dewitt.jobs.common.asset_dates import dates_held, excuse, is_due
from dewitt.results.opinion import adjustments_by_entity, least_adjustments, retained_by_entity, tested_basis
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_CENT = Decimal("0.01")


def latest_test(books: Books, on: date) -> Result | None:
    """That of the date. Failing that, the last before it, while the config still has a test."""
    tests = books.results["adequacy"]
    days = [day for day in tests if day == on or (day < on and books.config.settings.adequacy)]
    return tests[max(days)] if days else None


def adequacy_controls(books: Books, on: date, is_stale: bool) -> Iterator[Control]:
    """`is_stale` is whether the date's own test differs from today's inputs."""
    test = latest_test(books, on)
    if test and test.date == on:
        yield from _against_the_books(books, test, is_stale)
        return
    if books.config.settings.adequacy and is_due(books.config, dates_held(books.config), on):
        yield _untested(books, on)
    if test:
        # An adjustment holds for its date alone, and only a new test may release an additional reserve.
        entities = set(books.balances(on)["entity"])
        for basis, least in _least_by_basis(books, on, test).items():
            short = {name: amount for name, amount in least.items() if amount > 0 and name in entities}
            yield from _held(books, on, test, basis, short)


def _untested(books: Books, on: date) -> Control:
    name = f"Cash-flow test at {on}"
    if why := excuse(books.config, on):
        return Control(name, why, "none")
    advice = f"none; run dewitt adequacy with --date {on}, or if the tests begin later, set close.tested_from"
    return Control(name, "published", advice, passed=False)


def _against_the_books(books: Books, test: Result, is_stale: bool) -> Iterator[Control]:
    on, basis = test.date, tested_basis(test)
    valuation, redo = books.results["valuation"][on], how_to_redo(books.config.output, on)
    if is_stale or books.altered_files(test.job, on):
        name = f"Adjustments on {basis}, against the additional reserve of {on}"
        yield Control(
            name, "a current cash-flow test", "one whose inputs or files have changed", passed=False
        )
        return
    if basis not in valuation.about.bases:
        advice = f"none; use dewitt value with {redo}"
        yield Control(f"Cash-flow test at {on}", f"a valuation on {basis}", advice, passed=False)
        return
    opinion = test.table("opinion")
    tested = dict(zip(opinion["entity"], opinion["reserve"], strict=True))
    retained, allowed = _retained(books, valuation, basis), _rounding_allowed(valuation, basis)
    for entity in sorted({*tested, *(name for name, amount in retained.items() if amount)}):
        name = f"Reserve in the cash-flow test, against that retained on {basis}: {entity}"
        reserve = retained.get(entity, ZERO)
        is_tied = entity in tested and abs(tested[entity] - reserve) <= allowed
        found = tested.get(entity, f"none; use dewitt adequacy with {redo}")
        yield Control(name, f"{reserve}, within {allowed}", found, is_tied)
    for name, least in _least_by_basis(books, on, test).items():
        yield from _held(books, on, test, name, least)


def _least_by_basis(books: Books, on: date, test: Result) -> dict[str, dict[str, Decimal]]:
    """By entity, the least adjustments on the tested basis, and on any that holds the VM-22 reserve in its place.

    The amount needed does not depend on the reserve, so what VM-22 adds to the one tested counts towards it.
    """
    tested, valuation = tested_basis(test), books.results["valuation"].get(test.date)
    found = {tested: least_adjustments(test.table("opinion"))}
    for basis in (name for name, of in books.config.at(on).vm22_bases.items() if of == tested):
        held, formulaic = {}, {}
        if valuation and basis in valuation.about.bases:
            held, formulaic = _retained(books, valuation, basis), _retained(books, valuation, tested)
        found[basis] = {
            entity: least + formulaic.get(entity, ZERO) - held.get(entity, ZERO)
            for entity, least in found[tested].items()
        }
    return found


def _held(
    books: Books, on: date, test: Result, basis: str, least_by_entity: dict[str, Decimal]
) -> Iterator[Control]:
    booked = adjustments_by_entity(books.balances(on), basis)
    for entity, least in least_by_entity.items():
        name = f"Adjustments on {basis}, against the additional reserve of {test.date}: {entity}"
        amount = booked.get(entity, ZERO)
        found = amount if amount >= least else f"{amount}; book {least - amount} more in close.adjustments"
        yield Control(name, f"{least} or more", found, amount >= least)


def _retained(books: Books, valuation: Result, basis: str) -> dict[str, Decimal]:
    reserves = books.sums("valuation", valuation.date).rename(columns={"amount": "reserve"})
    return retained_by_entity(reserves, books.by_config_entity(valuation, "ceded"), basis).to_dict()


def _rounding_allowed(valuation: Result, basis: str) -> Decimal:
    """Each job rounds every record, and the valuation then rounds each treaty's part.

    Half of an odd number of cents is always rounded up, so these errors need not cancel.
    """
    tables = (valuation.table(name) for name in ("summary", "ceded") if name in valuation.tables)
    return _CENT * sum(int(each.loc[each["basis"] == basis, "records"].sum()) for each in tables)
