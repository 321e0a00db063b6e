"""Yield curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dewitt.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Annual effective spot rates, by ascending term in years."""

    terms: Floats
    spots: Floats
    shape: Literal["forward", "spot", "segments"] = "forward"
    """Past the last term, the last `forward` rate goes on, or the last `spot` rate. With `segments`, each rate
    discounts every payment from its term up to the next."""
    since: float | None = None
    """For a curve that is locked in: the years from its date to the valuation."""

    def shifted(self, shift: float) -> "Curve":
        return replace(self, spots=self.spots + shift)

    def discount(self, years: ArrayLike) -> Floats:
        """What 1 so many years after the valuation is worth at it. For a time before, that is what 1 has grown to."""
        since = self.since or 0.0
        return self._discount(np.add(years, since)) / self._discount(np.array(since))

    def interest(self, years: ArrayLike) -> Floats:
        """What 1 earns in so many years from the valuation."""
        return 1 / self.discount(years) - 1

    def spot(self, years: Floats) -> Floats:
        """The rate from the valuation to each time. At the valuation itself it is that of the first day."""
        years = np.maximum(years, 1 / 360)
        return self.discount(years) ** (-1 / years) - 1

    def _discount(self, years: Floats) -> Floats:
        """From the curve's date. Its log is linear between terms. Before that date, the first rate runs backwards."""
        if self.shape == "segments":
            return (1 + self.spots[np.searchsorted(self.terms[1:], years, "right")]) ** -years
        forces = np.log1p(self.spots)
        terms, logs = np.concatenate([[0.0], self.terms]), np.concatenate([[0.0], -self.terms * forces])
        onward = -forces[-1] if self.shape == "spot" else (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        beyond = onward * np.maximum(years - terms[-1], 0) - forces[0] * np.minimum(years, 0)
        return np.exp(np.interp(years, terms, logs) + beyond)


def flat(rate: float) -> Curve:
    """One annual effective rate for every term."""
    return Curve(np.zeros(1), np.array([rate]), "segments")


def from_segments(rates: Sequence[float]) -> Curve:
    """The three segment rates of the US Internal Revenue Code, sections 417(e) and 430(h)."""
    return Curve(np.array([0.0, 5.0, 20.0]), np.array(rates, float), "segments")


def annual_effective(rates: Floats, compounding: str | None) -> Floats:
    if compounding == "continuous":
        return np.expm1(rates)
    return (1 + rates / 2) ** 2 - 1 if compounding == "semiannual" else rates


def from_par_yields(terms: Floats, yields: Floats) -> Curve:
    """Yields are semiannual. They are read off a straight line at every half year, and bootstrapped.

    A bill of under half a year has no coupon, so its yield is a spot rate.
    """
    halves, bills = half_years(terms), terms < 0.5
    with np.errstate(invalid="ignore"):
        spots = bootstrapped(np.interp(halves, terms, yields)) ** (-1 / halves) - 1
    return Curve(
        np.concatenate([terms[bills], halves]),
        np.concatenate([annual_effective(yields[bills], "semiannual"), spots]),
    )


def half_years(terms: Floats) -> Floats:
    return np.arange(1, max(int(2 * terms[-1]), 1) + 1) / 2


def bootstrapped(par_yields: Floats) -> Floats:
    """Discount factors from the semiannual par yields of every half year, which are the last axis."""
    discounts, annuity = np.empty_like(par_yields), 0.0
    for half, coupon in enumerate(par_yields.T / 2):
        discounts.T[half] = (1 - coupon * annuity) / (1 + coupon)
        annuity = annuity + discounts.T[half]
    return discounts
