"""Load an extract as checked, partitioned Parquet, one folder for each date."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
from pyspark.sql import SparkSession

from dewitt.config.loading import Config
from dewitt.errors import ConfigError, DataError
from dewitt.inforce.checks import checked
from dewitt.inforce.columns import COLUMNS, STANDARD, Column
from dewitt.inforce.deaths import DEATH_DATES
from dewitt.inforce.extracts import Extract, find_extract
from dewitt.inforce.layout import Layout
from dewitt.inforce.parquet import footer_of
from dewitt.inforce.reader import open_extract
from dewitt.inforce.writing import for_spark, spark_schema, write_blocks
from dewitt.results.folders import HIDDEN_MANIFEST, publishing, tidy
from dewitt.results.result import Result, read_result
from dewitt.results.writing import write_manifest
from dewitt.runs.filed_deaths import deaths_warnings
from dewitt.runs.job import allowed_rejects, log, spark_at_work, still_to_do
from dewitt.runs.screening import count_rows, counts_at
from dewitt.runs.sweep import sweep
from dewitt.runs.tally import Tally
from dewitt.runs.value import valuation_request
from dewitt.storage import files
from dewitt.storage.locations import is_within, join, shown


@dataclass(frozen=True)
class Plan:
    layout: Layout
    columns: dict[str, Column]


def run_load(config: Config, to: str, only: date | None, overwrite: bool) -> Iterator[Result]:
    if is_within(to, config.inforce):
        raise ConfigError(f"{shown(to)} is where the extract is read from. Load it to another folder.")
    tidy(to)
    extracts = {extract.as_of: extract for extract in map(config.extract, config.dates(only))}
    targets = {day: join(to, f"as_of={day}") for day in extracts}
    for day in still_to_do(targets, overwrite):
        with publishing(targets[day], overwrite) as folder, spark_at_work() as spark:
            log.info(f"Loading {extracts[day].name}")
            _load(spark, config, extracts[day], folder)
        yield read_result(targets[day])


def _load(spark: SparkSession, config: Config, extract: Extract, folder: str) -> None:
    on = extract.as_of
    request = replace(valuation_request(config), keeps_all=True, needs_issue_date=False)
    source = open_extract(spark, extract, request, config.deaths).with_duplicates()
    plan = Plan(source.layout, _kept_columns(source.layout))
    tally = sweep(
        source.frame,
        _load_batch,
        plan,
        spark_schema(plan.columns),
        lambda rows: write_blocks(rows, plan.columns, folder, loaded=True),
    )
    counts = counts_at(tally, on, source, source.rows)
    allowed_rejects(tally, on, 0, join(config.output, "load", on), "Correct them, and load again.")
    files.delete(join(config.output, "load", f"{on}-rejects.csv"))

    blocks = tally.table("blocks", ["block", "records"]).set_index("block")["records"].to_dict()
    written, loaded = dict.fromkeys(blocks, 0), find_extract(folder, on, on, None, ())
    for file in loaded.files:
        block = loaded.folder_values(file)["block"]
        written[block] = written.get(block, 0) + footer_of(file).num_rows
    if written != blocks:
        raise DataError(
            f"The blocks read were {blocks}, and those written {written}. "
            "Check that the file system takes such names."
        )
    fields = {
        "counts": {"read": counts["read"]},
        "blocks": blocks,
        "warnings": [*source.warnings, *deaths_warnings(tally, source.layout, on)],
        "extracts": [extract.fingerprint],
    }
    extract.check_unchanged()
    write_manifest(folder, "load", on, fields, HIDDEN_MANIFEST)


def _kept_columns(layout: Layout) -> dict[str, Column]:
    """Those that the extract or its settings give. `payment` is then always the full amount of one payment."""
    given = {
        "block",
        "payment",
        *layout.request.settings.defaults,
        *(DEATH_DATES if layout.deaths is not None else ()),
    }
    given |= {name for name in layout.columns if any(file.has(name) for file in layout.files.values())}
    ordered = {
        name: layout.columns[name]
        for name in (*STANDARD, *COLUMNS, *layout.columns)
        if name in layout.columns
    }
    return {name: column for name, column in ordered.items() if name in given - {"annual_payment"}}


def _load_batch(raw: pd.DataFrame, plan: Plan, tally: Tally) -> pd.DataFrame:
    batch = checked(raw, plan.layout, plan.layout.as_of)
    count_rows(batch, tally, plan.layout.as_of, valued=~batch.rejected)
    records, sound = batch.records, ~batch.rejected
    # What was only assumed stays empty, so that a later basis which needs the truth still asks for it.
    records["issue_date"] = records["issue_date"].mask(batch.issue_assumed)
    for name in ("survivor_fraction", "annuitant_fraction"):
        records[name] = records[name].where(records["form"] == "joint")
    records["refund_balance"] = records["refund_balance"].where(records["refund"].notna())
    tally.add_sums("blocks", {"block": records["block"][sound]}, {"records": 1})
    return for_spark(records[sound], plan.columns)
