"""A projection's profit, tax and capital as the tables that people read.

A stored projection may have no tax, no distributable earnings and nothing retained.
"""

from collections.abc import Iterator

import pandas as pd

from dewitt.core.errors import listed
from dewitt.reporting.display import View
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.office_views import base_scenario, entity_and_block, with_sales
from dewitt.reporting.scenario_words import percent
from dewitt.reporting.views import declared, view_of
from dewitt.results.result import Result

BUSINESSES = {"in_force": "In force", "new": "New"}
_TABLES = {"Gross": "profit", "Retained": "retained_profit"}
_SUMMARY = declared("projection", "profit_summary")
_VALUES = {"present_value": "Profit before tax", "distributable_value": "Distributable earnings"}
_NO_REASON_KEPT = "There is not exactly one rate at which the profits are worth 0."


def shares(projection: Result) -> list[str]:
    """Gross, and Retained too if a treaty takes any of the business."""
    if "retained_profit" not in projection.tables:
        return ["Gross"]
    gross, retained = (projection.about.files[f"{name}.csv"].sha256 for name in _TABLES.values())
    return ["Gross"] if gross == retained else list(_TABLES)


def _summary(projection: Result, whose: str = "Gross") -> pd.DataFrame:
    return projection.table(f"{_TABLES[whose]}_summary").replace({"business": BUSINESSES})


def _stops(table: pd.DataFrame) -> str:
    if days := table["stops_at"].dropna().tolist():
        return f" It stops at {days[0]}, with the projection, and leaves out what comes after."
    return ""


def values_by_scenario(projection: Result) -> pd.Series:
    return _summary(projection).groupby("scenario", sort=False)["present_value"].sum()


def verdict(projection: Result, style: HouseStyle) -> str:
    """The in-force and any sales are judged apart, so that neither hides a loss on the other."""
    sentences = []
    for business, rows in _summary(projection).groupby("business", sort=False):
        values = rows.groupby("scenario", sort=False)["present_value"].sum()
        base, others = values.iloc[0], values.iloc[1:].sort_values()
        sentences.append(
            f"{'New business' if business == 'New' else 'The in-force'} makes a {'loss' if base < 0 else 'profit'} "
            f"worth {style.in_words(abs(base))} before tax and reinsurance."
        )
        if losses := [
            f"{style.in_words(-value)} under {style.scenario(str(name))}"
            for name, value in others.items()
            if value < 0
        ]:
            sentences.append(f"It loses {listed(losses, 4)}.")
    return " ".join(sentences)


def terms(profit: dict[str, float]) -> str:
    """The tax and the capital, from the settings of `[projection.profit]`."""
    tax, share, capital = profit.get("tax", 0), profit.get("tax_reserve_share", 1), profit.get("capital", 0)
    taxed = f"Tax is {percent(tax)}" if tax else "No tax is charged"
    taxed += f", with {percent(share)} of the reserve deductible" if tax and share != 1 else ""
    held = f"capital is {percent(capital)} of the reserve" if capital else "no capital is held"
    return f"{taxed}, and {held}."


def scenarios(projection: Result) -> View:
    keys, whose, parts = ["scenario", "business"], shares(projection), []
    for each in whose:
        table = _summary(projection, each)
        labels = {
            name: f"{label}, {each.lower()}" if len(whose) > 1 else label
            for name, label in _VALUES.items()
            if name in table
        }
        parts.append(table.groupby(keys, sort=False)[list(labels)].sum().rename(columns=labels))
    rows = pd.concat(parts, axis=1)
    headers = {label: (label, "money") for label in rows}
    rows = rows.reset_index().drop(columns=[] if with_sales(projection) else "business")
    profit = projection.about.profit
    note = (
        f"Discounted at {percent(profit['discount'])}. {terms(profit)} "
        f"No scenario changes the basis of the reserve that is held, {profit['reserve']}.{_stops(table)}"
    )
    if profit.get("capital"):
        note += (
            " The in-force's distributable earnings include the release of the capital that it starts with."
        )
    return view_of(_SUMMARY, rows, "Present value of profits under each scenario", note, **headers)


