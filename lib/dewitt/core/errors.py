"""The errors that a user can act on. Each names what is wrong and says what to do."""

from collections.abc import Iterable
from difflib import get_close_matches


class DewittError(Exception):
    """Something stopped the work. The message is written for the user."""

    exit_status = 1


class DataError(DewittError):
    """An extract or a stored result cannot be used."""


class Altered(DataError):
    """A result's files are not as they were published, or as they were signed."""


class ConfigError(DewittError):
    """A command, a setting, or a file of assumptions is wrong."""

    exit_status = 2


class AlreadyPublished(ConfigError):
    """Every date that a job was asked for has a result, and overwriting was not asked for."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the choices."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"The choices are {listed(choices, most=40)}." if choices else "None is defined."


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, cut short where there are many."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count and its noun: '1 record', '2,000 records'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def wrong_type(name: str, value: object, wanted: str) -> ConfigError:
    """For an argument of a public function."""
    return ConfigError(f"{name} is of type {type(value).__name__}. Give {wanted}.")
