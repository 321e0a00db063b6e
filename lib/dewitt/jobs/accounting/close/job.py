"""One date's close as a draft of its result."""

from datetime import date

from dewitt.core.findings import Code, finding, findings_in, judged, ranked
from dewitt.jobs.accounting.close.adjustments import left_out, unapproved
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.controls import controls_at, controls_table, results_at
from dewitt.jobs.accounting.close.gaap import not_journalled
from dewitt.jobs.accounting.close.journal import journal
from dewitt.jobs.accounting.close.ledger import correction, opening
from dewitt.jobs.accounting.close.rbc import rbc_at
from dewitt.results.balances import BALANCES, totals
from dewitt.results.writing import Draft


def _year_opened_with(books: Books, on: date) -> dict[str, list[str]]:
    """By entity, the BALANCES that the statement starts from. If they change, the close is made again."""
    if not books.rollforwards(on) or (first := books.periods(on)[0][0]) not in books.results["valuation"]:
        return {}
    rows = books.as_booked(first)[0]
    rows = totals([rows[rows["basis"] == books.config.settings.statement_basis]], ["entity"], BALANCES)
    return {entity: list(map(str, amounts)) for entity, *amounts in rows.itertuples(index=False)}


def draft_close(books: Books, on: date) -> Draft:
    config, balances, gaap = books.config, books.balances(on), books.gaap(on)
    opened, corrected = opening(books, on), correction(books, on, [balances, gaap])
    controls, adjustments = controls_at(books, on), books.adjustments(on)
    rbc, of_rbc = rbc_at(books, on)
    findings = [
        finding(
            Code.CONTROL_FAILED,
            f"{each.control}: expected {each.expected}, and found {str(each.found).rstrip('.')}.",
        )
        for each in controls
        if not each.passed
    ]
    findings += [*unapproved(adjustments), *left_out(books, on), *findings_in(config.ledgers.audits)]
    findings += [*books.unreported(on).findings, *not_journalled(balances, gaap, books.ever_signed), *of_rbc]
    tables = {
        "balances": balances,
        **({"gaap": gaap} if config.settings.gaap else {}),
        "year_to_date": books.year_to_date(on),
        "journal": journal(config, on, [opened], [balances, gaap]),
        **({} if corrected is None else {"correction": corrected}),
        "opening": opened,
        "controls": controls_table(controls),
        "adjustments": books.adjustments_table(on),
        **rbc,
    }
    read = [*results_at(books, on), *books.rollforwards(on)]
    details = {
        "bases": books.results["valuation"][on].about.bases,
        "statement": config.settings.statement_basis,
        "year_opened_with": _year_opened_with(books, on),
        "results": {f"{each.job}/{each.date}": each.about.created for each in read},
    }
    findings = ranked(judged(findings, on, config.settings.accept), None)
    return Draft(tables, {}, findings, details, audits=config.ledgers.audits)
