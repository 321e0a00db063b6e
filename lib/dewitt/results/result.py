"""Published results, read back."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from hashlib import sha256
from html import escape
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from dewitt.core.errors import Altered, ConfigError, DataError, listed, suggest, wrong_type
from dewitt.core.findings import Finding, from_manifest, messages_of
from dewitt.files import store
from dewitt.files.html import as_html
from dewitt.files.locations import Entry, join, name_of, parent_of, resolve, shown
from dewitt.files.manifests import MANIFEST, PRUNED, manifest_at, not_whole
from dewitt.results.csv_files import from_csv, pieces_from_csv
from dewitt.results.folders import whole_folders
from dewitt.results.manifest import Manifest
from dewitt.results.superseding import archive_of, versions_in

FORMAT = 1


@dataclass(frozen=True)
class Result:
    """One job's published folder for one date."""

    job: str
    date: date
    path: str
    manifest: dict[str, Any] = field(repr=False)

    @cached_property
    def about(self) -> Manifest:
        return Manifest.model_validate(self.manifest)

    @property
    def counts(self) -> dict[str, int]:
        return self.about.counts

    @property
    def findings(self) -> list[Finding]:
        """Those that could cost most come first."""
        return from_manifest(self.manifest)

    @property
    def tables(self) -> list[str]:
        return [*self.about.tables, *self.about.parquet]

    def table(self, name: str = "summary") -> pd.DataFrame:
        """A table as pandas, with money as `Decimal`. One with a row for each record must fit in memory.

        The summary of a job that reads no records, and so has no counts, is its first table.
        """
        if isinstance(name, str) and name == "summary" and name not in self.tables and not self.counts:
            name = next(iter(self.tables), name)
        if not isinstance(name, str) or name not in self.tables:
            raise ConfigError(f"{shown(self.path)} has no table '{name}'. {suggest(str(name), self.tables)}")
        with _damage_named(self, name):
            if name in self.about.tables:
                check_whole(self, f"{name}.csv")
                content = read_unchanged(self, f"{name}.csv")
                return from_csv(content, self.about.tables[name])
            parts = [
                pq.read_table(pa.BufferReader(read_unchanged(self, f"{name}/{file.name}")))
                for file in parts_of(self, name)
            ]
            return pa.concat_tables(parts).to_pandas()

    def _repr_html_(self) -> str:
        """Its headline figures, and the names of the tables that have the rest."""
        title = f"{self.job.capitalize()} at {self.date}"
        note = f"Tables: {listed(self.tables)}" if self.tables else shown(self.path)
        return (
            as_html(title, _headline(self), self.counts, messages_of(self.findings))
            + f"<p>{escape(note)}</p>"
        )


class Results(list[Result]):
    """A list that a notebook shows as its results' tables."""

    def _repr_html_(self) -> str | None:
        return "".join(result._repr_html_() for result in self) or None


def _headline(result: Result) -> dict[str, pd.DataFrame]:
    """A result whose manifest names no headline tables shows its first."""
    tables = {}
    for name, by in (result.about.headline or {name: [] for name in result.tables[:1]}).items():
        table, kinds = result.table(name), result.about.tables[name]
        if by:
            figures = [column for column, kind in kinds.items() if kind in ("whole", "money")]
            name, table = (
                f"{name}, by {' and '.join(by)}",
                table.groupby(by, sort=False)[figures].sum().reset_index(),
            )
        tables[name] = table
    return tables


def check_whole(result: Result, below: str = "") -> None:
    """Hold the files against the manifest's list. `below` keeps to one file or folder."""
    if lacking := not_whole(result.path, result.manifest, below):
        raise Altered(
            f"{shown(result.path)} is damaged, or only partly copied. These are missing, or are not the size "
            f"that its manifest gives: {listed(lacking, 5)}. Restore them, or redo that date."
        )


def read_unchanged(result: Result, path: str) -> bytes:
    """One of a result's files, which must have the hash that its manifest gives."""
    content, about = store.read(join(result.path, path), "table"), result.about.files.get(path)
    if about and sha256(content).hexdigest() != about.sha256:
        raise Altered(
            f"{shown(join(result.path, path))} has changed since it was published. Restore it from a copy, "
            "or run the job again."
        )
    return content


