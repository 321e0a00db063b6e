"""One `[[step]]` of a recipe: a function of `dewitt.building`, called once for each sex."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any, get_args, get_type_hints

import pandas as pd

from dewitt import building
from dewitt.building.checking import TABLE, Values
from dewitt.errors import ConfigError, suggest
from dewitt.reading.numbers import parse_number
from dewitt.tables.rates import SEXES, Kind

BySex = dict[str, pd.Series]
Finder = Callable[[str], BySex]

STEPS: dict[str, Callable[..., pd.Series]] = {
    name: function for name in building.__all__ if hasattr(function := getattr(building, name), "__wrapped__")
}
"""Every public function that is marked `@step`."""

SUPPLIED = ("rates", "male", "female", "sex")
"""The arguments that come from the table in hand, and not from keys."""


def run_step(
    settings: Mapping[str, Any], current: BySex | None, sexes: list[str], find: Finder, kind: Kind
) -> BySex:
    """`sexes` are those to build if the step starts from no table."""
    action = settings.get("do")
    if not isinstance(action, str):
        raise ConfigError(f'it does not say what to do. Add do = "...". {suggest("", STEPS)}')
    if action not in STEPS:
        raise ConfigError(f"there is no step '{action}'. {suggest(action, STEPS)}")
    function = STEPS[action]
    takes, hints = signature(function).parameters, get_type_hints(function, include_extras=True)
    keys = [name for name in takes if name not in SUPPLIED]
    starts_afresh = not {"rates", "male"} & set(takes)
    known = [*keys, "do", "name", *([] if starts_afresh else ["from"])]
    if unknown := [key for key in settings if key not in known]:
        raise ConfigError(f"{action}: unknown key '{unknown[0]}'. {suggest(unknown[0], known)}")
    if "from" in settings:
        current = _start(settings["from"], find)
    if current is None and not starts_afresh:
        raise ConfigError(
            f'{action}: there is no table to work on yet. Name one, as in from = "iam-2012-basic".'
        )
    result = {}
    for sex in sexes if starts_afresh or current is None else current:
        arguments = {key: _for_sex(settings[key], key, sex) for key in keys if key in settings}
        for key in arguments:
            if _takes_table(hints[key]):
                arguments[key] = _looked_up(arguments[key], sex, find, key == "tables")
        supplied = {"sex": sex, "rates": (current or {}).get(sex), **(current or {})}
        if "male" in takes and not set(SEXES) <= set(supplied):
            raise ConfigError(f"{action}: the table has only {sex} rates. Start from one with both sexes.")
        try:
            result[sex] = function(
                **{name: supplied[name] for name in takes if name in SUPPLIED}, **arguments
            )
            if kind == "mortality" and "rates" in takes and hints["return"] is Values:
                _check_still_rates(action, supplied["rates"], result[sex])
        except ConfigError as error:
            raise ConfigError(f"{sex} rates: {error}") from error
    return result


def _check_still_rates(action: str, before: Any, after: pd.Series) -> None:
    """The steps that also serve scales and factors take any values, but rates of death must stay such."""
    was_rates = pd.Series(before).map(lambda value: isinstance(value, str) or 0 <= value <= 1).all()
    if was_rates and len(outside := after[~after.between(0, 1)]):
        raise ConfigError(
            f"{action}: the result is {outside.iloc[0]:g} at age {outside.index[0]}, and a rate of death "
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


def _looked_up(value: Any, sex: str, find: Finder, several: bool = False) -> Any:
    if several and isinstance(value, dict):
        return {key: _looked_up(_for_sex(one, key, sex), sex, find) for key, one in value.items()}
    if not isinstance(value, str) or parse_number(value.strip()) is not None:
        return value
    if sex not in (table := find(value)):
        raise ConfigError(
            f"{value} has no {sex} rates. Give a table for each sex, as {{ male = ..., female = ... }}."
        )
    return table[sex]
