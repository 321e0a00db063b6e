"""A config as a user hands it in: the path of a TOML file, or a dict with the same keys."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import tomli_w

from dewitt.core.errors import ConfigError, wrong_type
from dewitt.files import store
from dewitt.files.locations import name_of, parent_of, resolve, shown
from dewitt.files.toml import TOML_LIMIT

ConfigSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class ConfigFile:
    """A dict is written out as TOML, so that a result keeps a copy of it as of any other config."""

    path: str
    """Its name among a result's inputs."""
    folder: str
    """Where its relative paths start."""
    location: str | None
    content: bytes

    @property
    def name(self) -> str:
        return shown(self.location) if self.location else "The config"


def config_file(config: ConfigSource) -> ConfigFile:
    if isinstance(config, Mapping):
        return ConfigFile("dewitt.toml", os.getcwd(), None, tomli_w.dumps(_plain(config, "")).encode())
    if not isinstance(config, str | os.PathLike):
        raise wrong_type("config", config, "the path of a TOML file, or a dict with the same keys")
    location = resolve(config)
    return ConfigFile(
        name_of(location), parent_of(location), location, store.read(location, "config", TOML_LIMIT)
    )


def _plain(value: Any, key: str) -> Any:
    """The value in the types that TOML has. A key whose value is None is left out."""
    if key.count(".") > 20:
        raise ConfigError(f"The config's {key.partition('.')[0]} holds itself. Give plain settings.")
    if isinstance(value, Mapping):
        given = {str(name): each for name, each in value.items() if each is not None}
        return {name: _plain(each, f"{key}.{name}".lstrip(".")) for name, each in given.items()}
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[D]"))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1:
        return [_plain(each, f"{key}.{place}") for place, each in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime):
        return str(value).partition(" ")[0]
    if isinstance(value, str | int | float | date | Decimal):
        return value
    raise wrong_type(f"The config's {key}", value, "text, a number, a date, a list or a dict")
