"""A column of a user's file: its name, its type, the values that it may hold, and their spellings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from math import inf
from typing import Any, Literal

import numpy as np

from dewitt.files.dates import EARLIEST, LATEST
from dewitt.files.fields import HIGHEST_RATE, RATE_HINT
from dewitt.files.text import key_for

Kind = Literal["text", "word", "number", "date"]
"""A word is one of a few, each with its spellings. Text is free."""
EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Column:
    """Numbers and dates are held as floats, a date being its days since 1970."""

    name: str
    kind: Kind
    meaning: str = ""
    if_empty: str = "none"
    """For the manual, as is `meaning`."""
    default: str | float | None = None
    words: Mapping[str, str | float] = field(default_factory=dict, hash=False)
    """The value of each spelling."""
    read_word: Callable[[str], float | None] | None = None
    """Gives the number for a word whose punctuation matters, as in A+ and A-. In `words`, it does not."""
    required: bool = False
    """Whether a row that leaves it empty is at fault."""
    low: float = -inf
    high: float = inf
    whole: bool = False
    cents: bool = False
    """Whether it is an amount in whole cents."""
    choices: tuple[float, ...] = ()
    named: Mapping[float, str] = field(default_factory=dict, hash=False)
    """Numbers that stand for a word. A user's file must have the word."""
    percent: bool = False
    """Whether a cell may have a percent sign."""
    small: bool = False
    """Whether 0.1 is so large for it that, under a header that says percent, it may mean 0.1%."""
    zero_is_empty: bool = False
    open_ended: bool = False
    """Whether a far date, such as 9999-12-31, stands for never."""
    lenient: bool = False
    """Whether a cell that cannot be read counts as empty, and rejects nothing. It is so for notes and the like."""
    hint: str = ""
    """What is said of a value out of range."""

    @property
    def vocabulary(self) -> list[str]:
        return list(dict.fromkeys(map(str, self.words.values())))

    def in_range(self, values: Any) -> Any:
        """Takes one number or an array."""
        fits = (values >= self.low) & (values <= self.high)
        if self.choices:
            fits &= sum(values == choice for choice in self.choices) > 0
        if self.cents:
            fits &= np.abs(100 * values - np.rint(100 * values)) <= 0.05
        return fits & (np.floor(values) == values) if self.whole else fits


def spellings(*groups: tuple[str | float, str]) -> dict[str, str | float]:
    """For a column's `words`. Each group is a value, and its other spellings between commas."""
    return {
        key_for(word): value for value, others in groups for word in (str(value), *others.split(",")) if word
    }


def date_column(name: str, meaning: str = "", if_empty: str = "none", open_ended: bool = False) -> Column:
    low, high = (EARLIEST - EPOCH).days, (LATEST - EPOCH).days
    hint = f"is not from {EARLIEST.year} to {LATEST.year}"
    return Column(name, "date", meaning, if_empty, low=low, high=high, open_ended=open_ended, hint=hint)


def rate_column(name: str, meaning: str = "", default: float | None = None) -> Column:
    most, hint = HIGHEST_RATE, f"is more than {HIGHEST_RATE} from zero; {RATE_HINT}"
    return Column(
        name, "number", meaning, default=default, low=-most, high=most, percent=True, small=True, hint=hint
    )


def fraction_column(
    name: str, meaning: str, if_empty: str, high: float, default: float | None = None
) -> Column:
    hint = f"is not from 0 to {high:g}; write 50% as 0.5, or with its percent sign"
    return Column(name, "number", meaning, if_empty, default, low=0, high=high, percent=True, hint=hint)


def amount_column(name: str, meaning: str = "", if_empty: str = "none") -> Column:
    hint = "is negative, or too large to believe"
    return Column(name, "number", meaning, if_empty, low=0, high=1e11, hint=hint)
