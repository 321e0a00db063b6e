"""One `[[step]]` of a recipe: a function of `dewitt.building`, called once for each sex."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from inspect import signature
from typing import Any, get_args, get_origin

import pandas as pd

from dewitt.building.checking import STEPS, TABLE, Values
from dewitt.core.errors import ConfigError, DewittError, suggest
from dewitt.files.numbers import parse_number
from dewitt.tables.rates import SEXES, Kind

BySex = dict[str, pd.Series]
Step = Callable[..., pd.Series]
Finder = Callable[[str], BySex]

_SUPPLIED = ("rates", "male", "female", "sex")
"""The arguments that come from the table in hand, and not from keys."""


def run_step(
    settings: Mapping[str, Any], current: BySex, sexes: list[str], find: Finder, kind: Kind
) -> BySex:
    """`sexes` are those to build if the step starts from no table."""
    action = settings.get("do")
    if not isinstance(action, str):
        raise ConfigError(f'it does not say what to do. Add do = "...". {suggest("", STEPS)}')
    if action not in STEPS:
        raise ConfigError(f"there is no step '{action}'. {suggest(action, STEPS)}")
    function = STEPS[action]
    needs_table = bool({"rates", "male"} & set(signature(function).parameters))
    with _errors_naming(action):
        known = [*keys_of(function), "do", "name", *(["from"] if needs_table else [])]
        if unknown := [key for key in settings if key not in known]:
            raise ConfigError(f"unknown key '{unknown[0]}'. {suggest(unknown[0], known)}")
        current = _start(settings["from"], find) if "from" in settings else current
        if needs_table and not current:
            raise ConfigError('there is no table to work on yet. Name one, as in from = "iam-2012-basic".')
    result = {}
    for sex in current if needs_table else sexes:
        with _errors_naming(action, sex):
            arguments = _arguments(function, settings, current, sex, find)
            result[sex] = function(**arguments)
            if kind == "mortality" and function.__annotations__["return"] is Values:
                _check_still_rates(arguments["rates"], result[sex])
    return result


def keys_of(function: Step) -> list[str]:
    return [name for name in signature(function).parameters if name not in _SUPPLIED]


@contextmanager
def _errors_naming(action: str, sex: str = "") -> Iterator[None]:
    try:
        yield
    except DewittError as error:
        message = re.sub(f"^{action}: ", "", str(error), flags=re.MULTILINE)
        raise ConfigError(f"{action} ({sex}): {message}" if sex else f"{action}: {message}") from error


def _arguments(
    function: Step, settings: Mapping[str, Any], current: BySex, sex: str, find: Finder
) -> dict[str, Any]:
    hints = function.__annotations__
    supplied = {"sex": sex, "rates": current.get(sex), **current}
    if "male" in hints and len(current) < len(SEXES):
        raise ConfigError(f"the table has only {sex} rates. Start from one with both sexes.")
    arguments: dict[str, Any] = {name: supplied[name] for name in _SUPPLIED if name in hints}
    for key in (key for key in keys_of(function) if key in settings):
        value = _for_sex(settings[key], key, sex)
        if get_origin(hints[key]) is Mapping and isinstance(value, dict):
            value = {part: _looked_up(_for_sex(one, key, sex), sex, find) for part, one in value.items()}
        elif _takes_table(hints[key]):
            value = _looked_up(value, sex, find)
        arguments[key] = value
    return arguments


def _check_still_rates(before: Any, after: pd.Series) -> None:
    """The steps that also serve scales and factors take any values, but rates of death must stay such."""
    was_rates = pd.Series(before).map(lambda value: isinstance(value, str) or 0 <= value <= 1).all()
    if was_rates and len(outside := after[~after.between(0, 1)]):
        raise ConfigError(
            f"the result is {outside.iloc[0]:g} at age {outside.index[0]}, and a rate of death "
            "lies from 0 to 1. Change the settings or the ages."
        )


def _start(source: Any, find: Finder) -> BySex:
    if isinstance(source, str):
        return find(source)
    if not isinstance(source, dict):
        raise ConfigError("from must be the name of a table, or values by age. Correct it.")
    return {sex: _looked_up(_for_sex(source, "from", sex), sex, find) for sex in SEXES}


def _for_sex(value: Any, key: str, sex: str) -> Any:
    if not isinstance(value, dict) or not set(value) & set(SEXES):
        return value
    if set(value) != set(SEXES):
        raise ConfigError(f"give one value for {key}, or {{ male = ..., female = ... }}.")
    return value[sex]


def _takes_table(hint: Any) -> bool:
    return hint is TABLE or any(map(_takes_table, get_args(hint)))


def _looked_up(value: Any, sex: str, find: Finder) -> Any:
    if not isinstance(value, str) or parse_number(value.strip()) is not None:
        return value
    if sex not in (table := find(value)):
        raise ConfigError(
            f"{value} has no {sex} rates. Give a table for each sex, as {{ male = ..., female = ... }}."
        )
    return table[sex]
