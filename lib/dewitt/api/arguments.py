"""What the public functions take. Under `@public`, a parameter's annotation is its check.

A type of the form `T | Any` is one that is converted: a caller may give text, and the function gets a `T`.
"""

import inspect
import os
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, wraps
from types import UnionType
from typing import Annotated, Any, ParamSpec, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    ConfigDict,
    GetPydanticSchema,
    PlainValidator,
    ValidationError,
    validate_call,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from dewitt.core.errors import ConfigError, wrong_type
from dewitt.files import configs
from dewitt.files.fields import day_of

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


def of_type(types: type | UnionType, wanted: str) -> PlainValidator:
    """Passes a value of these types unchanged. `wanted` completes the error's sentence, "Give ..."."""

    def check(value: object) -> object:
        if not isinstance(value, types):
            raise PydanticCustomError("wrong_type", "{wanted}", {"wanted": wanted})
        return value

    return PlainValidator(check)


def checked_as(kind: object) -> GetPydanticSchema:
    """Checks a value as that type, whatever the annotation tells a type checker."""
    return GetPydanticSchema(lambda _, schema_of: schema_of(kind))


def _not_blank(reason: str) -> str:
    if not reason.strip():
        raise ConfigError('A restatement needs its reason. Give it as --restate "REASON".')
    return reason


Text = Annotated[str, of_type(str, "text, in quotes")]
Reason = Annotated[Text, AfterValidator(_not_blank)]
Day = Annotated[date | Any, PlainValidator(day_of)]
PathLike = Annotated[str | os.PathLike[str], of_type(str | os.PathLike, "a path")]
ConfigSource = Annotated[
    configs.ConfigSource,
    of_type(str | os.PathLike | Mapping, "the path of a TOML file, or a dict with the same keys"),
]
# Text is refused, since "no" would count as true.
Switch = Annotated[bool, of_type(int | np.bool_ | np.integer | None, "True or False"), AfterValidator(bool)]


def public(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Check and convert a function's arguments by their annotations. A wrong one raises a `ConfigError`."""
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*values: Parameters.args, **named: Parameters.kwargs) -> Returned:
        try:
            given = signature.bind(*values, **named)
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        try:
            converted = _validator(function)(**given.arguments)
        except ValidationError as error:
            raise _explained(error.errors()[0]) from None
        given.arguments.update({name: converted[name] for name in given.arguments})
        return function(*given.args, **given.kwargs)

    return checked


@cache
def _validator(function: Callable[..., object]) -> Callable[..., dict[str, object]]:
    """Takes the function's arguments by name and returns them converted.

    It is built at the first call, which keeps importing quick. It stands in for the function, so that a
    `ValidationError` from the function's body is never taken for a wrong argument.
    """
    parameters = [
        # Whoever takes `**terms` checks them, and suggests the nearest name for one that is unknown.
        each.replace(
            kind=each.KEYWORD_ONLY,
            annotation=object if each.kind == each.VAR_KEYWORD else each.annotation,
            default=None,
        )
        for each in inspect.signature(function).parameters.values()
    ]

    def arguments(**named: object) -> dict[str, object]:
        return named

    arguments.__module__ = function.__module__  # where annotations that are text are looked up
    arguments.__annotations__ = {each.name: each.annotation for each in parameters}
    arguments.__dict__["__signature__"] = inspect.Signature(parameters)
    return validate_call(config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))(arguments)


def _explained(fault: ErrorDetails) -> ConfigError:
    name = str(fault["loc"][0])
    if fault["type"] == "wrong_type":
        return wrong_type(name, fault["input"], fault["msg"])
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    value = " ".join(str(fault["input"]).split())[:80]
    return ConfigError(f"Wrong argument: {name} = {value}: {message}.")
