"""The VM-22 reserve as the tables that people read."""

from decimal import Decimal

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.core.errors import listed
from dewitt.reporting.asset_views import source_of
from dewitt.reporting.display import View, money_columns, text_columns
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.views import declared, view_of
from dewitt.results.result import Result, pieces_of
from dewitt.results.schemas import ZERO
from dewitt.results.tables import heading_of

STEPS = {"opening": "Opening reserve", "inforce": "In-force", "closing": "Closing reserve"}
"""Of why it moved. Any other step is labelled with its name."""
_TESTS = {"ratio": "Ratio (7.C)", "single_scenario": "Single scenario (7.E)"}
_TEST_OF = {"excluded": "ratio", "deterministic": "single_scenario"}
_METHODS = {
    "stochastic": "The stochastic reserve is CTE70, the mean of the largest 30% of the scenario reserves.",
    "deterministic": "The deterministic reserve is that of scenario 12 of the sixteen.",
    "excluded": "The records are excluded from modelling, and keep their formulaic reserve.",
}
_SEGMENT = ["entity", "segment"]
_YEARS = (1, 2, 3, 5, 10, 20, 30)


def method_of(result: Result) -> str:
    return str(result.manifest["vm22"]["method"])


def formulaic_basis(result: Result) -> str:
    return str(result.manifest["vm22"]["formulaic"])


def verdict(result: Result, style: HouseStyle) -> str:
    """The reserve against the formulaic one, and what allows its method."""
    rows, method = result.table(), method_of(result)
    reserve, formulaic = (sum(rows[name], ZERO) for name in ("reserve", "formulaic"))
    amount, basis = style.in_words(reserve), formulaic_basis(result)
    if method == "excluded":
        words = f"At {result.date} the covered records keep their reserve on {basis}, {amount}."
    else:
        side = "above" if reserve >= formulaic else "below"
        words = (
            f"The {method} reserve at {result.date} is {amount}, which is "
            f"{style.in_words(abs(reserve - formulaic))} {side} the same records' reserve on {basis}."
        )
    if method == "stochastic":
        return words
    tests = result.table("tests")
    failed = tests.loc[(tests["test"] == _TEST_OF[method]) & (tests["passed"] != "true"), "entity"]
    test = f"The {_TEST_OF[method].replace('_', ' ')} test"
    if failed.empty:
        return f"{words} {test} allows this."
    whose = f" for {listed(failed, 5)}" if len(rows) > 1 else ""
    return f"{words} {test} fails{whose}, so this rests on the certification of {result.manifest['vm22']['certified']}."


def reserves(result: Result) -> View:
    rows, method = result.table(), method_of(result)
    rows["excess"] = rows["reserve"] - rows["formulaic"]
    shown = ["entity", "records", "formulaic", "reserve", "excess"]
    shown += ["standard_error"] * (method == "stochastic")
    headers = {
        "formulaic": (f"On {formulaic_basis(result)}", "money"),
        "reserve": ("Under VM-22", "money"),
        "excess": ("Excess", "money"),
    }
    title = f"VM-22 at {result.date}: {method}"
    note = f"{_METHODS[method]} Amounts are for the covered records, before reinsurance."
    view = view_of(declared("vm22", "summary"), rows[shown], title, note, **headers)
    return view.with_total(but="Standard error") if len(rows) > 1 else view


def strategies(result: Result) -> View:
    """Empty where nothing was modelled."""
    rows = result.table().dropna(subset="company")
    rows = rows.assign(added=rows["reserve"] - rows["company"], strategy=rows["strategy"].map(heading_of))
    shown = ["entity", "strategy", "company", "guardrail", "added", "surrender_value"]
    shown += ["aggregation_benefit"] * (method_of(result) == "stochastic")
    headers = {
        "company": ("Company's strategy", "money"),
        "strategy": ("Stands", "text"),
        "added": ("Added by the guardrail", "money"),
        "surrender_value": ("Surrender floor", "money"),
    }
    note = (
        "The guardrail buys the prescribed mix of ratings, at the company's terms. The higher result stands."
    )
    title = "The company's strategy against the guardrail"
    return view_of(declared("vm22", "summary"), rows[shown], title, note, **headers)


