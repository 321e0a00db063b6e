"""Yield curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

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
    """For a curve that is locked in: the years from its own date to the valuation."""

    def shifted(self, shift: float) -> "Curve":
        return replace(self, spots=self.spots + shift)

    def log_discount(self, years: Floats) -> Floats:
        """For payments so many years after the valuation."""
        if self.since is None:
            return self._log_discount(years)
        return self._log_discount(years + self.since) - self._log_discount(np.array([self.since]))

    def _log_discount(self, years: Floats) -> Floats:
        """Linear between terms. Before the curve's own date, its first rate runs backwards."""
        forces = np.log1p(self.spots)
        if self.shape == "segments":
            return -years * forces[np.searchsorted(self.terms, years, "right") - 1]
        terms, logs = np.concatenate([[0.0], self.terms]), np.concatenate([[0.0], -self.terms * forces])
        onward = -forces[-1] if self.shape == "spot" else (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        beyond = onward * np.maximum(years - terms[-1], 0) - forces[0] * np.minimum(years, 0)
        return np.interp(years, terms, logs) + beyond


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
    halves = np.arange(1, max(int(2 * terms[-1]), 1) + 1) / 2
    discounts: list[float] = []
    for coupon in np.interp(halves, terms, yields) / 2:
        discounts.append((1 - coupon * sum(discounts)) / (1 + coupon))
    bills = terms < 0.5
    with np.errstate(invalid="ignore"):
        spots = np.array(discounts) ** (-1 / halves) - 1
    return Curve(
        np.concatenate([terms[bills], halves]),
        np.concatenate([annual_effective(yields[bills], "semiannual"), spots]),
    )
