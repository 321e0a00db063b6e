"""A batch of records on its way through the checks, with the faults found in each."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Generic, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from dewitt.core.errors import ConfigError, DataError, counted
from dewitt.core.findings import Code, InputAudit, finding
from dewitt.files.columns import EPOCH
from dewitt.files.toml import spelt
from dewitt.files.workbooks import text_of
from dewitt.records.kinds import RecordKind
from dewitt.records.layout import Asked, Layout

_CELLS_SHOWN = 10


def rejects_schema(kind: RecordKind) -> pa.Schema:
    texts = dict.fromkeys((*kind.ids, "entity", kind.group), pa.string())
    measure = {kind.measure.column: pa.float64()} if kind.measure else {}
    fault = dict.fromkeys(("file", "column", "value", "reason"), pa.string())
    return pa.schema(texts | measure | fault | {"line": pa.int64()})


class Flag(NamedTuple):
    """What some rows have in common. `what` goes on from "3 records" and has no full stop."""

    code: str
    what: str
    remedy: str = ""
    """Lines of config. Where there is a `column`, it is what its cells may be said to mean."""
    column: str = ""
    section: str = ""
    """That of the config which has the column's codes."""

    def remedy_for(self, cells: Iterable[str]) -> str:
        if not self.column:
            return self.remedy
        meanings = (f"{spelt(cell[:80])} = {spelt(self.remedy)}" for cell in sorted(cells)[:_CELLS_SHOWN])
        return f"[{self.section}.codes]\n{self.column} = {{ {', '.join(meanings)} }}"


class Batch(Generic[Asked]):
    """`records` is filled by `conform`. Its index, like that of every part taken from it, is the place in `raw`."""

    def __init__(self, raw: pa.Table, layout: Layout[Asked], on: date | None = None) -> None:
        """`on` is the date for which the records are wanted, if it is not the extract's."""
        self.raw = raw
        self.kind, self.on = layout.request.kind, on or layout.as_of
        self.views = set(raw.column_names)
        self.layout = layout
        self.file_of, keys = pd.factorize(raw["_file"].to_numpy())
        self.files = [layout.files[key] for key in keys]
        self.records = pd.DataFrame()
        self.defaulted: dict[str, NDArray[np.bool_]] = {}
        self.rejected = np.zeros(len(raw), bool)
        self.flags: dict[Flag, NDArray[np.bool_]] = {}
        self.refusals: dict[str, str] = {}
        """For each setting that is missing, the id of a record that needs it."""
        self._faults: list[pd.DataFrame] = []

    def reject(self, rows: ArrayLike, column: str, reason: str | Sequence[str]) -> None:
        """Reject rows, given as a mask or as places. A list of reasons has one for each of those rows."""
        if len(places := _places(rows)):
            self._faults.append(pd.DataFrame({"column": column, "reason": reason}, index=places))
            self.rejected[places] = True

    def refuse(self, rows: ArrayLike, what: str) -> None:
        """Stop at rows, given as a mask or as places, that need a setting. `what` goes on from "Contract 7"."""
        places = _places(rows)
        self.refusals[what] = self.records[self.kind.ids[0]].iloc[places].min()
        if not self.layout.request.is_trial:
            raise ConfigError(f"{self.kind.noun.capitalize()} {self.refusals[what]} {what}")
        self.reject(places, "", "needs a setting that the config lacks")

    def flag(self, code: Code, rows: ArrayLike, what: str, remedy: str = "", column: str = "") -> None:
        """Mark rows, given as a mask, for a finding."""
        if (rows := np.asarray(rows)).any():
            flag = Flag(code.name, what, self.kind.under_its_section(remedy), column, self.kind.section)
            self.flags[flag] = rows | self.flags.get(flag, False)

    def cells_of(self, flag: Flag, rows: np.ndarray) -> list[str]:
        """The first few spellings in a flag's column, at these places."""
        return (
            sorted(self.as_read(flag.column, pd.Index(rows)).unique())[:_CELLS_SHOWN] if flag.column else []
        )

    def audit(self) -> InputAudit:
        """The flags as findings, for a batch that is a whole file."""
        found = []
        for flag, marked in self.flags.items():
            rows = np.flatnonzero(marked)
            message, cells = f"{counted(len(rows), 'row')} {flag.what}.", self.cells_of(flag, rows)
            found.append(finding(Code[flag.code], message, len(rows), remedy=flag.remedy_for(cells)))
        return InputAudit((), findings=tuple(found))

    def cents(self) -> np.ndarray:
        """Each record's measure, or 0 where that cannot be told."""
        amounts = self.kind.measure.amounts(self.records) if self.kind.measure else np.zeros(len(self.raw))
        return np.rint(100 * np.fmax(amounts, 0.0)).astype(np.int64)

    def are_loaded(self) -> np.ndarray:
        """Which rows are from files that `dewitt load` wrote."""
        return np.array([file.loaded for file in self.files], bool)[self.file_of]

    def files_have(self, name: str) -> np.ndarray:
        """Which rows are from files that have a column."""
        return np.array([file.has(name) for file in self.files], bool)[self.file_of]

    def sound(self) -> pd.DataFrame:
        return self.records[~self.rejected] if self.rejected.any() else self.records

    def rejects(self, every_fault: bool = False) -> pd.DataFrame:
        """The rejected records, each with its first fault. Their measure is in cents."""
        if not self._faults:
            return pd.DataFrame(columns=rejects_schema(self.kind).names)
        faults = pd.concat(self._faults)
        faults = (
            _without_consequences(faults, self.kind) if every_fault else faults[~faults.index.duplicated()]
        )
        return pd.concat(
            [self._described(of_column) for _, of_column in faults.groupby("column", sort=False)]
        )

    def _described(self, faults: pd.DataFrame) -> pd.DataFrame:
        """The rejects for some faults, which are all in one column."""
        records, measure = self.records.loc[faults.index], self.kind.measure
        names = records.reindex(columns=[*self.kind.ids, self.kind.group])
        values = self.as_read(faults["column"].iloc[0], faults.index)
        reasons = faults["column"].replace("", "The row") + " " + faults["reason"] + "."
        entity = self.layout.request.entity
        return faults.assign(
            entity=as_labels(records[entity]).to_numpy(object) if entity in records else None,
            **{name: names[name].to_numpy(object, na_value=None) for name in names},
            **({measure.column: np.rint(100 * measure.amounts(records))} if measure else {}),
            file=[self.files[number].name for number in self.file_of[faults.index]],
            value=values,
            reason=reasons.str.replace("?.", "?"),
            line=self._cells("_line", faults.index).astype("Int64"),
        )[rejects_schema(self.kind).names]

    def stop_at_first_reject(self) -> None:
        """Raise the first fault, for a file in which no row may be left out."""
        if self.rejected.any():
            first = self.rejects().sort_index().iloc[0]
            where = f"line {first['line']}" if pd.notna(first["line"]) else f"row {first.name + 1}"
            cell = f" It is '{first['value']}'." if first["value"] else ""
            raise DataError(f"{first['file']}, {where}: {first['reason']}{cell}")

    def in_file(self, column: str, places: pd.Index) -> pd.Series:
        """Cells as the file has them. Those that it leaves empty are left out."""
        shown = pd.Series("", places, object)
        for view, spell in (("date", _date_text), ("number", text_of), ("text", str)):
            cells = self._cells(f"{column}__{view}", places).dropna()
            cells = cells[cells != ""]
            shown[cells.index] = cells.map(spell)
        return shown[shown != ""]

    def as_read(self, column: str, places: pd.Index) -> pd.Series:
        """Cells as the file has them; where it has none, the value that stood in."""
        named, is_read = self.kind.column(column).named, column in self.records
        used = as_labels(self.records.loc[places, column], "", named).astype(object) if is_read else ""
        cells = self.in_file(column, places).reindex(places)
        return cells.where(cells.notna(), used)

    def _cells(self, view: str, places: pd.Index) -> pd.Series:
        cells = self.raw[view].take(places.to_numpy()).to_pylist() if view in self.views else None
        return pd.Series(cells, places, object)