def standard_projection(result: Result) -> View:
    rows = result.table().dropna(subset="standard_projection")
    rows = rows[["entity", "standard_projection", "reserve", "buffer", "additional_amount"]]
    note = (
        "The reserve again, on prescribed mortality and expenses. The additional amount is its excess over "
        "the reserve and the buffer together. It is disclosed, and not held."
    )
    return view_of(declared("vm22", "summary"), rows, "The standard projection", note)


def has_tests(result: Result) -> bool:
    return not result.table("tests").empty


def tests(result: Result) -> View:
    rows, materiality = result.table("tests"), result.manifest["vm22"]["materiality"]
    rows = rows.assign(
        test=rows["test"].map(_TESTS),
        allows=rows["test"].map({test: heading_of(method) for method, test in _TEST_OF.items()}),
        passed=["Passes" if each == "true" else "Fails" for each in rows["passed"]],
    )[["entity", "test", "allows", "passed", "baseline", "largest", "benefits", "ratio"]]
    headers = {
        "allows": ("For the method", "text"),
        "benefits": ("Value of benefits", "money"),
        "ratio": ("Ratio", "rate"),
        "passed": ("Outcome", "text"),
    }
    note = (
        "The ratio is the largest reserve less the baseline, over the value of benefits. "
        f"A test passes below {materiality:.2%}."
    )
    note += " The stochastic reserve needs neither." * (method_of(result) == "stochastic")
    return view_of(declared("vm22", "tests"), rows, "The exclusion tests", note, **headers)


def shift_label(shift: float) -> str:
    return f"Improvement {shift:+.0%}" if shift else "No shift"


def sixteen(result: Result) -> View:
    rows = result.table("exclusion").astype({"scenario": int})
    grid = rows.pivot(index=["entity", "scenario"], columns="improvement_shift", values="reserve")
    columns = [*text_columns("Entity", "Scenario"), *money_columns(*map(shift_label, grid.columns))]
    lines = [[*keys, *amounts] for keys, *amounts in grid.itertuples(name=None)]
    note = (
        "A shift is added to each year's improvement in mortality. Scenario 9 with no shift is the baseline."
    )
    return View("Reserves on the sixteen scenarios", columns, lines, note=note)


def allocation(result: Result) -> View:
    """Empty where nothing was modelled."""
    rows = result.table("segments").merge(result.table("allocation"), on=_SEGMENT)
    rows = rows[[*_SEGMENT, "scenario", "records", "formulaic", "present_value", "minimum", "reserve"]]
    headers = {
        "records": ("Records", "count"),
        "formulaic": (f"On {formulaic_basis(result)}", "money"),
        "reserve": ("Under VM-22", "money"),
    }
    note = (
        "Present values are at the rates that the assets earn on that scenario. A record's minimum is the greater "
        "of its present value and its surrender value, and a segment's reserve is shared by the minimums."
    )
    return view_of(declared("vm22", "allocation"), rows, "The allocation to segments", note, **headers)


def starting_assets(result: Result) -> View:
    spreads = result.table("allocation")[[*_SEGMENT, "net_spread_adjustment"]]
    rows = result.table("segments").merge(spreads, how="left", on=_SEGMENT)
    rows = rows[[*_SEGMENT, "held", "gross_up", "net_spread_adjustment"]].dropna(axis="columns")
    note = "The model is of the gross business, so the holdings are grossed up for coinsurance."
    headers = {
        "gross_up": ("Grossed up to", "percent"),
        "net_spread_adjustment": ("Net spread adjustment", "rate"),
    }
    return view_of(declared("vm22", "segments"), rows, "Each segment's assets", note, **headers)


