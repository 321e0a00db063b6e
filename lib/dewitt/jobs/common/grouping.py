"""The columns that results are grouped by, and what a valuation therefore reads."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import pandas as pd
import pyarrow as pa

from dewitt.config.dated import Config, DatedConfig
from dewitt.config.gaap import cohort_columns
from dewitt.config.requests import request_for
from dewitt.core.errors import ConfigError
from dewitt.jobs.registry import JOBS
from dewitt.records.inforce.batch import labels
from dewitt.records.inforce.request import InforceRequest
from dewitt.results.schemas import as_words
from dewitt.results.tables import GAAP_COHORT


def groups_of(config: Config) -> dict[str, str]:
    settings = config.settings
    owner = {"entity": settings.entity} if settings.entity else {}
    return owner | {"block": "block", "cohort": settings.cohort} | {name: name for name in settings.group_by}


def valuation_request(config: DatedConfig, on: date) -> InforceRequest:
    columns = [*groups_of(config).values(), *cohort_columns(config.settings)]
    request = request_for(config, config.bases.values(), columns, on, covered=bool(config.vm22_bases))
    return replace(request, is_taxed=request.is_taxed or bool(config.taxes))


def owners_in(groups: Iterable[str]) -> list[str]:
    """`block`, with `entity` before it where the config has one. A `group_by` of that name comes later."""
    return ["entity", "block"] if next(iter(groups)) == "entity" else ["block"]


def refuse_taken_names(config: Config) -> None:
    """This is no check of the settings themselves, since a stored config that groups by such a name must still load."""
    tables = [table for kind in JOBS.values() for table in kind.tables]
    for key, names, its_tables in (
        (
            "group_by",
            config.settings.group_by,
            [each for each in tables if "cohort" in each.columns and GAAP_COHORT not in each.schema],
        ),
        (
            "gaap.cohort_by",
            cohort_columns(config.settings),
            [each for each in tables if GAAP_COHORT in each.schema],
        ),
    ):
        taken = {
            name for each in its_tables for name, column in each.columns.items() if not column.is_optional
        }
        if clashes := [name for name in names if name in taken]:
            raise ConfigError(
                f"{config.name}: {key} has {clashes[0]}, which the results have already. Give the column another "
                f'name, as with my_{clashes[0]} = "{clashes[0]}" under [inforce.columns], and group by that.'
            )


def group_labels(values: pd.Series) -> pa.DictionaryArray:
    """Any conformed column as the text that results are grouped by."""
    text = labels(values).array
    return as_words(text.codes, text.categories.tolist())
