"""GAAP cohorts: which one a record is in, and the name and the growth of its locked-in interest."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from dewitt.annuity.assumptions import FLAT, Assumptions
from dewitt.annuity.contracts import is_word
from dewitt.bases.basis import Basis
from dewitt.bases.choice import Bases
from dewitt.bases.curves import Curves
from dewitt.config.dated import Config
from dewitt.config.gaap import Cohort
from dewitt.config.gaap_settings import GaapSettings
from dewitt.config.settings import ALL
from dewitt.core.arrays import Floats
from dewitt.core.calendar import close_of, day_number, year_of
from dewitt.core.errors import ConfigError
from dewitt.finance.curve import Curve, flat
from dewitt.jobs.common.grouping import group_labels
from dewitt.results.schemas import as_words

KINDS = ("insurance", "investment")
"""An annuity certain is an investment contract, and is in no cohort."""


def cohort_keys(gaap: GaapSettings) -> list[str]:
    """The columns of the results that name a cohort."""
    return ["entity", "block", "issue_year", "cohort", *gaap.cohort_by]


def _span(day: int, gaap: GaapSettings) -> str:
    """The year or the quarter that has this day number."""
    return f"{day // 360}Q{day % 360 // 90 + 1}" if gaap.cohort == "quarter" else str(day // 360)


def is_open(cohort: Cohort, gaap: GaapSettings, on: date) -> bool:
    """Whether a period that ends at that date ends within the cohort's own year or quarter."""
    return bool(cohort[3] == _span(int(close_of(on)) - 1, gaap))


def cohorts_of(records: pd.DataFrame, entity: str | None, gaap: GaapSettings) -> dict[str, pa.Array]:
    days = 90 if gaap.cohort == "quarter" else 360
    codes, spans = pd.factorize(day_number(records["issue_date"]) // days)
    return {
        "entity": group_labels(records[entity]) if entity else as_words(np.zeros(len(records)), [ALL]),
        "block": group_labels(records["block"]),
        "issue_year": pa.array(year_of(records["issue_date"]), pa.int64()),
        "cohort": as_words(codes, [_span(each * days, gaap) for each in spans]),
        **{name: group_labels(records[name]) for name in gaap.cohort_by},
        "kind": as_words(is_word(records, "form", "certain"), KINDS),
    }


def gaap_terms(config: Config) -> dict[str, object]:
    """What a valuation and a roll-forward read of `[gaap]`, as a message names it."""
    gaap = config.settings.gaap
    return {
        "the bases of [gaap]": gaap and (gaap.locked, gaap.current),
        "the cohorts of [gaap]": gaap and (gaap.cohort, gaap.cohort_by),
    }


def gaap_described(gaap: GaapSettings | None) -> dict[str, object]:
    """For their manifests."""
    if not gaap:
        return {"gaap": None}
    return {"gaap": (gaap.locked, gaap.current), "gaap_cohort": gaap.cohort, "gaap_cohort_by": gaap.cohort_by}


def _name_of(curves: Curves) -> str:
    return f"{curves.file} of {curves.locked_on}"


def is_locked_alike(one: str, other: str) -> bool:
    """Whether two of the `interest_names` are one rate, or curves of one date. A file of curves may be renamed."""
    return one.rpartition(" of ")[2] == other.rpartition(" of ")[2]


def interest_names(bases: Bases, place: int, rows: Assumptions) -> pa.DictionaryArray:
    """For each record on the basis at that place: its flat rate in full, or its curve's file and date."""
    is_flat = rows["curve"] == FLAT
    curves = {at: _name_of(each) for each, at in bases.curve_places[place].items()}
    codes, rates = pd.factorize(np.where(is_flat, rows["rate"], 0.0))
    names = [*map(repr, rates.tolist()), *(curves.get(at, "") for at in range(len(bases.curves)))]
    return as_words(np.where(is_flat, codes, len(rates) + rows["curve"]), names)


def _locked_curve(locked: Basis, interest: str, on: date) -> Curve:
    """The curve, as at a date, that has one of the `interest_names`.

    A cohort that has run off keeps its name for it, though the file may have been renamed since.
    """
    alike = {_name_of(each): each for each in locked.curves if is_locked_alike(_name_of(each), interest)}
    if interest in alike or len(alike) == 1:
        return alike.get(interest, next(iter(alike.values()))).on(on).shifted(locked.shocks.interest_shift)
    try:
        return flat(float(interest))
    except ValueError:
        raise ConfigError(
            f"A cohort is locked in on {interest}, which {locked.name} no longer has. Put its rule back."
        ) from None


def accumulation(locked: Basis, interest: str, days: ArrayLike, on: date) -> Floats:
    """What 1 on each of these day numbers grows to by the close of the date."""
    return _locked_curve(locked, interest, on).discount(np.subtract(days, close_of(on)) / 360)
