"""Find one contract in its extract, and explain it on the inputs that its published valuation had."""

from datetime import date
from decimal import Decimal

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from dewitt.config.assignment import prepare_bases
from dewitt.config.loading import Config
from dewitt.errors import ConfigError, DataError, listed, suggest
from dewitt.inforce.checks import checked
from dewitt.inforce.layout import RAW_IDS
from dewitt.inforce.reader import OpenExtract, open_extract
from dewitt.results.result import Result, published, stored_inputs
from dewitt.runs import value
from dewitt.runs.explanation import Explanation, explain_batch
from dewitt.runs.job import log, read_written, spark_at_work
from dewitt.storage.locations import join

_MOST_BENEFITS = 1000


def explain_contract(config: Config, contract_id: str, basis: str | None, on: date | None) -> Explanation:
    """By default, on the first basis at the last valuation date."""
    on, warnings = on or config.settings.valuation_dates[-1], []
    valuation = published(join(config.output, value.JOB)).get(on)
    if valuation and basis in config.bases and basis not in valuation.manifest["bases"]:
        valuation = None
    if valuation:
        config = config.as_published(*stored_inputs(valuation))
    name = basis or next(iter(config.bases))
    if name not in config.bases:
        raise ConfigError(f"There is no basis named '{name}'. {suggest(name, config.bases)}")
    extract = config.extract(config.dates(on)[0])
    bases = prepare_bases(list(config.bases.values()), on)
    if valuation and valuation.manifest["extracts"][0]["sha256"] != extract.fingerprint["sha256"]:
        warnings.append(f"{extract.name} has changed since the valuation of {on} was published.")

    contract_id = contract_id.strip()
    with spark_at_work() as spark:
        log.info(f"Looking for {contract_id} in {extract.name}")
        source = open_extract(spark, extract, value.valuation_request(config), config.deaths)
        raw = _rows_of(contract_id, source)
        booked = _booked(spark, valuation, contract_id, name) if valuation else None
    benefits = explain_batch(checked(raw, source.layout, on), bases, name)
    return Explanation(contract_id, name, on, benefits, booked, tuple(warnings))


def _rows_of(contract_id: str, source: OpenExtract) -> pd.DataFrame:
    own_id = F.col(RAW_IDS[0])
    raw: pd.DataFrame = source.frame.where(own_id == contract_id).limit(_MOST_BENEFITS + 1).toPandas()
    if not len(raw):
        alike = F.regexp_replace(F.upper(own_id), "^0+", "") == contract_id.upper().lstrip("0")
        near = [row[0] for row in source.frame.where(alike).select(own_id).limit(3).collect()]
        hint = f"Did you mean {listed(near)}?" if near else "Check the id and the date."
        raise DataError(f"{source.name} has no contract {contract_id}. {hint}")
    if len(raw) > _MOST_BENEFITS:
        raise DataError(
            f"Contract {contract_id} has over {_MOST_BENEFITS:,} rows. "
            "Explain takes a contract of one holder; read the rest from the reserves."
        )
    return raw.sort_values(list(raw.columns.intersection(RAW_IDS)))


def _booked(spark: SparkSession, valuation: Result, contract_id: str, basis: str) -> Decimal:
    schema = "contract_id string, basis string, reserve decimal(18,2)"
    rows = read_written(spark, join(valuation.path, "reserves"), schema)
    own = rows.where((F.col("contract_id") == contract_id) & (F.col("basis") == basis))
    return sum((row["reserve"] for row in own.collect()), Decimal("0.00"))
