"""Yield curves."""

from dataclasses import dataclass, replace

import numpy as np

from dewitt.tables.rates import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Annual effective spot rates, by ascending term in years."""

    terms: Floats
    spots: Floats

    def shifted(self, shift: float) -> "Curve":
        return replace(self, spots=self.spots + shift)

    def log_discount(self, years: Floats) -> Floats:
        """Linear between terms, and on at the last forward rate."""
        terms = np.concatenate([[0.0], self.terms])
        logs = np.concatenate([[0.0], -self.terms * np.log1p(self.spots)])
        forward = (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        return np.interp(years, terms, logs) + forward * np.maximum(years - terms[-1], 0)


def from_par_yields(terms: Floats, yields: Floats) -> Curve:
    """Yields are semiannual. They are read off a straight line at every half year, and bootstrapped."""
    halves = np.arange(1, max(int(2 * terms[-1]), 1) + 1) / 2
    discounts: list[float] = []
    for coupon in np.interp(halves, terms, yields) / 2:
        discounts.append((1 - coupon * sum(discounts)) / (1 + coupon))
    with np.errstate(invalid="ignore"):
        return Curve(halves, np.array(discounts) ** (-1 / halves) - 1)
