"""Results as the small tables that people read. The terminal, the page and the workbook all show these."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dewitt.reporting.display import View
from dewitt.reporting.house_style import heading_of
from dewitt.results.balances import gross_by_basis
from dewitt.results.lines import LINES
from dewitt.results.result import Result, has_entities
from dewitt.results.schemas import ZERO


def sums(table: pd.DataFrame, rows: str, columns: str, values: str, order: Sequence[Any]) -> pd.DataFrame:
    """Exact sums, with a column for each of `order`."""
    cells = (
        table.groupby([rows, columns])[values].sum().unstack(fill_value=ZERO)
        if len(table)
        else pd.DataFrame()
    )
    return cells.reindex(columns=list(order), fill_value=ZERO)


def with_total(rows: Sequence[Sequence[Any]], width: int, labels: int = 1) -> list[Sequence[Any]]:
    return [
        *rows,
        ["Total", *[""] * (labels - 1), *(sum(row[place] for row in rows) for place in range(labels, width))],
    ]


def reserves_by(valuation: Result, key: str, label: str | None = None) -> View:
    summary, bases = valuation.table(), valuation.manifest["bases"]
    singles = ["single_payments"] if any(summary.get("single_payments", ())) else []
    book = summary[summary["basis"] == bases[0]].groupby(key)[["records", "annual_income", *singles]].sum()
    rows = list(
        book.join(sums(summary, key, "basis", "reserve", bases).add_prefix("basis ")).itertuples(name=None)
    )
    columns = [
        (label or heading_of(key), "text"),
        ("Records", "count"),
        ("Annual income", "money"),
        *[("Single payments", "money")] * len(singles),
        *((name, "money") for name in bases),
    ]
    return View(
        f"Reserves by {label or key.replace('_', ' ')} at {valuation.date}",
        columns,
        with_total(rows, len(columns)),
        total=True,
    )


def history(valuations: Sequence[Result]) -> View:
    """A basis that a date lacks is left empty there."""
    bases = list(dict.fromkeys(name for each in reversed(valuations) for name in each.manifest["bases"]))
    rows = [[each.date, each.counts["valued"], *map(gross_by_basis(each).get, bases)] for each in valuations]
    return View(
        "Reserves by valuation date",
        [("Date", "date"), ("Records", "count"), *((name, "money") for name in bases)],
        rows,
    )


def side_by_side(valuation: Result) -> View:
    totals = gross_by_basis(valuation)
    lead, first = next(iter(totals.items()))
    rows = [
        [name, total, total - first, float(total / first) if first else None]
        for name, total in totals.items()
    ]
    return View(
        "The bases side by side",
        [("Basis", "text"), ("Reserve", "money"), (f"Over {lead}", "money"), ("Ratio", "percent")],
        rows,
    )


def line_totals(rollforward: Result) -> pd.DataFrame:
    """A row for each line, and a column for each basis."""
    totals = sums(rollforward.table(), "line", "basis", "amount", rollforward.manifest["bases"])
    lines = [line for line in LINES if line != "opening_correction" or line in totals.index]
    return totals.reindex(lines, fill_value=ZERO)


def movement(rollforward: Result) -> View:
    summary, bases = rollforward.table(), rollforward.manifest["bases"]
    records = summary[summary["basis"] == bases[0]].groupby("line")["records"].sum()
    rows = [
        [LINES[line], records.get(line, 0), *cells]
        for line, *cells in line_totals(rollforward).itertuples(name=None)
    ]
    title = f"Movement from {rollforward.manifest['opening_date']} to {rollforward.date}"
    return View(
        title,
        [("Line", "text"), ("Records", "count"), *((name, "money") for name in bases)],
        rows,
        total=True,
    )


def largest_movements(rollforward: Result, table: str, title: str, most: int | None = None) -> View:
    rows = rollforward.table(table)
    lead = rollforward.manifest["bases"][0]
    rows = rows[rows["basis"] == lead]
    headers = {"contract_id": "Contract", "benefit_id": "Benefit", "block": "Block", "line": "Line"}
    if (rows["benefit_id"] == "").all():
        del headers["benefit_id"]
    columns = [*((header, "text") for header in headers.values()), (lead, "money")]
    cells = rows.assign(line=rows["line"].map(LINES))[[*headers, "amount"]].to_numpy().tolist()
    cut = most is not None and len(cells) > most
    return View(
        title,
        columns,
        cells[:most],
        note=f"The first {most} of {len(cells):,} in {table}.csv." if cut else "",
        is_exact=True,
    )


def actual_to_expected(study: Result, by: Sequence[str], basis: str | None = None) -> View:
    table = study.table("ratios")
    table = table[table["by"].isin(by) & (table["basis"] == basis if basis else True)]
    level = f"{study.manifest['confidence']:.0%}"
    figures = {
        "exposure": ("Years", "count"),
        "deaths": ("Deaths", "count"),
        "expected_deaths": ("Expected", "number"),
        "ratio": ("A/E", "percent"),
    }
    figures |= {
        "low": ("Low", "percent"),
        "high": ("High", "percent"),
        "credibility": ("Credibility", "percent"),
        "income_ratio": ("By income", "percent"),
    }
    groups = (table["by"] + " " + table["value"]).replace("total all", "all lives")
    rows = table.assign(group=groups)[[*([] if basis else ["basis"]), "group", *figures]].to_numpy().tolist()
    title = f"Actual to expected deaths, {study.manifest['from']} to {study.date}" + (
        f", {basis}" if basis else ""
    )
    return View(
        title,
        [*([] if basis else [("Basis", "text")]), ("Group", "text"), *figures.values()],
        rows,
        note=f"Low and high bound the {level} confidence interval.",
    )


def extra_groups(valuation: Result) -> list[str]:
    """The entity, and the config's `group_by`, which lies between the summary's cohort and its figures."""
    columns = list(valuation.manifest["tables"]["summary"])
    return ["entity"] * has_entities(valuation) + columns[
        columns.index("cohort") + 1 : columns.index("records")
    ]
