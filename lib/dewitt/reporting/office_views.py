"""A projection and a simulation as the tables that people read."""

from dataclasses import replace

import pandas as pd

from dewitt.core.errors import counted
from dewitt.reporting.display import View, money_columns
from dewitt.reporting.views import by_basis, declared, view_of
from dewitt.results.result import Result, pieces_of
from dewitt.results.schemas import ZERO


def with_sales(projection: Result) -> str:
    """What to add to the title of a figure that has any new business in it."""
    is_open = any(each.role == "file of model points" for each in projection.about.inputs)
    return ", with new sales" if is_open else ""


def _risk_of_the_in_force(projection: Result) -> tuple[pd.DataFrame, str]:
    """The rows, and what to add to their title. A stored result may have only `risk`, which includes any sales."""
    if "risk_by_business" not in projection.tables:
        return projection.table("risk"), with_sales(projection)
    return projection.table("risk_by_business").query("business == 'in_force'"), " of the in-force"


def entity_and_block(table: pd.DataFrame) -> list[str]:
    return [name for name in ("entity", "block") if name in table]


def base_scenario(projection: Result, table: str, keys: list[str], figures: list[str]) -> pd.DataFrame:
    """The base scenario's sums by the keys. Its rows come first in the table, which may be far too long to hold."""
    parts = []
    for piece in pieces_of(projection, table, ["scenario", *keys, *figures]):
        base = piece[piece["scenario"] == "base"]
        parts.append(base.groupby(keys, as_index=False)[figures].sum())
        if len(base) < len(piece):
            break
    return pd.concat(parts)


def run_off(projection: Result, every_years: int = 1) -> View:
    """The unshocked run. Each row has the benefits since the row before."""
    flows = base_scenario(projection, "cash_flows", ["period_end"], ["benefits"])
    counts = base_scenario(projection, "reserves", ["valuation_date"], ["records"])
    bases = projection.about.bases
    per_year = {"year": 1, "quarter": 4, "month": 12}[projection.about.step]
    base = projection.table("comparison").query("scenario == 'base'")
    held = by_basis(base, "valuation_date", "reserve", bases)
    records = counts.groupby("valuation_date")["records"].sum().reindex(held.index, fill_value=0) / len(bases)
    paid = flows.groupby("period_end")["benefits"].sum().reindex(held.index, fill_value=ZERO).cumsum()
    dates = sorted({*held.index[:: per_year * every_years], *held.index[-1:]})
    rows = [
        [day, records[day], paid[day] - paid[before] if before else None, *held.loc[day]]
        for before, day in zip([None, *dates], dates, strict=False)
    ]
    columns = [("Date", "date"), ("Records", "count"), *money_columns("Benefits since", *bases)]
    return View(f"Run-off on {projection.about.experience}{with_sales(projection)}", columns, rows)


def adequacy(projection: Result) -> View:
    table = projection.table("adequacy")
    rows = table.assign(first_shortfall=[day or "never" for day in table["first_shortfall"]])
    title = f"Each basis against the reserve on the experience{with_sales(projection)}"
    note = "The last column is the ratio of the reserves summed by Simpson's rule."
    return view_of(declared("projection", "adequacy"), rows, title, note)


def scenarios(projection: Result) -> View:
    table, whose = _risk_of_the_in_force(projection)
    totals = table.groupby("scenario", sort=False)[["present_value", "change"]].sum()
    rows = [
        [name, value, change, float(change / (value - change)) if value != change else None]
        for name, value, change in totals.itertuples(name=None)
    ]
    columns = [("Scenario", "text"), *money_columns("Present value", "Change"), ("Change %", "rate")]
    return View(f"Scenarios{whose}", columns, rows)


def risk(projection: Result) -> View:
    table, whose = _risk_of_the_in_force(projection)
    figures = ["present_value", "macaulay_duration", "modified_duration", "convexity"]
    rows = table.query("scenario == 'base'")[[*entity_and_block(table), *figures]]
    return view_of(declared("projection", "risk_by_business"), rows, f"Interest risk{whose}")


def key_rates(projection: Result) -> View:
    table = projection.table("key_rates")
    keys, terms = entity_and_block(table), [counted(term, "year") for term in table["term"].unique()]
    rows = [[*key, *block["duration"]] for key, block in table.groupby(keys, sort=False)]
    columns = [*((key.capitalize(), "text") for key in keys), *((term, "number") for term in terms)]
    note = "Each row adds up to its modified duration."
    return View("Key-rate durations of the in-force", columns, rows, note=note)


def _by_block(simulation: Result) -> pd.DataFrame:
    """The summary, whose last row is the total."""
    table = simulation.table()
    return table.assign(block=[*table["block"][:-1], "Total"])


def distribution(simulation: Result) -> View:
    rows = _by_block(simulation).drop(columns=["p50", "trend_deviation", "chance_deviation"])
    title = f"The value on {simulation.about.bases[0]}, over {counted(simulation.about.paths, 'path')}"
    note = "Gross of reinsurance. The total has a distribution of its own, so its percentiles are not sums."
    return replace(view_of(declared("simulation", "summary"), rows, title, note), total=True)


def variance_shares(simulation: Result) -> pd.DataFrame:
    """The summary, with the shares of each block's variance that are `trend` and `chance`."""
    table = _by_block(simulation)
    trend, chance = (table[f"{name}_deviation"].astype(float) ** 2 for name in ("trend", "chance"))
    return table.assign(trend=trend / (trend + chance), chance=chance / (trend + chance))


def trend_and_chance(simulation: Result) -> View:
    rows = variance_shares(simulation)[["block", "trend_deviation", "chance_deviation", "trend", "chance"]]
    shares, about = [("Trend's share", "percent"), ("Chance's share", "percent")], simulation.about
    model = f"The trend model is {about.model}" if about.model else "There is no trend model"
    note = "The amounts are standard deviations, and the shares are of the variance. "
    note += ": ".join(filter(None, [model, about.model_note.rstrip(".")]))
    note += "." if about.random_deaths else ". No deaths were drawn."
    columns = [("Block", "text"), *money_columns("Trend", "Chance"), *shares]
    title = "How much of the spread is trend, and how much chance"
    return View(title, columns, rows.to_numpy().tolist(), total=True, note=note)
