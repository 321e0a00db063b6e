"""A projection and a simulation as the tables that people read."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import pandas as pd

from dewitt.core.errors import counted
from dewitt.reporting.display import Cell, View
from dewitt.reporting.views import sums, with_total
from dewitt.results.result import Result, pieces_of
from dewitt.results.schemas import ZERO

BUSINESSES = {"in_force": "In force", "new": "New"}
PROFIT_LINES = {
    "premiums": "Premiums",
    "income": "Investment income",
    "benefits": "Benefits",
    "expenses": "Expenses",
    "reserve_change": "Change in reserve",
    "profit": "Profit",
}


def with_sales(projection: Result) -> str:
    """What to add to the title of a figure that has any new business in it."""
    is_open = any(each["role"] == "file of model points" for each in projection.manifest["inputs"])
    return ", with new sales" if is_open else ""


def _of_the_in_force(projection: Result) -> tuple[pd.DataFrame, str]:
    """Its risk figures, and what to call them. Release 1 did not keep its sales apart."""
    if "risk_by_business" not in projection.tables:
        return projection.table("risk"), with_sales(projection)
    return projection.table("risk_by_business").query("business == 'in_force'"), " of the in-force"


def _owners(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    return {name: (name.capitalize(), "text") for name in ("entity", "block") if name in table}


def _view(title: str, table: pd.DataFrame, columns: dict[str, tuple[str, str]], note: str = "") -> View:
    return View(title, list(columns.values()), table[list(columns)].to_numpy().tolist(), note=note)


def _stops(table: pd.DataFrame) -> str:
    days = table["stops_at"].dropna()
    return (
        f" It stops at {days.iloc[0]}, with the projection, and leaves out what comes after."
        if len(days)
        else ""
    )


def _base_scenario(projection: Result, table: str, keys: list[str], figures: list[str]) -> pd.DataFrame:
    """Its sums over all groups. It comes first in the table, which may be far too long to hold."""
    parts = []
    for piece in pieces_of(projection, table, ["scenario", *keys, *figures]):
        own = piece[piece["scenario"] == "base"]
        parts.append(own.groupby(keys, as_index=False)[figures].sum())
        if len(own) < len(piece):
            break
    return pd.concat(parts)


def run_off(projection: Result, every_years: int = 1) -> View:
    """The unshocked run. Each row has the benefits since the row before."""
    flows = _base_scenario(projection, "cash_flows", ["period_end"], ["benefits"])
    counts = _base_scenario(projection, "reserves", ["valuation_date"], ["records"])
    bases = projection.manifest["bases"]
    per_year = {"year": 1, "quarter": 4, "month": 12}[projection.manifest["step"]]
    base = projection.table("comparison").query("scenario == 'base'")
    held = sums(base, "valuation_date", "basis", "reserve", bases)
    records = counts.groupby("valuation_date")["records"].sum().reindex(held.index, fill_value=0) / len(bases)
    paid = flows.groupby("period_end")["benefits"].sum().reindex(held.index, fill_value=ZERO).cumsum()
    dates = sorted({*held.index[:: per_year * every_years], *held.index[-1:]})
    rows = [
        [day, records[day], paid[day] - paid[before] if before else None, *held.loc[day]]
        for before, day in zip([None, *dates], dates, strict=False)
    ]
    columns = [
        ("Date", "date"),
        ("Records", "count"),
        ("Benefits since", "money"),
        *((name, "money") for name in bases),
    ]
    return View(f"Run-off on {projection.manifest['experience']}{with_sales(projection)}", columns, rows)


def adequacy(projection: Result) -> View:
    table = projection.table("adequacy")
    rows = table.assign(first_shortfall=[day or "never" for day in table["first_shortfall"]])
    columns = [
        ("Scenario", "text"),
        ("Basis", "text"),
        ("At the start", "percent"),
        ("First falls short", "date"),
        ("Over time", "percent"),
    ]
    return View(
        f"Each basis against the reserve on the experience{with_sales(projection)}",
        columns,
        rows.to_numpy().tolist(),
        note="Over time is the ratio of the reserves summed by Simpson's rule.",
    )


def scenarios(projection: Result) -> View:
    table, whose = _of_the_in_force(projection)
    totals = table.groupby("scenario", sort=False)[["present_value", "change"]].sum()
    rows = [
        [name, value, change, float(change / (value - change)) if value != change else None]
        for name, value, change in totals.itertuples(name=None)
    ]
    return View(
        f"Scenarios{whose}",
        [("Scenario", "text"), ("Present value", "money"), ("Change", "money"), ("Change %", "rate")],
        rows,
    )


def risk(projection: Result) -> View:
    table, whose = _of_the_in_force(projection)
    columns = {
        "present_value": ("Present value", "money"),
        "macaulay_duration": ("Duration", "number"),
        "modified_duration": ("Modified", "number"),
        "convexity": ("Convexity", "number"),
    }
    return _view(f"Interest risk{whose}", table.query("scenario == 'base'"), _owners(table) | columns)


def key_rates(projection: Result) -> View:
    table = projection.table("key_rates")
    owners, terms = _owners(table), table["term"].unique()
    rows = [[*key, *own["duration"]] for key, own in table.groupby(list(owners), sort=False)]
    return View(
        "Key-rate durations of the in-force",
        [*owners.values(), *((counted(term, "year"), "number") for term in terms)],
        rows,
        note="Each row adds up to its modified duration.",
    )


def profit_by_year(projection: Result) -> pd.DataFrame:
    """The unshocked run, by business and the calendar year in which each period ends."""
    table = _base_scenario(projection, "profit", ["business", "period_end"], list(PROFIT_LINES))
    years = pd.Series([day.year for day in table["period_end"]], table.index, name="year")
    return table.groupby(["business", years])[list(PROFIT_LINES)].sum().reset_index()


def profit(projection: Result) -> View:
    table = profit_by_year(projection)
    rows = [[BUSINESSES[business], str(year), *figures] for business, year, *figures in table.to_numpy()]
    columns = [("Business", "text"), ("Year", "text"), *((name, "money") for name in PROFIT_LINES.values())]
    title = f"Profit by year, holding the reserve on {projection.manifest['profit']['reserve']}"
    return View(title, columns, with_total(rows, len(columns), labels=2), total=True)


def profit_summary(projection: Result) -> View:
    table = projection.table("profit_summary").query("scenario == 'base'")
    columns = {
        "business": ("Business", "text"),
        **_owners(table),
        "present_value": ("Present value", "money"),
    }
    if with_sales(projection):
        columns |= {"margin": ("Margin", "rate"), "strain": ("Strain", "money"), "return": ("Return", "rate")}
    note = f"Discounted at {projection.manifest['profit']['discount']:.2%}.{_stops(table)}"
    view = _view("Present value of profits", table.replace({"business": BUSINESSES}), columns, note)
    total = {"business": "Total", "present_value": sum(table["present_value"], ZERO)}
    return replace(view, rows=[*view.rows, [total.get(name, "") for name in columns]], total=True)


def capital(projection: Result) -> View:
    settings, held = projection.manifest["capital"], projection.table("capital")
    margins = projection.table("risk_margin").merge(held[held["valuation_date"] == projection.date])
    most = held.groupby(["scenario", "business"])["capital"].max().rename("most")
    columns = {
        "scenario": ("Scenario", "text"),
        "business": ("Business", "text"),
        "capital": ("Capital now", "money"),
        "most": ("At its highest", "money"),
        "risk_margin": ("Risk margin", "money"),
    }
    note = (
        f"Capital is the reserve on {settings['shocked']} less that on {settings['base']}. "
        f"The margin pays {settings['cost']:.2%} a year on it.{_stops(margins)}"
    )
    rows = margins.join(most, on=["scenario", "business"]).replace({"business": BUSINESSES})
    return _view("Capital and the risk margin", rows, columns, note)


def distribution(simulation: Result) -> View:
    figures = {"best_estimate": "Best estimate", "mean": "Mean", "standard_deviation": "Standard deviation"}
    figures |= {"p70": "70%", "p95": "95%", "p995": "99.5%", "cte70": "CTE 70"}
    columns = [("Block", "text"), *((header, "money") for header in figures.values())]
    *blocks, total = simulation.table()[["block", *figures]].to_numpy().tolist()
    manifest = simulation.manifest
    return View(
        f"The value on {manifest['bases'][0]}, over {counted(manifest['paths'], 'path')}",
        columns,
        [*blocks, ["Total", *total[1:]]],
        total=True,
        note="Gross of reinsurance. The total has a distribution of its own, so its percentiles are not sums.",
    )


def trend_and_chance(simulation: Result) -> View:
    def row(block: str, trend: Decimal, chance: Decimal) -> list[Cell]:
        variance = trend**2 + chance**2
        shares = [float(each**2 / variance) if variance else None for each in (trend, chance)]
        return ["Total" if block == "total" else block, trend, chance, *shares]

    table, manifest = (
        simulation.table()[["block", "trend_deviation", "chance_deviation"]],
        simulation.manifest,
    )
    model = f"The trend model is {manifest['model']}" if manifest["model"] else "There is no trend model"
    return View(
        "How much of the spread is trend, and how much chance",
        [
            ("Block", "text"),
            ("Trend", "money"),
            ("Chance", "money"),
            ("Trend's share", "percent"),
            ("Chance's share", "percent"),
        ],
        [row(*each) for each in table.to_numpy()],
        total=True,
        note="The amounts are standard deviations, and the shares are of the variance. "
        + ": ".join(filter(None, [model, manifest["model_note"].rstrip(".")]))
        + ("." if manifest["random_deaths"] else ". No deaths were drawn."),
    )


def model_office(projection: Result) -> Iterator[View]:
    """Those of the profit and the capital that the config asked for."""
    if "profit" in projection.tables:
        yield profit_summary(projection)
    if "capital" in projection.tables:
        yield capital(projection)
