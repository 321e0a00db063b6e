"""A cash-flow test as the tables that people read."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from dewitt.core.errors import counted, listed
from dewitt.reporting.display import View, money_columns, text_columns
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.views import declared, view_of
from dewitt.results.balances import with_entity
from dewitt.results.opinion import adjustments_by_entity, retained_by_entity, tested_basis
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

FEW_SCENARIOS = 10
"""So many are each shown. Of any more, the page shows the spread and the worst."""
_SEGMENT = ["entity", "segment"]
_BANDS = (0, 5, 10, 15, 20, 25, 30, 40, 50)
_BAND_NAMES = [*(f"{low + 1} to {high}" for low, high in pairwise(_BANDS)), f"After {_BANDS[-1]}"]


def verdict(quarter: Quarter, test: Result, style: HouseStyle) -> str:
    """The additional reserve, and whether the books hold it."""
    rows, tested = test.table("opinion"), tested_basis(test)
    short = rows[rows["additional_reserve"] > 0]
    if short.empty:
        words = f"No additional reserve is needed at {test.date}: the reserve on {tested} is enough on every scenario."
    else:
        whose = f" for {listed(short['entity'], 5)}" if len(rows) > 1 else ""
        amount = style.in_words(sum(short["additional_reserve"], ZERO))
        words = f"An additional reserve of {amount} is needed{whose} at {test.date}, on top of the reserve on {tested}."
    if cash := sum(test.table("segments")["cash_added"], ZERO):
        words += f" The test took {style.in_words(cash)} that the holdings lack to be cash."
    basis, held = margins(quarter, test)
    if not (lacking := -sum((each for each in held["spare"] if each < 0), ZERO)):
        return words if short.empty else f"{words} The books hold it."
    if quarter.close_of(test):
        on = "" if basis == tested else f" on {basis}"
        return f"{words} After their adjustments, the books are short by {style.in_words(lacking)}{on}."
    if basis != tested:
        words += f" The reserve on {basis} is short by {style.in_words(lacking)}."
    return f"{words} No close has been held against this test."


def margins(quarter: Quarter, test: Result) -> tuple[str, pd.DataFrame]:
    """The basis in the books, and by entity its `reserve` with any adjustments, the `needed` and the `spare`.

    That is the tested basis, or one that holds the VM-22 reserve in its place.
    """
    rows, basis = test.table("opinion").set_index("entity")[["reserve", "needed"]], tested_basis(test)
    valuation, close, parts = quarter.results["valuation"].get(test.date), quarter.close_of(test), []
    holding = [name for name, of in quarter.vm22_bases.items() if of == basis]
    if valuation and (held := next((name for name in holding if name in valuation.about.bases), None)):
        ceded = with_entity(valuation, "ceded") if "ceded" in valuation.tables else None
        retained = partial(retained_by_entity, with_entity(valuation), ceded)
        parts, basis = [retained(held), -retained(basis)], held
    if close:
        parts.append(pd.Series(adjustments_by_entity(close.table("balances"), basis), dtype=object))
    rows["reserve"] += sum(part.reindex(rows.index, fill_value=ZERO) for part in parts)
    return basis, rows.assign(spare=rows["reserve"] - rows["needed"])


def opinion(test: Result, close: Result | None = None) -> View:
    rows = test.table("opinion")[["entity", "worst_scenario", "reserve", "needed", "additional_reserve"]]
    if close:
        booked = adjustments_by_entity(close.table("balances"), tested_basis(test))
        rows = rows.assign(booked=[booked.get(entity, ZERO) for entity in rows["entity"]])
    title = f"The cash-flow test of {tested_basis(test)} at {test.date}"
    headers = {"reserve": ("Retained reserve", "money"), "booked": ("Adjustments booked", "money")}
    return view_of(declared("adequacy", "opinion"), rows, title, "", **headers)


def scenarios(test: Result) -> View:
    """Each entity's segments added up. Where the test left an amount empty, so is the sum."""
    summary, keys = test.table("summary"), ["entity", "scenario"]
    figures = ["reserve", "needed", "ending_surplus", "present_value"]
    groups = summary.groupby(keys, sort=False)[figures]
    rows = groups.sum().where(groups.count().eq(groups.size(), axis=0)).reset_index()
    count, title = rows["scenario"].nunique(), "Each scenario"
    if count > FEW_SCENARIOS:
        worst_first = rows.sort_values("needed", ascending=False, kind="stable")
        rows = worst_first.groupby("entity").head(FEW_SCENARIOS).sort_values("entity", kind="stable")
        title = f"The {FEW_SCENARIOS} worst of {count:,} scenarios"
    rows = rows.assign(spare=rows["reserve"] - rows["needed"])
    rows = rows[[*keys, "needed", "spare", "ending_surplus", "present_value"]]
    note = (
        "The assets needed are the least that would do at the start. The ending surplus is what is left after "
        f"{counted(test.manifest['adequacy']['years'], 'year')}, from assets equal to the reserve."
    )
    headers = {"spare": ("Reserve to spare", "money"), "present_value": ("Its present value", "money")}
    return view_of(declared("adequacy", "summary"), rows, title, note, **headers)


