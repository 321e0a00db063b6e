"""A batch of records on its way through the checks, with the faults found in each."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from dewitt.core.errors import ConfigError, DataError, counted
from dewitt.core.findings import Code, InputAudit, finding
from dewitt.files.toml import spelt
from dewitt.files.workbooks import text_of
from dewitt.records.columns import EPOCH, column_named
from dewitt.records.ids import contract_numbers
from dewitt.records.layout import IDS, Layout

REJECTS = pa.schema(
    {
        **dict.fromkeys((*IDS, "entity", "block"), pa.string()),
        "annual_income": pa.float64(),
        **dict.fromkeys(("file", "column", "value", "reason"), pa.string()),
        "line": pa.int64(),
    }
)


_CELLS_SHOWN = 10
_FOLLOWS_FROM = {
    "payment": ("annual_payment", "frequency"),
    "issue_date": ("start_date",),
    **dict.fromkeys(("sex", "birth_date", "joint_sex", "joint_birth_date"), ("form",)),
    **dict.fromkeys(("survivor_fraction", "annuitant_fraction"), ("form", "joint_birth_date")),
    "certain_months": ("frequency", "certain_end_date", "certain_months_remaining"),
}
"""The columns by which another is filled in, or is found to be needed."""


class Flag(NamedTuple):
    """What some rows have in common. `what` goes on from "3 records" and has no full stop."""

    code: str
    what: str
    remedy: str = ""
    """Lines of config. Where there is a `column`, it is what its cells may be said to mean."""
    column: str = ""

    def remedy_for(self, cells: Iterable[str]) -> str:
        if not self.column:
            return self.remedy
        meanings = (f"{spelt(cell[:80])} = {spelt(self.remedy)}" for cell in sorted(cells)[:_CELLS_SHOWN])
        return f"[inforce.codes]\n{self.column} = {{ {', '.join(meanings)} }}"


class Batch:
    """`records` is filled by `conform`. Its index, like that of every part taken from it, is the place in `raw`."""

    def __init__(self, raw: pa.Table, layout: Layout) -> None:
        self.raw = raw
        self.views = set(raw.column_names)
        self.layout = layout
        self.file_of, keys = pd.factorize(raw["_file"].to_numpy())
        self.files = [layout.files[key] for key in keys]
        self.records = pd.DataFrame()
        self.defaulted: dict[str, NDArray[np.bool_]] = {}
        self.rejected = np.zeros(len(raw), bool)
        self.issue_assumed = np.zeros(len(raw), bool)
        self.death_from_file = np.zeros(len(raw), bool)
        self.restored = np.zeros(len(raw), bool)
        self.bucket_in_doubt = np.zeros(len(raw), np.int8)  # each row's `Doubt`, or 0
        self.flags: dict[Flag, NDArray[np.bool_]] = {}
        self.refusals: dict[str, str] = {}
        """For each setting that is missing, a contract that needs it."""
        self._faults: list[pd.DataFrame] = []

    @cached_property
    def contracts(self) -> np.ndarray | None:
        """The rows' `contract_numbers`."""
        return contract_numbers(self.raw)

    def reject(self, rows: ArrayLike, column: str, reason: str | Sequence[str]) -> None:
        """Reject rows, given as a mask or as places. A list of reasons has one for each of those rows."""
        if len(places := _places(rows)):
            self._faults.append(pd.DataFrame({"column": column, "reason": reason}, index=places))
            self.rejected[places] = True

    def refuse(self, rows: ArrayLike, what: str) -> None:
        """Stop at rows, given as a mask or as places, that need a setting. `what` goes on from "Contract 7"."""
        places = _places(rows)
        self.refusals[what] = self.records["contract_id"].iloc[places].min()
        if not self.layout.request.is_trial:
            raise ConfigError(f"Contract {self.refusals[what]} {what}")
        self.reject(places, "", "needs a setting that the config lacks")

    def flag(self, code: Code, rows: ArrayLike, what: str, remedy: str = "", column: str = "") -> None:
        """Mark rows, given as a mask, for a finding."""
        if (rows := np.asarray(rows)).any():
            flag = Flag(code.name, what, remedy, column)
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

    def income(self) -> np.ndarray:
        """Each record's full yearly amount in cents, or 0 where that cannot be told."""
        records = self.records
        yearly = records["payment"].to_numpy() * records["frequency"].to_numpy()
        if (unknown := np.isnan(yearly)).any():
            yearly = np.where(unknown, records["annual_payment"], yearly)
        return np.rint(100 * np.fmax(yearly, 0.0)).astype(np.int64)

    def sound(self) -> pd.DataFrame:
        return self.records[~self.rejected] if self.rejected.any() else self.records

    def rejects(self, every_fault: bool = False) -> pd.DataFrame:
        """The rejected records, each with its first fault. `annual_income` is in cents, where it can be told."""
        if not self._faults:
            return pd.DataFrame(columns=REJECTS.names)
        faults = pd.concat(self._faults)
        faults = _without_consequences(faults) if every_fault else faults[~faults.index.duplicated()]
        return pd.concat(
            [self._described(of_column) for _, of_column in faults.groupby("column", sort=False)]
        )

    def _described(self, faults: pd.DataFrame) -> pd.DataFrame:
        """Of one column."""
        records = self.records.loc[faults.index].reindex(columns=[*IDS, "block", "payment", "frequency"])
        values = self.as_read(faults["column"].iloc[0], faults.index)
        reasons = faults["column"].replace("", "The row") + " " + faults["reason"] + "."
        entity = self.layout.request.entity
        return faults.assign(
            entity=labels(self.records.loc[faults.index, entity]).to_numpy(object)
            if entity in self.records
            else None,
            **{name: records[name].to_numpy(object, na_value=None) for name in (*IDS, "block")},
            annual_income=np.rint(100 * records["payment"] * records["frequency"]),
            file=[self.files[number].name for number in self.file_of[faults.index]],
            value=values,
            reason=reasons.str.replace("?.", "?"),
            line=self._cells("_line", faults.index).astype("Int64"),
        )[REJECTS.names]

    def stop_at_first_reject(self) -> None:
        """For files in which no row may be left out."""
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
        used = labels(self.records.loc[places, column], "").astype(object) if column in self.records else ""
        cells = self.in_file(column, places).reindex(places)
        return cells.where(cells.notna(), used)

    def _cells(self, view: str, places: pd.Index) -> pd.Series:
        cells = self.raw[view].take(places.to_numpy()).to_pylist() if view in self.views else None
        return pd.Series(cells, places, object)


