"""TOML files, checked against a pydantic model, with errors in the file's own terms."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from dewitt.core.errors import ConfigError, suggest
from dewitt.files.store import MEGABYTE
from dewitt.files.text import decode, lines_of

TOML_LIMIT = MEGABYTE


class Section(BaseModel):
    """A table of settings. A key that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)


def parse_toml(data: bytes, file: str) -> dict[str, Any]:
    lines = lines_of(decode(data).rstrip("\x1a"))
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = lines[int(place[1]) - 1].strip() if place else ""
        raise ConfigError(f"{file} is not valid TOML: {error}. {_hint(line)}") from error


def spelt(value: object) -> str:
    """A value as a config spells it on one line, such as { male = "B", female = "E" }. A None is left out."""
    if isinstance(value, Mapping):
        pairs = (f"{spelt_key(key)} = {spelt(each)}" for key, each in value.items() if each is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelt, value))}]"
    if isinstance(value, date):
        return value.isoformat()
    # JSON's strings and numbers are TOML's too, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def spelt_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else spelt(key)


def _hint(line: str) -> str:
    shown = f"The line is: {line[:200]}\n" if line else ""
    if re.search("[“”‘’]", line):
        return shown + 'Use straight quotes (").'
    if "\\" in line:
        return shown + "Write paths with forward slashes, or in single quotes."
    if re.search("[\u00a0\u200b]", line):
        return shown + "It has an invisible character, such as a non-breaking space. Type it again."
    return shown + "Text needs quotes, a date is written 2026-12-31, and a rate 0.05."


def validated(model: type[Model], settings: Mapping[str, Any], where: str) -> Model:
    """The settings as a model, or an error that lists what is wrong with them."""
    try:
        return model.model_validate(settings)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, so the misspelling comes first.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        sentences = dict.fromkeys(_sentence(model, fault) for fault in faults)
        raise ConfigError("\n".join(f"{where}: {sentence}" for sentence in list(sentences)[:8])) from error


def _sentence(model: type[BaseModel], fault: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        name = str(fault["loc"][-1])
        keys = _keys(_section_at(model, fault["loc"][:-1]))
        if name == "change":
            return (
                f"unknown key '{key}'. "
                "Only a basis, a mortality, a treaty, the inforce, a source, close.unreported, close.rbc, "
                "the assets, a strategy, the adequacy or vm22 has changes."
            )
        if name in _keys(model) and name not in keys:
            return f"unknown key '{key}'. Move {name} above the first [section]."
        return f"unknown key '{key}'. {suggest(name, keys)}"
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if not key or hasattr(fault["input"], "items"):
        return f"{key}: {message}." if key else f"{message}."
    return f"{key} = {str(fault['input'])[:80]}: {message}."


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _section_at(model: type[BaseModel], path: tuple[Any, ...]) -> type[BaseModel]:
    for part in path:
        if field := model.model_fields.get(part):
            model = next(_models_in(field.annotation), model)
    return model
