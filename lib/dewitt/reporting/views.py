"""Results as the small tables that people read. The terminal, the page and the workbooks all show these."""

from collections.abc import Sequence

import pandas as pd

from dewitt.jobs.registry import JOBS
from dewitt.reporting.display import SUMMED, Header, View, money_columns
from dewitt.results.balances import gross_by_basis
from dewitt.results.lines import LINES
from dewitt.results.result import Result, has_entities
from dewitt.results.schemas import ZERO
from dewitt.results.tables import REJECTS, Table, heading_of


def declared(job: str, table: str) -> Table:
    return {each.name: each for each in JOBS[job].tables}[table]


def view_of(table: Table, rows: pd.DataFrame, title: str, note: str = "", /, **headers: Header) -> View:
    """Each column has the label and the unit that `table` declares, unless `headers` gives it others."""
    known = {name: (column.label, column.unit) for name, column in table.columns.items()} | headers
    columns = [known.get(name, (heading_of(name), "text")) for name in rows]
    return View(title, columns, rows.astype(object).to_numpy().tolist(), note=note)


def summed_view(table: Table, rows: pd.DataFrame, keys: Sequence[str], title: str, note: str = "") -> View:
    """The columns that are money or counts, added up by the keys."""
    figures = [name for name, each in table.columns.items() if name in rows and each.unit in SUMMED]
    return view_of(table, rows.groupby(list(keys), sort=False, as_index=False)[figures].sum(), title, note)


def headlines(result: Result) -> list[View]:
    """The tables that a job declares to sum up its result, or else its first. Any job can be shown by these."""
    tables = [each for each in JOBS[result.job].tables if each.name in result.about.tables]
    found = []
    for table in [each for each in tables if each.headline is not None] or tables[:1]:
        rows, title = result.table(table.name), f"{table.title} at {result.date}"
        keys = [key for key in table.headline or () if key in rows]
        found.append(summed_view(table, rows, keys, title) if keys else view_of(table, rows, title))
    return found


def by_basis(table: pd.DataFrame, key: str, figure: str, bases: Sequence[str]) -> pd.DataFrame:
    """Exact sums of a figure, with a row for each value of the key and a column for each basis."""
    sums = table.groupby([key, "basis"])[figure].sum().unstack(fill_value=ZERO)
    return sums.reindex(columns=list(bases), fill_value=ZERO)


def reserves_by(valuation: Result, key: str, label: str | None = None) -> View:
    title = f"Reserves by {label or key.replace('_', ' ')} at {valuation.date}"
    return reserves_view(valuation.table(), valuation.about.bases, key, title, label)


def reserves_view(
    summary: pd.DataFrame, bases: Sequence[str], key: str, title: str, label: str | None = None
) -> View:
    """A valuation's summary by one key: the size of the book, and its reserve on each basis."""
    sizes = ["records", "annual_income", *["single_payments"] * any(summary.get("single_payments", ()))]
    book = summary[summary["basis"].isin(bases[:1])].groupby(key)[sizes].sum()
    rows = book.join(by_basis(summary, key, "reserve", bases).add_prefix("basis ")).reset_index(names=key)
    headers = {key: (label or heading_of(key), "text")} | {f"basis {name}": (name, "money") for name in bases}
    return view_of(declared("valuation", "summary"), rows, title, "", **headers).with_total()


def history(valuations: Sequence[Result]) -> View:
    """A basis that a date lacks is left empty there."""
    bases = list(dict.fromkeys(name for each in reversed(valuations) for name in each.about.bases))
    rows = [[each.date, each.counts["valued"], *map(gross_by_basis(each).get, bases)] for each in valuations]
    columns = [("Date", "date"), ("Records", "count"), *money_columns(*bases)]
    return View("Reserves by valuation date", columns, rows)


def side_by_side(valuation: Result) -> View:
    totals = gross_by_basis(valuation)
    lead, first = next(iter(totals.items()))
    rows = [
        [name, total, total - first, float(total / first) if first else None]
        for name, total in totals.items()
    ]
    columns = [("Basis", "text"), *money_columns("Reserve", f"Over {lead}"), ("Ratio", "percent")]
    return View("The bases side by side", columns, rows)


def line_totals(rollforward: Result) -> pd.DataFrame:
    """A row for each line, and a column for each basis."""
    totals = by_basis(rollforward.table(), "line", "amount", rollforward.about.bases)
    lines = [
        line for line in LINES if line not in ("opening_correction", "vm22_change") or line in totals.index
    ]
    return totals.reindex(lines, fill_value=ZERO)


def movement(rollforward: Result) -> View:
    summary, bases = rollforward.table(), rollforward.about.bases
    records = summary[summary["basis"] == bases[0]].groupby("line")["records"].sum()
    lines = line_totals(rollforward).itertuples(name=None)
    rows = [[LINES[line], records.get(line, 0), *amounts] for line, *amounts in lines]
    title = f"Movement from {rollforward.about.opening_date} to {rollforward.date}"
    return View(title, [("Line", "text"), ("Records", "count"), *money_columns(*bases)], rows, total=True)


def largest_movements(rollforward: Result, table: str, title: str, most: int) -> View:
    lead, rows = rollforward.about.bases[0], rollforward.table(table)
    rows = rows[rows["basis"] == lead]
    columns = ["contract_id", *["benefit_id"] * any(rows["benefit_id"]), "block", "line", "amount"]
    shown = rows.assign(line=rows["line"].map(LINES))[columns].head(most)
    note = f"The first {most} of {len(rows):,} in {table}.csv." if len(rows) > most else ""
    return view_of(declared("rollforward", table), shown, title, note, amount=(lead, "money")).exact()


def actual_to_expected(study: Result, by: Sequence[str], basis: str | None = None) -> View:
    """On every basis, or on one."""
    rows, title = study.table("ratios"), f"Actual to expected deaths, {study.about.opens} to {study.date}"
    rows["group"] = (rows["by"] + " " + rows["value"]).replace("total all", "all lives")
    figures = ["exposure", "deaths", "expected_deaths", "ratio", "low", "high", "credibility", "income_ratio"]
    rows = rows.loc[rows["by"].isin(by), ["basis", "group", *figures]]
    if basis:
        rows, title = rows[rows["basis"] == basis].drop(columns="basis"), f"{title}, {basis}"
    note = f"Low and high bound the {study.about.confidence:.0%} confidence interval."
    return view_of(declared("study", "ratios"), rows, title, note, ratio=("A/E", "percent"))


def rejects_by_reason(rejects: pd.DataFrame, title: str) -> View:
    """The commonest reason comes first."""
    incomes = rejects.fillna({"annual_income": ZERO}).groupby("reason")["annual_income"]
    rows = incomes.agg(records="size", annual_income="sum").sort_values("records", ascending=False)
    return view_of(REJECTS, rows.reset_index(), title, records=("Records", "count")).exact()


def extra_groups(valuation: Result) -> list[str]:
    """The entity, and the config's `group_by`, which lies between the summary's cohort and its figures."""
    columns = list(valuation.about.tables["summary"])
    groups = columns[columns.index("cohort") + 1 : columns.index("records")]
    return ["entity", *groups] if has_entities(valuation) else groups