def _places(rows: ArrayLike) -> np.ndarray:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def _without_consequences(faults: pd.DataFrame) -> pd.DataFrame:
    """Leave out each fault that only follows from an earlier one in its row.

    A cell that cannot be read is empty to the later checks, which then reject it again for being empty.
    """
    kept, seen = [], defaultdict[int, set[str]](set)
    for row, column, reason in zip(faults.index, faults["column"], faults["reason"], strict=True):
        read = {"", column, *_FOLLOWS_FROM.get(column, ()), *re.findall(r"\w+", reason.partition(";")[0])}
        kept.append(seen[row].isdisjoint(read))
        seen[row].add(column)
    return faults[kept]


def _date_text(days: float) -> str:
    if not -719_162 <= days <= 2_932_896:
        return f"{days:.0f} days from 1970"
    return f"{EPOCH + timedelta(days // 1)}" + (f" {timedelta(days % 1)} UTC" if days % 1 else "")


def labels(values: pd.Series, missing: str = "unknown") -> pd.Series:
    """Any conformed column as categories of text, for grouping and for messages."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, distinct = values.array.codes.astype(np.intp), values.array.categories
    else:
        codes, distinct = pd.factorize(values)
    named = column_named(str(values.name)).named
    texts = [
        text_of(value.date() if isinstance(value, pd.Timestamp) else named.get(value, value))
        for value in distinct.tolist()
    ]
    places: dict[str, int] = {}
    merged = np.array([places.setdefault(text, len(places)) for text in (*texts, missing)], np.int32)
    names = pd.Index(list(places), object)
    return pd.Series(pd.Categorical.from_codes(merged[codes], names, validate=False), values.index)
