"""One date's close as a draft of its result."""

from datetime import date

from dewitt.core.findings import Code, finding, findings_in, judged, ranked
from dewitt.jobs.accounting.close.adjustments import left_out, unapproved
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.controls import controls_at, controls_table, results_at
from dewitt.jobs.accounting.close.gaap import not_journalled
from dewitt.jobs.accounting.close.journal import journal
from dewitt.jobs.accounting.close.ledger import correction, opening
from dewitt.results.writing import Draft


def draft_close(books: Books, on: date) -> Draft:
    config, balances, gaap = books.config, books.balances(on), books.gaap(on)
    opened, corrected = opening(books, on), correction(books, on, [balances, gaap])
    controls, adjustments = controls_at(books, on), books.adjustments(on)
    findings = [
        finding(
            Code.CONTROL_FAILED,
            f"{each.control}: expected {each.expected}, and found {str(each.found).rstrip('.')}.",
        )
        for each in controls
        if not each.passed
    ]
    findings += [*unapproved(adjustments), *left_out(books, on), *findings_in(config.ledgers.audits)]
    findings += [*books.unreported(on).findings, *not_journalled(balances, gaap)]
    tables = {
        "balances": balances,
        **({"gaap": gaap} if config.settings.gaap else {}),
        "year_to_date": books.year_to_date(on),
        "journal": journal(config, on, [opened], [balances, gaap]),
        **({} if corrected is None else {"correction": corrected}),
        "opening": opened,
        "controls": controls_table(controls),
        "adjustments": books.adjustments_table(on),
    }
    read = [*results_at(books, on), *books.rollforwards(on)]
    details = {
        "bases": books.results["valuation"][on].about.bases,
        "statement": config.settings.statement_basis,
        "results": {f"{each.job}/{each.date}": each.about.created for each in read},
    }
    findings = ranked(judged(findings, on, config.settings.accept), None)
    return Draft(tables, {}, findings, details, audits=config.ledgers.audits)
