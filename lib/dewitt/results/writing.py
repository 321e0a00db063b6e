"""Write a result's tables, its copies of the inputs, and last of all its manifest."""

import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import Any

import pandas as pd

from dewitt.config.inputs import Inputs
from dewitt.inforce.extracts import Extract
from dewitt.results.csv_files import kinds_of, to_csv
from dewitt.results.folders import MANIFEST
from dewitt.results.result import FORMAT, published
from dewitt.spark.session import running_session
from dewitt.storage import files
from dewitt.storage.locations import join
from dewitt.version import __version__


@dataclass(frozen=True)
class Draft:
    """What a job found, beside any Parquet that it has already written."""

    tables: Mapping[str, pd.DataFrame]
    counts: Mapping[str, int]
    warnings: list[str]
    extracts: list[Extract]
    details: Mapping[str, Any] = field(default_factory=dict)


def write_result(folder: str, job: str, on: date, draft: Draft, inputs: Inputs) -> None:
    parquet = [entry.name for entry in files.children(folder) if entry.is_folder]
    for name, table in draft.tables.items():
        files.write(join(folder, f"{name}.csv"), to_csv(table))
    for each in inputs.used.values():
        files.write(join(folder, "inputs", each.copy), each.content)
    fields = {
        "counts": draft.counts,
        "warnings": list(dict.fromkeys(draft.warnings)),
        "extracts": [extract.fingerprint for extract in draft.extracts],
        "inputs": [each.described() for each in inputs.used.values()],
        **draft.details,
        "tables": {name: kinds_of(table) for name, table in draft.tables.items()},
        "parquet": parquet,
    }
    write_manifest(folder, job, on, fields)


def write_manifest(folder: str, job: str, on: date, fields: Mapping[str, Any], name: str = MANIFEST) -> None:
    spark = running_session()
    versions = {
        "dewitt": __version__,
        "python": platform.python_version(),
        **({"spark": spark.version} if spark else {}),
    }
    manifest = {
        "format": FORMAT,
        "job": job,
        "date": str(on),
        "created": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "versions": versions | {package: version(package) for package in ("numpy", "numba", "pandas")},
        **fields,
        "contents": [entry.name for entry in files.children(folder) if not entry.name.startswith(".")],
    }
    files.write(join(folder, name), (json.dumps(manifest, indent=2, default=str) + "\n").encode())


def rebuild_summary(job_folder: str) -> None:
    """Every published date's summary in one file. It is made again if another run publishes meanwhile."""
    results, done = published(job_folder), None
    while results and results != done:
        summaries = [result.table("summary") for result in results.values()]
        files.write_whole(
            join(job_folder, "summary.csv"),
            to_csv(pd.concat([each for each in summaries if len(each)] or summaries)),
        )
        results, done = published(job_folder), results
