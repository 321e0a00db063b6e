"""The report's charts, each as an SVG image that the page holds within itself."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from dewitt.reporting.display import compact
from dewitt.reporting.table_charts import image_of
from dewitt.reporting.views import sums
from dewitt.results.result import Result

_COLOURS = ("#1f5f99", "#c4571b", "#2e7d62", "#7a4f9e", "#8a6d1d", "#666666")
_MOST_LABELS = 10


@dataclass(frozen=True)
class Chart:
    title: str
    source: str


def _axes() -> Axes:
    axes = Figure(figsize=(5.2, 2.9), layout="constrained").subplots()
    axes.set_prop_cycle(color=_COLOURS)
    axes.grid(axis="y", color="#e6e8eb")
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color("#9aa3ad")
    axes.tick_params(length=0, labelsize=9, labelcolor="#4a5560", pad=5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda amount, _: compact(amount)))
    return axes


def _done(title: str, axes: Axes, legend: Sequence[tuple[Any, str]] = ()) -> Chart:
    if legend:
        # Labels are set afterwards: matplotlib hides one that starts with an underscore, and reads dollars as
        # maths.
        key = axes.legend([line for line, _ in legend], ["-"] * len(legend), frameon=False, fontsize=9)
        for text, (_, label) in zip(key.get_texts(), legend, strict=True):
            text.set(text=_short(label, 30), parse_math=False)
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    return Chart(title, "data:image/svg+xml;base64," + base64.b64encode(image_of(figure, "svg")).decode())


def _short(label: str, most: int) -> str:
    text = "".join(each if each.isprintable() else " " for each in label)
    return text if len(text) <= most else text[: most - 1] + "…"


def _label(axes: Axes, names: Sequence[str]) -> None:
    short = [_short(name, 12) for name in names]
    every = -(-len(names) // min(_MOST_LABELS, 56 // max(map(len, short), default=1) or 1)) or 1
    axes.set_xticks(range(0, len(names), every), short[::every], parse_math=False)


def by_cohort(valuation: Result) -> Chart:
    lead, axes = valuation.manifest["bases"][0], _axes()
    reserves = sums(valuation.table(), "cohort", "basis", "reserve", [lead])[lead].astype(float)
    axes.stairs(reserves, fill=True) if len(reserves) > 300 else axes.bar(range(len(reserves)), reserves)
    _label(axes, list(reserves.index))
    return _done(f"Reserve on {lead} by cohort", axes)


def _years(dates: Sequence[Any]) -> list[float]:
    return [day.year + (day.month - 12) / 12 for day in dates]


def run_off(projection: Result) -> Chart:
    table, axes = projection.table("comparison"), _axes()
    base = table[table["scenario"] == "base"]
    lines = {name: rows["reserve"] for name, rows in base.groupby("basis", sort=False)}
    lines[projection.manifest["experience"]] = base.drop_duplicates("valuation_date")["experience_reserve"]
    years = _years(base["valuation_date"].unique())
    legend = [(axes.plot(years, values.astype(float))[0], name) for name, values in lines.items()]
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return _done("Reserves as the book runs off", axes, legend)


def comparison(projection: Result) -> Chart:
    table, axes = projection.table("comparison"), _axes()
    base = table[table["scenario"] == "base"]
    # A ratio of the last few dollars says nothing, and would set the scale.
    base = base[base["experience_reserve"].astype(float) >= 1e-3 * float(base["experience_reserve"].max())]
    legend = [
        (axes.plot(_years(rows["valuation_date"]), rows["ratio"])[0], name)
        for name, rows in base.groupby("basis", sort=False)
    ]
    axes.axhline(1, color="#4a5560", linewidth=0.8)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return _done(f"Each basis over the reserve on {projection.manifest['experience']}", axes, legend)


def actual_to_expected(study: Result, by: str) -> Chart:
    table, axes, lead = study.table("ratios"), _axes(), study.manifest["bases"][0]
    rows = table[(table["basis"] == lead) & (table["by"] == by)]
    rows = rows[rows["expected_deaths"] >= min(5, rows["expected_deaths"].median())].dropna(subset="ratio")
    spread = np.array([rows["ratio"] - rows["low"], rows["high"] - rows["ratio"]], float).clip(0)
    axes.errorbar(range(len(rows)), rows["ratio"], spread, fmt="o", markersize=4, capsize=3, linewidth=1)
    axes.axhline(1, color="#4a5560", linewidth=0.8)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylim(bottom=0)
    _label(axes, list(rows["value"]))
    return _done(f"Actual to expected on {lead}, by {by}", axes)