def by_block(projection: Result) -> View:
    table = _summary(projection).query("scenario == 'base'")
    figures = [name for name in _VALUES if name in table] + ["margin", "strain"] * bool(
        with_sales(projection)
    )
    rows = table[["business", *entity_and_block(table), *figures]]
    headers = {name: (label, "money") for name, label in _VALUES.items()}
    view = view_of(
        _SUMMARY, rows, "Present value of profits", "In the base, gross of reinsurance.", **headers
    )
    return view.with_total(but="Strain")


def returns(projection: Result) -> View:
    """Those of new business, each with the reason if it is blank."""
    whose = shares(projection)
    table = pd.concat([_summary(projection, each).assign(share=each) for each in whose])
    table = table.query("business == 'New'").reset_index(drop=True)
    labels = {"return": "On profit before tax", "distributable_return": "On distributable earnings"}
    figures = [name for name in labels if name in table]

    def why(row: pd.Series) -> str:
        reasons = {
            name: row.get(f"why_no_{name}") or _NO_REASON_KEPT for name in figures if pd.isna(row[name])
        }
        if len(reasons) == len(figures) and len(set(reasons.values())) == 1:
            return str(reasons["return"])
        return " ".join(f"{labels[name]}: {reason}" for name, reason in reasons.items())

    rows = table[["scenario", *entity_and_block(table), *["share"] * (len(whose) > 1), *figures]]
    if any(reasons := [why(row) for _, row in table.iterrows()]):
        rows = rows.assign(why_it_is_blank=reasons)
    headers = {name: (label, "rate") for name, label in labels.items()} | {"share": ("Reinsurance", "text")}
    note = "The in-force has no return, since its premiums and its strain are in the past."
    return view_of(_SUMMARY, rows, "Returns on new business", note, **headers)


def by_year(projection: Result, whose: str) -> pd.DataFrame:
    """The base scenario, by business and the calendar year in which each period ends."""
    lines = [name for name, kind in projection.about.tables["profit"].items() if kind == "money"]
    keys = ["business", "period_end"]
    table = base_scenario(projection, _TABLES[whose], keys, lines).groupby(keys, as_index=False).sum()
    table["year"] = [str(day.year) for day in table["period_end"]]
    ways = {name: "last" if name == "capital" else "sum" for name in lines}
    return table.groupby(["business", "year"], as_index=False).agg(ways).replace({"business": BUSINESSES})


def statement(projection: Result, whose: str, years: pd.DataFrame) -> View:
    title = f"{'Profit' if whose == 'Gross' else 'Retained profit'} by year"
    title += f", holding the reserve on {projection.about.profit['reserve']}"
    view = view_of(declared("projection", "profit"), years, title, "", capital=("Closing capital", "money"))
    return view.with_total(but="Closing capital")


def shock_capital(projection: Result) -> View:
    settings, held, keys = projection.about.capital, projection.table("capital"), ["scenario", "business"]
    margins = projection.table("risk_margin").merge(held[held["valuation_date"] == projection.date])
    rows = margins.join(held.groupby(keys)["capital"].max().rename("most"), on=keys)
    rows = rows[[*keys, "capital", "most", "risk_margin"]].replace({"business": BUSINESSES})
    note = (
        f"This capital is the reserve on {settings['shocked']} less that on {settings['base']}, "
        f"and is not charged to the profits. The margin pays {percent(settings['cost'])} a year on it."
    )
    if settings.get("follows_scenarios"):
        note += " Each scenario reaches both bases, and its shift in interest moves the rate that discounts the cost."
    elif len(projection.about.scenarios) > 1:
        note += (
            " A scenario changes who survives. It does not reach these two bases or the rate that discounts "
            "the cost, so one that moves only interest leaves the margin as it is."
        )
    headers = {"capital": ("Capital now", "money"), "most": ("At its highest", "money")}
    title = "Capital and the risk margin"
    return view_of(declared("projection", "risk_margin"), rows, title, note + _stops(margins), **headers)


def in_short(projection: Result) -> Iterator[View]:
    """For the terminal and the summary."""
    if "profit" in projection.tables:
        yield from (scenarios(projection), returns(projection))
    if "capital" in projection.tables:
        yield shock_capital(projection)
