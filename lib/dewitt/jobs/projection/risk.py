"""The figures of a projection that cover all time: present values, durations, and what lies past its end."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dewitt.annuity.projection import PRESENT_VALUE
from dewitt.annuity.projection_sums import as_numbers
from dewitt.config.office_settings import ProjectionSettings
from dewitt.core.arrays import Ints
from dewitt.core.findings import Code, Finding, finding
from dewitt.core.money import from_cents
from dewitt.finance.durations import KEY_TERMS, RISK_SUMS, VALUE, durations_from
from dewitt.jobs.common.job import in_money
from dewitt.jobs.projection.sums import IN_FORCE, NEW, Sums, Tables, as_cents, every_row


def risk_tables(sums: Sums) -> Tables:
    """`sums` are by business and owner."""
    risks = np.zeros((len(sums.shape.scenarios), len(sums.groups), RISK_SUMS))
    for place, run_off in enumerate(sums.run_offs):
        risks[:, place] = as_numbers(run_off.risk)
    cents, durations = as_cents(risks[..., VALUE]), durations_from(risks)
    rows = every_row({"scenario": sums.shape.scenarios}).merge(sums.groups, "cross")
    rows = rows.assign(
        present_value=cents.ravel(),
        change=(cents - cents[0]).ravel(),
        macaulay_duration=durations.macaulay.round(8).ravel(),
        modified_duration=durations.modified.round(8).ravel(),
        convexity=durations.convexity.round(8).ravel(),
        beyond=_beyond(sums).ravel(),
    )
    in_force = (sums.groups["business"] == IN_FORCE).to_numpy()
    terms = sums.groups[in_force].drop(columns="business").merge(pd.DataFrame({"term": KEY_TERMS}), "cross")
    return {
        "risk_by_business": in_money(rows, "present_value", "change", "beyond"),
        "key_rates": terms.assign(duration=durations.key_rates[0, in_force].round(8).ravel() + 0.0),
    }


def _beyond(sums: Sums) -> Ints:
    """By scenario and group: the present value of the benefits after the last date."""
    cents = np.zeros((len(sums.shape.scenarios), len(sums.run_offs)), np.int64)
    for place, run_off in enumerate(sums.run_offs):
        so_far = as_numbers(run_off.by_date[:, :, PRESENT_VALUE].sum(axis=0))
        cents[:, place] = as_cents(as_numbers(run_off.risk[:, VALUE]) - so_far)
    # Where nothing is left, the two sums differ only by their rounding.
    return cents.clip(0) * [sums.still_held(scenario) for scenario in range(len(cents))]


def cut_short(sums: Sums, settings: ProjectionSettings) -> Iterator[Finding]:
    beyond, is_new = _beyond(sums)[0], (sums.groups["business"] == NEW).to_numpy()
    if not beyond.any():
        return
    values = np.array([as_numbers(each.risk[0, VALUE]) for each in sums.run_offs])
    parts = [
        f"{from_cents(beyond[rows].sum()):,.2f} of {whose} ({beyond[rows].sum() / 100 / values[rows].sum():.2%})"
        for whose, rows in (("the in-force", ~is_new), ("the new business", is_new))
        if beyond[rows].any()
    ]
    also = [name for name, is_on in (("profit", settings.profit), ("risk margin", settings.capital)) if is_on]
    message = (
        f"The projection stops at {sums.ends[-1]}. In present value, {' and '.join(parts)} is paid after that. "
        + (f"The {' and the '.join(also)} stop{'s' * (len(also) == 1)} there too. " if also else "")
        + "To run to the end, leave out projection.years."
    )
    yield finding(Code.CUT_SHORT, message, cents=0)