def described(test: Result) -> View:
    """Only New York's scenarios have descriptions. Any others are described by where they came from."""
    details = test.manifest["adequacy"]
    rows = list(details["descriptions"].items()) or [("All", source_of(details["scenarios"]))]
    return View("The scenarios of interest", text_columns("Scenario", "Treasury yields"), rows)


def source_of(setting: str | Mapping[str, object]) -> str:
    if isinstance(setting, Mapping) and "generator" in setting:
        return (
            f"{setting['paths']:,} paths from the Academy's generator, with the seed {setting['seed']}. "
            f"The 20-year yield reverts to {setting['mean_reversion']:.2%}."
        )
    return f"As in {setting['path'] if isinstance(setting, Mapping) else setting}"


def segments(test: Result) -> View:
    """What each starts with, and the scenario that asks most of it."""
    ranked = test.table("summary").sort_values("needed", ascending=False, kind="stable")
    worst = ranked.drop_duplicates(_SEGMENT)[[*_SEGMENT, "scenario", "needed"]]
    rows = test.table("segments").merge(worst, on=_SEGMENT)
    rows = rows[[*_SEGMENT, "scenario", "needed", "reserve", "held", "imr", "share", "cash_added"]]
    headers = {
        "scenario": ("Worst scenario", "text"),
        "needed": ("Assets needed", "money"),
        "share": ("Share used", "percent"),
    }
    note = "Each starts with the share of its holdings that equals its reserve. Any rest is taken to be cash."
    return view_of(declared("adequacy", "segments"), rows, "Each segment", note, **headers)


def key_rate_gaps(test: Result) -> pd.DataFrame:
    """A row for each entity and segment, and a column for each key term: the assets' duration less the outgo's."""
    rows = test.table("matching").dropna(subset=["asset_duration", "outgo_duration"], how="all")
    gaps = rows.assign(gap=rows["asset_duration"] - rows["outgo_duration"])
    return gaps.pivot(index=_SEGMENT, columns="year", values="gap").rename(
        columns=lambda term: counted(term, "year")
    )


def duration_gaps(test: Result, gaps: pd.DataFrame) -> View:
    """`gaps` are those of `key_rate_gaps`."""
    rows = test.table("segments")[[*_SEGMENT, "asset_duration", "outgo_duration"]]
    rows = rows.assign(gap=rows["asset_duration"] - rows["outgo_duration"]).join(gaps, on=_SEGMENT)
    headers = {"gap": ("Gap", "number")} | {term: (f"At {term}", "number") for term in gaps}
    note = "A gap is the assets' modified duration less the outgo's, in years. Below zero, a fall in rates does harm."
    return view_of(declared("adequacy", "segments"), rows, "Gaps in duration", note, **headers)


def flows_by_year(test: Result) -> pd.DataFrame:
    """Each entity's segments added up."""
    return test.table("matching").groupby(["entity", "year"], as_index=False)[["assets", "outgo"]].sum()


def flows(by_year: pd.DataFrame) -> View:
    """In bands of years, from the table of `flows_by_year`."""
    bands = pd.cut(by_year["year"], [*_BANDS, np.inf], labels=_BAND_NAMES)
    sums = by_year.groupby(["entity", bands], observed=True)[["assets", "outgo"]].sum()
    rows = [[*keys, assets, outgo, assets - outgo] for keys, assets, outgo in sums.itertuples(name=None)]
    columns = [*text_columns("Entity", "Years"), *money_columns("From the assets", "Outgo", "Difference")]
    return View("Assets against outgo", columns, rows)
