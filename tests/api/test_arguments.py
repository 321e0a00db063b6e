"""The checks that `@public` takes from a function's annotations."""

from __future__ import annotations

import inspect
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from dewitt import ConfigError
from dewitt.api.arguments import ConfigSource, Day, PathLike, Reason, Switch, Text, public
from dewitt.tables.fields import Age


@public
def job(
    config: ConfigSource,
    age: Age = 65,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    restate: Reason | None = None,
    **terms: int,
) -> NotImported:  # noqa: F821
    """Does nothing."""
    return locals()


def test_arguments_arrive_converted_and_the_rest_keep_their_defaults():
    config = {"a": 1}
    given = job(config, "70", date="2026-12-31", output=Path("out"), overwrite=np.True_, years="3")
    assert given == {
        "config": config,
        "age": 70,
        "date": date(2026, 12, 31),
        "output": Path("out"),
        "overwrite": True,
        "master": None,
        "restate": None,
        "terms": {"years": "3"},
    }
    assert given["config"] is config and given["overwrite"] is True
    assert job("a.toml", date=pd.Timestamp("2026-12-31 12:00"))["date"] == date(2026, 12, 31)
    assert job("a.toml")["age"] == 65


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"config": 1}, "config is of type int. Give the path of a TOML file, or a dict with the same keys."),
        ({"output": b"out"}, "output is of type bytes. Give a path."),
        ({"overwrite": "no"}, "overwrite is of type str. Give True or False."),
        ({"master": b"local"}, "master is of type bytes. Give text, in quotes."),
        ({"restate": True}, "restate is of type bool. Give text, in quotes."),
        ({"restate": " "}, 'A restatement needs its reason. Give it as --restate "REASON".'),
        ({"age": -1}, "Wrong argument: age = -1: it should be greater than or equal to 0."),
        ({"date": "soon"}, "Wrong argument: date = soon: write a date from 1800 to 2199, as in 2026-12-31."),
    ],
)
def test_a_wrong_argument_is_named(wrong, message):
    with pytest.raises(ConfigError) as error:
        job(**{"config": "a.toml"} | wrong)
    assert str(error.value) == message


def test_the_function_looks_and_fails_like_any_other():
    assert (job.__name__, job.__doc__) == ("job", "Does nothing.")
    assert list(inspect.signature(job).parameters)[:3] == ["config", "age", "date"]
    with pytest.raises(TypeError, match=r"job\(\): missing .* 'config'"):
        job()
    with pytest.raises(ValidationError):
        public(lambda: TypeAdapter(int).validate_python("a fault in the body"))()