def _places(rows: ArrayLike) -> np.ndarray:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def _without_consequences(faults: pd.DataFrame, kind: RecordKind) -> pd.DataFrame:
    """Leave out each fault that only follows from an earlier one in its row.

    A cell that cannot be read is empty to the later checks, which then reject it again for being empty.
    """
    kept, seen = [], defaultdict[int, set[str]](set)
    for row, column, reason in zip(faults.index, faults["column"], faults["reason"], strict=True):
        read = {"", column, *kind.follows_from.get(column, ()), *re.findall(r"\w+", reason.partition(";")[0])}
        kept.append(seen[row].isdisjoint(read))
        seen[row].add(column)
    return faults[kept]


def _date_text(days: float) -> str:
    if not -719_162 <= days <= 2_932_896:
        return f"{days:.0f} days from 1970"
    return f"{EPOCH + timedelta(days // 1)}" + (f" {timedelta(days % 1)} UTC" if days % 1 else "")


def as_labels(
    values: pd.Series, missing: str = "unknown", named: Mapping[float, str] | None = None
) -> pd.Series:
    """Any conformed column as categories of text, for grouping and for messages."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, distinct = values.array.codes.astype(np.intp), values.array.categories
    else:
        codes, distinct = pd.factorize(values)
    named = named or {}
    texts = [
        text_of(value.date() if isinstance(value, pd.Timestamp) else named.get(value, value))
        for value in distinct.tolist()
    ]
    places: dict[str, int] = {}
    merged = np.array([places.setdefault(text, len(places)) for text in (*texts, missing)], np.int32)
    names = pd.Index(list(places), object)
    return pd.Series(pd.Categorical.from_codes(merged[codes], names, validate=False), values.index)
