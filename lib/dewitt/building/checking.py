"""What a step takes and gives. Its annotations are its checks, whether a recipe or Python calls it."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import cache, wraps
from numbers import Real
from typing import Annotated, Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from pydantic import GetPydanticSchema, PlainValidator, create_model

from dewitt.core.errors import ConfigError, listed
from dewitt.files.numbers import parse_number
from dewitt.files.toml import Section, validated
from dewitt.tables.fields import Ages
from dewitt.tables.rates import OLDEST_AGE

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
STEPS: dict[str, Callable[..., pd.Series]] = {}
"""Every function that is marked `@step`, by name."""
TABLE = "table"
"""Marks an argument that a recipe may give as the name of a table."""

_CLOSING_RATE = 0.999999
"""Older tables print this for certain death."""


def _number(value: Any) -> float:
    number: Any = parse_number(value.strip()) if isinstance(value, str) else value
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    if not is_number or not abs(number) < 1e300:
        raise ValueError(f"{str(value)[:40]} is not a finite number")
    return float(number)


def _by_age(values: Any) -> pd.Series:
    if isinstance(values, pd.Series):
        # A table's column is empty where only the other sex has rates.
        values = values.loc[values.notna().cummax() & values.notna()[::-1].cummax()[::-1].to_numpy()]
    elif not isinstance(values, Mapping):
        raise ValueError("give values by age")
    found: dict[int, float] = {}
    for age, value in values.items():
        if (
            not (whole := str(age).removesuffix(".0")).isdecimal()
            or len(whole) > 3
            or int(whole) > OLDEST_AGE
        ):
            raise ValueError(f"'{str(age)[:40]}' is not an age from 0 to {OLDEST_AGE}")
        if int(whole) in found:
            raise ValueError(f"age {whole} is there twice")
        try:
            found[int(whole)] = _number(value)
        except ValueError as error:
            raise ValueError(f"at age {whole}, {error}") from error
    return pd.Series(found.values(), pd.Index(found, np.int64, name="age"), np.float64).sort_index()


def _within(lowest: float, highest: float, hint: str, or_number: bool = False) -> PlainValidator:
    def check(values: Any) -> pd.Series | float:
        if or_number and not isinstance(values, pd.Series | Mapping):
            if not lowest <= (number := _number(values)) <= highest:
                raise ValueError(hint)
            return number
        series = _by_age(values)
        if series.empty:
            raise ValueError("it has no ages")
        if len(outside := series[~series.between(lowest, highest)]):
            raise ValueError(f"it is {outside.iloc[0]:g} at age {outside.index[0]}, and {hint}")
        return series

    return PlainValidator(check)


_RATE = "a rate of death lies from 0 to 1"
_IMPROVEMENT = "a yearly improvement lies within 0.2 of zero; write 1.5% as 0.015"
_AMOUNT = "it must lie from 0 to 1e18"

Values = Annotated[pd.Series, _within(-1e18, 1e18, "that is too large"), TABLE]
Stated = Annotated[pd.Series | Mapping[int, float], PlainValidator(_by_age), TABLE]
Rates = Annotated[pd.Series, _within(0, 1, _RATE), TABLE]
Scale = Annotated[pd.Series, _within(-0.2, 0.2, _IMPROVEMENT), TABLE]
Amounts = Annotated[pd.Series, _within(0, 1e18, _AMOUNT), TABLE]
ScaleOrNumber = Annotated[pd.Series | float, _within(-0.2, 0.2, _IMPROVEMENT, True), TABLE]
AmountsOrNumber = Annotated[pd.Series | float, _within(0, 1e18, _AMOUNT, True), TABLE]
Margins = Annotated[
    pd.Series | float, _within(-1, 1, "a margin lies within 1 of zero; write 10% as 0.1", True), TABLE
]
AgeList = Annotated[Iterable[int], GetPydanticSchema(lambda _, schema_of: schema_of(Ages))]


class _Arguments(Section, arbitrary_types_allowed=True):
    pass


@cache
def _model_of(function: Callable[..., object]) -> type[Section]:
    """A model, unlike `validate_call`, words its errors as it does those of a recipe's other keys."""
    fields: dict[str, Any] = {
        name: (parameter.annotation, ... if parameter.default is parameter.empty else parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
    }
    return create_model(function.__name__, __base__=_Arguments, **fields)


def checked(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Check and convert a function's arguments by their annotations, and name it in any error."""
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def call(*values: Arguments.args, **named: Arguments.kwargs) -> Returned:
        if len(values) > len(names) or set(names[: len(values)]) & set(named):
            raise TypeError(f"{function.__name__}() takes each of {listed(names)} once")
        given = validated(
            _model_of(function), dict(zip(names, values, strict=False)) | named, function.__name__
        )
        try:
            with np.errstate(all="ignore"):
                return function(**dict(given))  # type: ignore[call-arg]
        except ConfigError as error:
            raise ConfigError(f"{function.__name__}: {error}") from error

    return call


def step(function: Callable[Arguments, pd.Series]) -> Callable[Arguments, pd.Series]:
    """Make a function a step of recipes. Its result is checked by its annotation, as its arguments are."""
    check_result = function.__annotations__["return"].__metadata__[0].func

    @checked
    @wraps(function)
    def call(*values: Arguments.args, **named: Arguments.kwargs) -> pd.Series:
        result = function(*values, **named)
        try:
            # An empty cell at the end of a result is a failure, where in an argument it is only padding.
            tidy = check_result(dict(result.items()))
        except ValueError as error:
            raise ConfigError(
                f"the result cannot be used: {error}. Change the settings or the ages."
            ) from error
        tidy.attrs = result.attrs if "parameters" in result.attrs else {}
        return tidy

    STEPS[function.__name__] = call
    return call


def at(values: pd.Series | float, ages: Iterable[int], what: str) -> pd.Series:
    """The values at these ages, every one of which must be there. A number is the same at all ages."""
    index = pd.Index(list(ages), np.int64, name="age")
    if not isinstance(values, pd.Series):
        return pd.Series(values, index)
    if len(missing := index.difference(values.index)):
        raise ConfigError(
            f"{what} has no value at age {listed(missing, 6)}. Fill in those ages, or leave them out."
        )
    return values.loc[index]


def span(values: pd.Series) -> range:
    """Every age from the first to the last."""
    return range(values.index[0], values.index[-1] + 1)


def closes(rates: pd.Series) -> bool:
    return bool(_CLOSING_RATE <= rates.iloc[-1] <= 1)


def still_closed(before: pd.Series, after: pd.Series) -> pd.Series:
    """A table that ended in certain death still does."""
    return after.mask((after.index == before.index[-1]) & closes(before), 1.0)
