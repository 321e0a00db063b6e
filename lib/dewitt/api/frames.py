"""Value a Spark DataFrame, such as a catalogue table, and get DataFrames back."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd
from pydantic import SkipValidation

from dewitt.api.arguments import ConfigSource, Day, public
from dewitt.config.loading import load_config
from dewitt.config.requests import for_source
from dewitt.core.errors import ConfigError, DataError, counted, wrong_type
from dewitt.core.findings import Finding, messages_of, stop_if_any
from dewitt.engines.runner import prepared, step_of
from dewitt.engines.spark.engine import spark_engine
from dewitt.engines.spark.frames import DataFrame, date_of_frame, open_frame
from dewitt.files.html import as_html
from dewitt.jobs.common.classify import State, counts_at
from dewitt.jobs.common.grouping import valuation_request
from dewitt.jobs.common.rejects import rejects_at
from dewitt.jobs.valuation.plan import valuation_job, with_vm22
from dewitt.jobs.valuation.vm22 import refuse_other_records
from dewitt.sources.deaths import with_deaths

_REJECTS = (
    "contract_id string, benefit_id string, {}block string, annual_income decimal(18,2), column string, "
    "value string, reason string"
)


@dataclass(frozen=True)
class Valuation:
    """`reserves` is lazy, and is worked out again by each action on it. The rest is known already."""

    reserves: DataFrame
    rejects: DataFrame
    summary: pd.DataFrame
    counts: dict[str, int]
    findings: list[Finding]

    def _repr_html_(self) -> str:
        return as_html("Valuation", {"summary": self.summary}, self.counts, messages_of(self.findings))


@public
def value_frame(
    inforce: SkipValidation[DataFrame],
    config: ConfigSource,
    *,
    date: Day | None = None,
    as_of: Day | None = None,
) -> Valuation:
    """Value a Spark DataFrame, and get DataFrames back. Nothing is published.

    Args:
        inforce: The records, from a classic session or from Spark Connect.
        config: As for `value`. It needs no `inforce.path`.
        date: The valuation date. By default, the config's last.
        as_of: The date of the data. By default it is that of the `as_of=` folder that was read, or else
            `inforce.as_of`, or else that of the `as_of` column, or else `date`.

    Example:
        >>> import os
        >>> from pyspark.sql import SparkSession
        >>> import dewitt
        >>> folder = os.path.abspath("examples/exports/as_of=2026-12-31")
        >>> inforce = SparkSession.builder.getOrCreate().read.csv(folder, header=True)
        >>> dewitt.value_frame(inforce, "examples/dewitt.toml").counts["valued"]
        11
    """
    # On Spark 3.5, a DataFrame of Spark Connect is no subclass of the classic one.
    if not hasattr(type(inforce), "sparkSession"):
        raise wrong_type("inforce", inforce, "a Spark DataFrame; spark.createDataFrame makes one from pandas")
    whole, spark = load_config(config), inforce.sparkSession
    loaded = whole.at(on := date or whole.settings.valuation_dates[-1])
    name, *others = loaded.inforce.sources_at(on)
    if others:
        raise ConfigError(
            f"A DataFrame has one layout, and {loaded.name} has several sources at {on}. Give a config with one, "
            "or make each DataFrame a view, name it as its source's table, and use value."
        )
    request, settings = for_source(loaded, name, valuation_request(loaded, on)), loaded.settings
    with spark_engine(spark) as engine:
        extract_date = as_of or date_of_frame(inforce, request, [on]) or on
        job = with_vm22(valuation_job(loaded, on, {name: extract_date}), loaded)
        source = with_deaths(open_frame(inforce, request, extract_date), loaded.deaths_of(name))
        source = prepared(engine, source, find_duplicates=True)
        step = step_of(job, [source])
        totals = engine.run(step, [source], source.reading.by_contract).totals
    counts = counts_at(totals, on, source.name, source.rows)
    if job.controls:
        job.controls.checked(totals, source)
    rejects = rejects_at(totals, on, bool(settings.entity)).drop(columns=["file", "line"]).astype(object)
    if counts[State.REJECTED] > settings.max_rejects:
        first = rejects.iloc[0]
        raise DataError(
            f"{counted(counts[State.REJECTED], 'record')} rejected, and {settings.max_rejects:,} allowed. The first is "
            f"{first['contract_id'] or '(no id)'}: {first['reason']} To list them all as .rejects, raise max_rejects."
        )
    if job.vm22:
        refuse_other_records(totals, job.vm22)
    findings = job.every_finding(totals, source, rejects, settings.accept)
    stop_if_any(findings, settings.strict)
    return Valuation(
        reserves=engine.rows(step, source, job.output.schema),
        rejects=spark.createDataFrame(
            rejects.where(rejects.notna(), None).to_numpy().tolist(),
            _REJECTS.format("entity string, " if settings.entity else ""),
        ),
        summary=job.summary(totals),
        counts=counts,
        findings=findings,
    )
