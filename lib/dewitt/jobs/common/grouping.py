"""The columns that results are grouped by, and what a valuation therefore reads."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date

import pandas as pd
import pyarrow as pa

from dewitt.config.loading import Config
from dewitt.records.batch import labels
from dewitt.records.layout import Request
from dewitt.results.schemas import as_words


def groups_of(config: Config) -> dict[str, str]:
    settings = config.settings
    owner = {"entity": settings.entity} if settings.entity else {}
    return owner | {"block": "block", "cohort": settings.cohort} | {name: name for name in settings.group_by}


def valuation_request(config: Config, on: date) -> Request:
    request = config.request(config.bases.values(), groups_of(config).values(), on)
    return replace(request, is_taxed=bool(config.taxes))


def owners_in(groups: Iterable[str]) -> list[str]:
    """`block`, with `entity` before it where the config has one. A `group_by` of that name comes later."""
    return ["entity", "block"] if next(iter(groups)) == "entity" else ["block"]


def group_column(taken: Collection[str], name: str) -> str:
    """The name of a `group_by` column, in a table that may have a column of that name already."""
    return f"source_{name}" if name in taken else name


def group_labels(values: pd.Series) -> pa.DictionaryArray:
    """Any conformed column as the text that results are grouped by."""
    text = labels(values).array
    return as_words(text.codes, text.categories.tolist())
