"""vm22.xlsx: the figures for the actuary's report under VM-31, with CTE70 and its standard error as formulas."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_range_abs

from dewitt.config.settings import ALL
from dewitt.core.findings import Code, Finding
from dewitt.files.locations import name_of
from dewitt.jobs.vm22.tail import tail_weights
from dewitt.reporting import vm22_views
from dewitt.reporting.display import Cell, Formula, View, money_columns, text_columns
from dewitt.reporting.live_sums import address
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.sheets import HEADER_ROW
from dewitt.reporting.vm22_charts import STRATEGY_LABELS
from dewitt.results.result import Result

SCENARIOS_SHEET = "Scenario reserves"
_TAIL, _LEAST, _CTE, _VARIANCE = 3, 4, 5, 7
"""Columns of the working."""


def scenario_table(reserves: pd.DataFrame) -> View:
    """`reserves` are those of `scenario_reserves`."""
    headers = [
        STRATEGY_LABELS[strategy] if entity == ALL else f"{entity}: {STRATEGY_LABELS[strategy]}"
        for entity, strategy in reserves.columns
    ]
    note = "Each is the sum of the segments' amounts needed, and at least the surrender floor."
    columns = [("Scenario", "text"), *money_columns(*headers)]
    return View(SCENARIOS_SHEET, columns, list(reserves.itertuples(name=None)), note=note)


def working(result: Result, reserves: pd.DataFrame) -> View:
    """The formulas add up how far each reserve is above the tail's least, which gives that one its part weight."""
    summary, rows = result.table().set_index("entity"), list[list[Cell]]()
    for place, ((entity, strategy), amounts) in enumerate(reserves.items()):
        cells = f"'{SCENARIOS_SHEET}'!{xl_range_abs(HEADER_ROW + 1, place + 1, HEADER_ROW + len(amounts), place + 1)}"
        count, tail, least, cte, variance = (
            address(place, column) for column in (2, _TAIL, _LEAST, _CTE, _VARIANCE)
        )
        weight, edge = (
            3 * len(amounts) / 10,
            amounts.nlargest(np.count_nonzero(tail_weights(len(amounts)))).iloc[-1],
        )
        above = (amounts - edge).clip(lower=0)
        mean = above.sum() / weight
        spread = (above**2).sum() / weight - mean**2
        beyond, published = f"({cells}>{least})*({cells}-{least})", summary.loc[entity]
        rows.append(
            [
                entity,
                STRATEGY_LABELS[strategy],
                Formula(f"COUNT({cells})", len(amounts)),
                Formula(f"3*{count}/10", weight),
                Formula(f"LARGE({cells},ROUNDUP({tail},0))", edge),
                Formula(f"{least}+SUMPRODUCT({beyond})/{tail}", edge + mean),
                published[strategy],
                Formula(f"MAX(0,SUMPRODUCT({beyond}^2)/{tail}-({cte}-{least})^2)", spread),
                Formula(
                    f"SQRT(({variance}+0.7*({cte}-{least})^2)/{tail})",
                    np.sqrt((spread + 0.7 * mean**2) / weight),
                ),
                published["standard_error"] if strategy == published["strategy"] else None,
            ]
        )
    columns = [
        *text_columns("Entity", "Strategy"),
        ("Scenarios", "count"),
        ("In the tail", "number"),
        *money_columns("The tail's least", "CTE70", "As published"),
        ("The tail's variance", "count"),
        *money_columns("Standard error", "As published"),
    ]
    note = (
        f"Formulas over the sheet {SCENARIOS_SHEET}. "
        "The standard error is published for the strategy that stands."
    )
    return View(f"CTE70 and its standard error at {result.date}", columns, rows, note=note)


def stacked_sheets(quarter: Quarter, result: Result) -> Iterator[tuple[str, list[View]]]:
    yield (
        "Reserve",
        [vm22_views.reserves(result), vm22_views.strategies(result), vm22_views.standard_projection(result)],
    )
    if vm22_views.has_tests(result):
        yield "Exclusion tests", [vm22_views.tests(result)]
        yield "The sixteen", [vm22_views.sixteen(result)]
    yield (
        "Segments",
        [vm22_views.allocation(result), vm22_views.starting_assets(result), vm22_views.earned_rates(result)],
    )
    if movement := quarter.movement_of(result):
        yield "Movement", [vm22_views.moved(movement)]
    yield "Settings", [vm22_views.settings(result)]
    yield "Inputs", [_inputs(result)]


def _inputs(result: Result) -> View:
    about = result.about
    extracts = [*(("in-force", each) for each in about.extracts), *about.other_extracts.items()]
    rows = [[name_of(each.path), role.replace("_", " "), each.sha256] for role, each in extracts]
    rows += [[each.path, each.role, each.sha256] for each in about.inputs]
    note = f"Run at {about.created[:16].replace('T', ' ')} UTC, by dewitt {about.versions['dewitt']}."
    return View("Inputs", text_columns("Input", "Role", "SHA-256"), rows, note=note)


def findings(quarter: Quarter, result: Result, of_report: Sequence[Finding]) -> View:
    """The reserve's own and its movement's, after any of the report's that say that a result is out of date."""
    movement = quarter.movement_of(result)
    stale = [each for each in of_report if each.code == Code.STALE_RESULT.name]
    rows = [
        [each.message, each.code, each.reason or ("Yes" if each.accepted else "No")]
        for each in (*stale, *result.findings, *(movement.findings if movement else ()))
    ]
    return View("Findings", text_columns("Finding", "Code", "Accepted"), rows or [["None.", "", ""]])
