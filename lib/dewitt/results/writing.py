"""Write a result's tables, its copies of the inputs, and last of all its manifest."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import Any

import pandas as pd

from dewitt.config.inputs import Inputs
from dewitt.core.findings import Finding, InputAudit, for_manifest
from dewitt.files import store
from dewitt.files.locations import join
from dewitt.files.manifests import HIDDEN_MANIFEST, MANIFEST, list_files
from dewitt.results.csv_files import LongTable, csv_pieces, to_csv
from dewitt.results.parquet import Written
from dewitt.results.result import FORMAT, published
from dewitt.results.tables import Table
from dewitt.sources.source import Fingerprinted
from dewitt.version import __version__


@dataclass(frozen=True)
class Draft:
    """What a job found, beside any Parquet that it has already written."""

    tables: Mapping[str, pd.DataFrame | LongTable]
    counts: Mapping[str, int]
    findings: Sequence[Finding]
    details: Mapping[str, Any]
    """The manifest's keys that this job alone has."""
    written: Written | None = None
    """What that Parquet should hold."""
    audits: Sequence[InputAudit] = ()
    """Of the files that the bases name, and of any other that is not a source."""
    other_extracts: Mapping[str, Fingerprinted] = field(default_factory=dict)
    """The inputs beside the in-force that are too large to copy, and are known by their hashes."""


def write_result(
    folder: str,
    job: str,
    on: date,
    draft: Draft,
    declared: Sequence[Table],
    inputs: Inputs | None,
    about: Mapping[str, object],
) -> None:
    """`about` has the manifest's keys for the engine and the extracts. With no `inputs`, it is an extract."""
    audits = dict.fromkeys(replace(each, findings=()) for each in draft.audits if each.inputs)
    audit = [each.described() for each in audits]
    fields = {"counts": draft.counts, **for_manifest(draft.findings), "account": audit, **about}
    hashes = draft.written and draft.written.hashes
    if inputs is None:
        write_manifest(folder, job, on, {**fields, **draft.details}, HIDDEN_MANIFEST, hashes)
        return
    parquet = [entry.name for entry in store.children(folder) if entry.is_folder and entry.name[0] != "."]
    for name, table in draft.tables.items():
        store.write(join(folder, f"{name}.csv"), csv_pieces(table))
    for each in inputs.used.values():
        store.write(join(folder, "inputs", each.copy), each.kept)
    tables = {each.name: each for each in declared}
    fields |= {
        "inputs": [each.described() for each in inputs.used.values()],
        **draft.details,
        "tables": {name: tables[name].kinds(table.columns) for name, table in draft.tables.items()},
        "headline": {name: by for name in draft.tables if (by := tables[name].headline) is not None},
        "parquet": parquet,
    }
    write_manifest(folder, job, on, fields, hashes=hashes)


def write_manifest(
    folder: str,
    job: str,
    on: date,
    fields: Mapping[str, Any],
    name: str = MANIFEST,
    hashes: Mapping[str, str] | None = None,
) -> None:
    versions = {"dewitt": __version__, "python": platform.python_version(), **fields.get("versions", {})}
    manifest = {
        "format": FORMAT,
        "job": job,
        "date": str(on),
        "created": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "versions": versions
        | {package: version(package) for package in ("numpy", "numba", "pandas", "pyarrow")},
        **{key: value for key, value in fields.items() if key != "versions"},
        "contents": [entry.name for entry in store.children(folder) if not entry.name.startswith(".")],
        "files": list_files(folder, hashes),
    }
    store.write(join(folder, name), (json.dumps(manifest, indent=2, default=str) + "\n").encode())


def rebuild_summary(job_folder: str) -> None:
    """Every published date's summary in one file. It is made again if another run publishes meanwhile."""
    results, done = published(job_folder), None
    while results and results != done:
        summaries = [result.table("summary") for result in results.values()]
        columns = list(dict.fromkeys(name for each in reversed(summaries) for name in each))
        rows = pd.concat([each for each in summaries if len(each)] or summaries).reindex(columns=columns)
        store.write_whole(join(job_folder, "summary.csv"), to_csv(rows))
        results, done = published(job_folder), results
