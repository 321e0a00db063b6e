"""What the public functions take."""

import os
from datetime import date

from dewitt.errors import ConfigError
from dewitt.files.fields import day_of

PathLike = str | os.PathLike[str]


def day_from(value: date | str) -> date:
    try:
        return day_of(value)
    except ValueError as error:
        raise ConfigError(f"'{value}' cannot be used as a date: {error}.") from None


def optional_day(value: date | str | None) -> date | None:
    return None if value is None else day_from(value)