def has_entities(result: Result) -> bool:
    """A `group_by` may be named entity too, and comes after the block."""
    columns = list(result.about.tables["summary"])
    return "entity" in columns[: columns.index("block")]


def has_parquet(result: Result) -> bool:
    return not store.status(join(result.path, PRUNED))


def parts_of(result: Result, table: str) -> list[Entry]:
    """The Parquet files of a table."""
    if not has_parquet(result):
        raise DataError(
            f"{shown(result.path)} was replaced before it was signed, so its {table} were not kept."
        )
    check_whole(result, table)
    known = result.about.files
    parts = store.parts_under(join(result.path, table))
    return [file for file in parts if not known or f"{table}/{file.name}" in known]


@contextmanager
def _damage_named(result: Result, table: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, ArithmeticError, ConfigError, pa.ArrowException) as error:
        raise DataError(
            f"The table {table} in {shown(result.path)} is damaged ({error}). Restore it, or redo that date."
        ) from error


def pieces_of(result: Result, table: str, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Some columns of a CSV table that may be too long to hold."""
    kinds = {name: result.about.tables[table][name] for name in columns}
    check_whole(result, f"{table}.csv")
    with _damage_named(result, table), store.open_file(join(result.path, f"{table}.csv")) as stream:
        yield from pieces_from_csv(stream, kinds)


def input_hashes(result: Result) -> dict[str, str]:
    """By what a message calls each input."""
    return {"the config" if each.role == "config" else each.path: each.sha256 for each in result.about.inputs}


def stored_inputs(result: Result) -> tuple[str, dict[str, str]]:
    """The path of a result's config, and where it keeps the copy of each input."""
    check_whole(result, "inputs")
    inputs = result.about.inputs
    for each in inputs:
        read_unchanged(result, f"inputs/{each.copied_as}")
    return inputs[0].path, {each.path: join(result.path, "inputs", each.copied_as) for each in inputs}


def every_version(folder: str) -> list[Result]:
    """Each result that a date's folder has held, oldest first."""
    return list(filter(None, map(opened, [*versions_in(archive_of(folder)).values(), folder])))


def opened(folder: str) -> Result | None:
    manifest = manifest_at(folder)
    damaged = DataError(
        f"{shown(join(folder, MANIFEST))} is damaged, or is not dewitt's. Restore it, or move the folder away."
    )
    if manifest is None:
        if store.status(join(folder, MANIFEST)):
            raise damaged
        return None
    if not isinstance(manifest.get("format"), int) or manifest["format"] > FORMAT:
        raise DataError(
            f"{shown(folder)} has format {manifest.get('format')}, from dewitt "
            f"{manifest['versions']['dewitt']}, and this "
            f"release reads up to format {FORMAT}. Upgrade dewitt to a newer release to open it."
        )
    try:
        about = Manifest.model_validate(manifest)
    except ValidationError as error:
        raise damaged from error
    return Result(about.job, about.date, folder, manifest)


def dates_in(job_folder: str) -> dict[date, str]:
    """The folder of each date, oldest first."""
    found = {}
    for name, folder in sorted(whole_folders(job_folder).items()):
        with suppress(ValueError):
            if str(day := date.fromisoformat(name)) == name:
                found[day] = folder
    return found


def published(job_folder: str) -> dict[date, Result]:
    """Every whole result of a job, oldest first."""
    return {result.date: result for folder in dates_in(job_folder).values() if (result := opened(folder))}


def read_result(path: str | os.PathLike[str]) -> Result:
    """Open a published result. A local one needs no Spark.

    Args:
        path: Its folder, such as `out/valuation/2026-12-31`. A job's folder gives that job's latest date.

    Example:
        >>> import dewitt
        >>> result = dewitt.read_result("out/valuation")
        >>> str(result.date), result.counts["valued"]
        ('2026-12-31', 9421)
    """
    if not isinstance(path, str | os.PathLike):
        raise wrong_type("path", path, "the path of a published folder")
    location = resolve(path)
    found = opened(whole_folders(parent_of(location)).get(name_of(location), location))
    if result := found or next(reversed(published(location).values()), None):
        check_whole(result)
        return result
    others = published(parent_of(location))
    hint = (
        f"The published dates are {listed(others)}."
        if others
        else "Give a folder such as out/valuation/2026-12-31."
    )
    raise ConfigError(f"There is no published result at {shown(location)}. {hint}")
