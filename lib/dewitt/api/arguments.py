"""What the public functions take."""

import os
from datetime import date
from typing import Any

import numpy as np

from dewitt.core.errors import ConfigError, wrong_type
from dewitt.files.fields import day_of

PathLike = str | os.PathLike[str]


def day_from(value: date | str) -> date:
    try:
        return day_of(value)
    except ValueError as error:
        raise ConfigError(f"'{value}' cannot be used as a date: {error}.") from None


def optional_day(value: date | str | None) -> date | None:
    return None if value is None else day_from(value)


def check_path(name: str, path: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        raise wrong_type(name, path, "a path")


def check_paths(**paths: Any) -> None:
    """Each may be None."""
    for name, path in paths.items():
        if path is not None:
            check_path(name, path)


def check_texts(**texts: Any) -> None:
    """Each may be None."""
    for name, text in texts.items():
        if text is not None and not isinstance(text, str):
            raise wrong_type(name, text, "text, in quotes")


def check_switch(name: str, value: Any) -> None:
    """Text such as "no" would otherwise count as true."""
    if value is not None and not isinstance(value, int | np.bool_ | np.integer):
        raise wrong_type(name, value, "True or False")


def check_reason(restate: Any) -> None:
    check_texts(restate=restate)
    if restate is not None and not restate.strip():
        raise ConfigError('A restatement needs its reason. Give it as --restate "REASON".')
