"""Signs that a study's extracts do not hold all of its deaths."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.core.calendar import close_of
from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.totals import Count, Totals
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.deaths import DEATH_DATES, FiledDeaths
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


def filed_in_period(files: Iterable[FiledDeaths], opens: date, to: date) -> frozenset[str]:
    """The contracts that have a death in the study's period."""
    found: set[str] = set()
    for dates in (each.dates[DEATH_DATES] for each in files):
        keys = dates.index[((dates >= str(opens)) & (dates <= str(to))).any(axis=1)]
        found |= {key.partition("\x1f")[0] for key in keys}
    return frozenset(found)


def count_deaths_in_extracts(raw: pa.Table, filed: frozenset[str], totals: Totals) -> None:
    """The batch must hold every row of its contracts."""
    if filed:
        totals.add(FiledAndFound(), len(filed.intersection(ids_in(raw, RAW_IDS[0]).to_pylist())))


def count_before_first_extract(lives: pd.DataFrame, first: date, totals: Totals) -> None:
    day = int(close_of(first))
    totals.add(EarlyDays(), int(np.maximum(np.minimum(lives["closes"], day) - lives["opens"], 0).sum()))
    totals.add(EarlyDeaths(), int((lives["death"] < day).sum()))


def gap_findings(totals: Totals, filed: frozenset[str], first: date, opens: date) -> Iterator[Finding]:
    if missing := len(filed) - totals[FiledAndFound()]:
        message = (
            f"The file of deaths has {counted(missing, 'contract')} with a death in the study's period that no "
            "extract holds. With no record there is no exposure, so those deaths are not counted."
        )
        yield finding(Code.DEATH_WITHOUT_EXPOSURE, message, missing)
    nobody_died = totals[EarlyDays()] >= 360 * _YEARS_THAT_HAVE_A_DEATH and not totals[EarlyDeaths()]
    if opens < first and (missing or totals[Dropped()] or nobody_died):
        yield finding(
            Code.DROPPED_DEAD,
            f"The study opens on {opens}, before the first extract, of {first}, and the system seems to drop "
            "the dead. Those who died in between are then missing, and actual to expected is too low. "
            "Open the study after that extract, or add an earlier one.",
        )