def earned_rates(result: Result) -> View:
    """The months of a few years, compounded."""
    rows = result.table("earned_rates")
    rows = rows.assign(year=(rows["month"] + 11) // 12, growth=1 + rows["rate"])
    years = rows[rows["year"].isin(_YEARS)].groupby([*_SEGMENT, "year"])["growth"]
    grid = (years.prod() ** (12 / years.size()) - 1).unstack()
    columns = [*text_columns("Entity", "Segment"), *((f"Year {year}", "rate") for year in grid.columns)]
    lines = [[*keys, *rates] for keys, *rates in grid.itertuples(name=None)]
    note = "On the allocation's scenario, after defaults and investment expenses."
    return View("Earned rates", columns, lines, note=note)


def settings(result: Result) -> View:
    given = result.manifest["vm22"]
    costs = given["expenses"]
    rows = {
        "Method": heading_of(given["method"]),
        "Records covered": "; ".join(f"{key}: {', '.join(values)}" for key, values in given["where"].items())
        or "All",
        "Certified by": given["certified"],
        "Formulaic basis": given["formulaic"],
        "Basis of experience": given["experience"],
        "Basis of the standard projection": given["method"] != "excluded" and given["standard"],
        "Strategy": given["strategy"],
        "Guardrail": ", ".join(f"{100 * share:g}% {rating}" for rating, share in given["guardrail"].items()),
        "Scenarios": given["method"] == "stochastic" and source_of(given["scenarios"]),
        "The sixteen scenarios": given["exclusion_scenarios"] and source_of(given["exclusion_scenarios"]),
        "Years projected": str(given["years"]),
        "Expenses": f"{costs['per_record']:,.2f} a record a year, rising by {costs['inflation']:.2%}, "
        f"and {costs['of_benefits']:.2%} of benefits",
    }
    lines = [[name, value] for name, value in rows.items() if value]
    return View("What the reserve was run on", text_columns("Setting", "Value"), lines)


def steps_by_entity(movement: Result) -> dict[str, dict[str, Decimal]]:
    """From the opening reserve to the closing one, by each step's label."""
    return {
        entity: {STEPS.get(row.step) or heading_of(row.step): row.amount for row in rows.itertuples()}
        for entity, rows in movement.table().groupby("entity", sort=False)
    }


def moved(movement: Result) -> View:
    """Empty where there is no opening reserve."""
    by_entity = steps_by_entity(movement)
    if not by_entity:
        return View("Why the VM-22 reserve moved", text_columns("Step"), [])
    labels = dict.fromkeys(label for steps in by_entity.values() for label in steps)
    labels[STEPS["closing"]] = labels.pop(STEPS["closing"])
    rows = [[label, *(steps.get(label, ZERO) for steps in by_entity.values())] for label in labels]
    columns = [("Step", "text"), *money_columns(*("Amount" if each == ALL else each for each in by_entity))]
    title = f"Why the VM-22 reserve moved, {movement.about.opening_date} to {movement.date}"
    return View(title, columns, rows, total=True)


def scenario_reserves(result: Result) -> pd.DataFrame:
    """A row for each scenario, and a column for each entity and strategy: its segments added up, and floored."""
    keys = ["scenario", "entity", "strategy"]
    sums = [
        piece.astype({"needed": float}).groupby(keys, sort=False)["needed"].sum()
        for piece in pieces_of(result, "scenarios", [*keys, "needed"])
    ]
    needed = pd.concat(sums).groupby(keys, sort=False).sum()
    grid = needed.unstack(keys[1:]).reindex(needed.index.unique("scenario")).sort_index(axis="columns")
    floors = result.table().set_index("entity")["surrender_value"].astype(float)
    return grid.clip(lower=floors[grid.columns.get_level_values("entity")].to_numpy(), axis="columns").round(
        2
    )
