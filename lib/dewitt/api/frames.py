"""Value a Spark DataFrame, such as a catalogue table, and get DataFrames back."""

import warnings
from dataclasses import dataclass
from datetime import date as Date

import pandas as pd
from pyspark.sql import DataFrame

from dewitt.api.arguments import PathLike, optional_day
from dewitt.config.assignment import prepare_bases
from dewitt.config.loading import load_config
from dewitt.errors import counted
from dewitt.inforce.reader import open_frame
from dewitt.runs.screening import counts_at, rejects_at, screening_warnings
from dewitt.runs.sweep import rows_of, sweep
from dewitt.runs.value import Plan, by_basis, groups_of, schema_of, summary_of, valuation_request, value_batch
from dewitt.spark.failures import plain_failures
from dewitt.spark.session import job_settings

_REJECTS = (
    "contract_id string, benefit_id string, block string, annual_income decimal(18,2), column string, "
    "value string, reason string"
)


@dataclass(frozen=True)
class Valuation:
    """`reserves` is lazy, and is worked out again by each action on it. The rest is known already."""

    reserves: DataFrame
    rejects: DataFrame
    summary: pd.DataFrame
    counts: dict[str, int]
    warnings: list[str]


def value_frame(
    inforce: DataFrame, config: PathLike, *, date: Date | str | None = None, as_of: Date | str | None = None
) -> Valuation:
    """Value `inforce` in place of the config's `inforce.path`, by default at the last valuation date.

    `as_of` is the date of the data; by default `inforce.as_of`, or else `date`. Nothing is published.
    """
    loaded, spark = load_config(config), inforce.sparkSession
    on = optional_day(date) or loaded.settings.valuation_dates[-1]
    bases = prepare_bases(list(loaded.bases.values()), on)
    with job_settings(spark), plain_failures():
        extract_date = optional_day(as_of) or loaded.settings.inforce.as_of or on
        source = open_frame(inforce, valuation_request(loaded), extract_date, loaded.deaths).with_duplicates()
        plan = Plan(source.layout, bases, groups_of(loaded))
        tally = sweep(source.frame, value_batch, plan, schema_of(plan))
    counts = counts_at(tally, on, source, None)
    rejects = rejects_at(tally, on).drop(columns=["file", "line"]).astype(object)
    if counts["rejected"] > loaded.settings.max_rejects:
        warnings.warn(
            f"{counted(counts['rejected'], 'record')} rejected, and left out of the reserves. See .rejects.",
            stacklevel=2,
        )
    return Valuation(
        reserves=by_basis(rows_of(source.frame, value_batch, plan, schema_of(plan)), plan),
        rejects=spark.createDataFrame(rejects.where(rejects.notna(), None).to_numpy().tolist(), _REJECTS),
        summary=summary_of(tally, plan),
        counts=counts,
        warnings=screening_warnings(tally, source, bases),
    )
