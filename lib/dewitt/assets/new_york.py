"""New York's seven scenarios, of Regulation 126."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dewitt.finance.rate_paths import RatePath


@dataclass(frozen=True)
class NewYorkSeven:
    treasury: RatePath

    def read(self, months: int) -> Iterator[RatePath]:
        years, [start] = np.arange(121) / 12, self.treasury.yields
        ups = [0.005 * years, 0.01 * np.minimum(years, 10 - years), np.full(121, 0.03)]
        floor = np.minimum(start, np.maximum(start - self.treasury.par_yields([5])[0] / 2, 0))
        for number, shift in enumerate([0 * years, *ups, *(-each for each in ups)], 1):
            yield RatePath(str(number), self.treasury.terms, np.maximum(start + shift[:, None], floor))
