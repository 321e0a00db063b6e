"""The charts of one entity's VM-22 reserve."""

import numpy as np
import pandas as pd

from dewitt.core.errors import counted
from dewitt.jobs.vm22 import COMPANY, GUARDRAIL
from dewitt.jobs.vm22.tail import tail_weights
from dewitt.reporting.asset_charts import of_entity
from dewitt.reporting.charts import Chart, series_of
from dewitt.reporting.vm22_views import shift_label
from dewitt.results.result import Result

STRATEGY_LABELS = {COMPANY: "Company's strategy", GUARDRAIL: "Guardrail"}
_MOST_BINS, _MOST_POINTS = 40, 200


def distribution(summary: pd.Series, reserves: pd.DataFrame, basis: str) -> Chart:
    """`summary` is the entity's row, and `reserves` has a column for each of its strategies."""
    ranked = np.sort(reserves[summary["strategy"]].to_numpy())
    rest, tail = np.split(ranked, [(tail_weights(len(ranked)) == 0).sum()])
    marks = {"CTE70": float(summary["reserve"]), f"On {basis}": float(summary["formulaic"])}
    # Where the scenarios lie close together, the bars must still be wide enough to see.
    reach = np.ptp([ranked[0], ranked[-1], *marks.values()])
    width = max(np.ptp(ranked) / min(2 * np.sqrt(len(ranked)), _MOST_BINS), reach / (2 * _MOST_BINS), 0.01)
    # The bars are counted outwards from the tail's least reserve, so that none is partly in the tail.
    series, highest = [], 0
    for name, side, amounts in (("The other 70%", -1, rest), ("The tail: the largest 30%", 1, tail)):
        counts = np.bincount((np.abs(amounts - tail[0]) // width).astype(int))
        middles = tail[0] + side * width * (np.arange(len(counts)) + 0.5)
        series.append(series_of(name, "bar", middles[::side], counts[::side]))
        highest = counts.max(initial=highest)
    series += [series_of(name, "mark", [at, at], [0, highest]) for name, at in marks.items()]
    above = int((ranked > float(summary["formulaic"])).sum())
    note = (
        f"{counted(len(ranked), 'scenario')}, on the {STRATEGY_LABELS[summary['strategy']].lower()}. "
        f"The reserve on {basis} is exceeded on {f'{above:,}' if above else 'none'} of them."
    )
    if floored := int((ranked <= float(summary["surrender_value"])).sum()):
        note += f" The surrender floor holds on {floored:,}."
    title, axes = (
        f"Scenario reserves{of_entity(summary['entity'])}",
        ("Scenario reserve", "Number of scenarios"),
    )
    return Chart(title, series, axes, "count", "money", note, {"binWidth": width})


def ranked_strategies(summary: pd.Series, reserves: pd.DataFrame) -> Chart:
    """Each strategy's reserves from least to largest. The top three tenths of each line make its CTE70."""
    count = len(reserves)
    places = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    series = [
        series_of(
            label,
            "heavy" if name == summary["strategy"] else "line",
            (places + 1) / count,
            np.sort(reserves[name])[places],
        )
        for name, label in STRATEGY_LABELS.items()
    ]
    ends = reserves.min(axis=None), reserves.max(axis=None)
    series.append(series_of("The tail starts", "mark", [0.7, 0.7], ends))
    title = f"The two strategies{of_entity(summary['entity'])}"
    note = "Each strategy's scenarios are ranked separately. The heavy one has the higher CTE70, and stands."
    axes = ("Share of scenarios at or below", "Scenario reserve")
    return Chart(title, series, axes, x="percent", note=note)


def sixteen(result: Result, entity: str) -> Chart:
    rows = result.table("exclusion").query("entity == @entity")
    test = result.table("tests").query("entity == @entity").iloc[0]
    series = [
        series_of(shift_label(shift), "dot", own["scenario"], own["reserve"])
        for shift, own in rows.groupby("improvement_shift")
    ]
    names, materiality = rows["scenario"].unique(), result.manifest["vm22"]["materiality"]
    limit = round(float(test["baseline"]) + materiality * float(test["benefits"]), 2)
    for name, level in (("Baseline", test["baseline"]), ("Limit", limit)):
        series.append(series_of(name, "level", names, [level] * len(names)))
    note = (
        f"The limit is the baseline plus {materiality:.2%} of the value of benefits. The ratio test passes if every "
        "point is below it, and the single scenario test if those with no shift are."
    )
    return Chart(f"The sixteen scenarios{of_entity(entity)}", series, ("Scenario", "Reserve"), note=note)
