"""Signs that a study's extracts do not hold all of its deaths."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.core.calendar import close_of
from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.totals import Count, Totals
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.layout import Layout
from dewitt.records.raw import ids_in

_YEARS_THAT_HAVE_A_DEATH = 200
"""Annuitants who are watched for so long in all should give several."""


class Dropped(Count):
    """Records on lives that are gone from the next extract before their end date."""


class FiledAndFound(Count):
    """Contracts that the file of deaths has in the study's period, and that some extract holds."""


class EarlyDays(Count):
    """Exposure before the first extract."""


class EarlyDeaths(Count):
    """Deaths before the first extract."""


def _filed_in_period(layout: Layout, opens: date, to: date) -> set[str]:
    if layout.request.deaths is None:
        return set()
    dates = layout.request.deaths.dates[DEATH_DATES]
    keys = dates.index[((dates >= str(opens)) & (dates <= str(to))).any(axis=1)]
    return {key.partition("\x1f")[0] for key in keys}


def count_deaths_in_extracts(raw: pa.Table, layout: Layout, opens: date, to: date, totals: Totals) -> None:
    """The batch must hold every row of its contracts."""
    if filed := _filed_in_period(layout, opens, to):
        totals.add(FiledAndFound(), len(filed.intersection(ids_in(raw, RAW_IDS[0]).to_pylist())))


def count_before_first_extract(lives: pd.DataFrame, first: date, totals: Totals) -> None:
    day = int(close_of(first))
    totals.add(EarlyDays(), int(np.maximum(np.minimum(lives["closes"], day) - lives["opens"], 0).sum()))
    totals.add(EarlyDeaths(), int((lives["death"] < day).sum()))


def gap_findings(totals: Totals, first: Layout, opens: date, to: date) -> Iterator[Finding]:
    if missing := len(_filed_in_period(first, opens, to)) - totals[FiledAndFound()]:
        message = (
            f"The file of deaths has {counted(missing, 'contract')} with a death in the study's period that no "
            "extract holds. With no record there is no exposure, so those deaths are not counted."
        )
        yield finding(Code.DEATH_WITHOUT_EXPOSURE, message, missing)
    nobody_died = totals[EarlyDays()] >= 360 * _YEARS_THAT_HAVE_A_DEATH and not totals[EarlyDeaths()]
    if opens < first.as_of and (missing or totals[Dropped()] or nobody_died):
        yield finding(
            Code.DROPPED_DEAD,
            f"The study opens on {opens}, before the first extract, of {first.as_of}, and the system seems to drop "
            "the dead. Those who died in between are then missing, and actual to expected is too low. "
            "Open the study after that extract, or add an earlier one.",
        )
