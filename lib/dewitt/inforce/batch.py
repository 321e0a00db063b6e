"""A batch of records on its way through the checks, with the first fault found in each."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dewitt.errors import DataError
from dewitt.inforce.columns import EPOCH
from dewitt.inforce.layout import IDS, Layout
from dewitt.reading.workbooks import text_of

REJECT_COLUMNS = [
    "contract_id",
    "benefit_id",
    "block",
    "annual_income",
    "file",
    "column",
    "value",
    "reason",
    "line",
]


class Batch:
    """`records` is filled by `conform`. Its index, like that of every part taken from it, is the place in `raw`."""

    def __init__(self, raw: pd.DataFrame, layout: Layout) -> None:
        self.raw = raw.set_axis(pd.RangeIndex(len(raw)), copy=False)
        self.layout = layout
        self.file_of, keys = pd.factorize(raw["_file"].to_numpy())
        self.files = [layout.files[key] for key in keys]
        self.records = pd.DataFrame()
        self.defaulted: dict[str, NDArray[np.bool_]] = {}
        self.rejected = np.zeros(len(raw), bool)
        self.issue_assumed = np.zeros(len(raw), bool)
        self.death_from_file = np.zeros(len(raw), bool)
        self.restored = np.zeros(len(raw), bool)
        self._faults: list[pd.DataFrame] = []

    def reject(self, rows: Any, column: str, reason: str | Sequence[str]) -> None:
        """Reject rows, given as a mask or as places. A list of reasons has one for each of those rows."""
        rows = np.asarray(rows)
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(places):
            faults = pd.DataFrame({"column": column, "reason": reason}, index=places)
            self._faults.append(faults[~self.rejected[places]])
            self.rejected[places] = True

    def sound(self) -> pd.DataFrame:
        return self.records[~self.rejected] if self.rejected.any() else self.records

    def rejects(self) -> pd.DataFrame:
        """The rejected records, with `annual_income` in cents where it can be told."""
        if not self._faults:
            return pd.DataFrame(columns=REJECT_COLUMNS)
        faults = pd.concat(self._faults)
        records = self.records.loc[faults.index].reindex(columns=[*IDS, "block", "payment", "frequency"])
        values = pd.concat([self.as_read(column, rows.index) for column, rows in faults.groupby("column")])
        lines = self.raw["_line"][faults.index] if "_line" in self.raw else np.nan
        return faults.assign(
            contract_id=records["contract_id"],
            benefit_id=records["benefit_id"],
            block=records["block"].astype(object),
            annual_income=np.rint(100 * records["payment"] * records["frequency"]),
            file=[self.files[number].name for number in self.file_of[faults.index]],
            value=values,
            reason=(faults["column"].replace("", "The row") + " " + faults["reason"] + ".").str.replace(
                "?.", "?"
            ),
            line=lines,
        )[REJECT_COLUMNS]

    def stop_at_first_reject(self) -> None:
        """For files in which no row may be left out."""
        if self.rejected.any():
            first = self.rejects().sort_index().iloc[0]
            cell = f" It is '{first['value']}'." if first["value"] else ""
            raise DataError(f"{first['file']}, line {first['line']:.0f}: {first['reason']}{cell}")

    def as_read(self, column: str, places: pd.Index) -> pd.Series:
        """Cells as the file has them; where it has none, the value that stood in."""
        shown = (
            labels(self.records.loc[places, column], "") if column in self.records else pd.Series("", places)
        )
        shown = shown.astype(object)
        for view, spell in (
            ("date", _date_text),
            ("number", lambda cell: text_of(float(cell))),
            ("text", str),
        ):
            if f"{column}__{view}" in self.raw:
                cells = self.raw[f"{column}__{view}"][places].dropna().astype(object)
                cells = cells[cells != ""]
                shown[cells.index] = cells.map(spell)
        return shown


def _date_text(days: float) -> str:
    if not -719_162 <= days <= 2_932_896:
        return f"{days:.0f} days from 1970"
    return f"{EPOCH + timedelta(days // 1)}" + (f" {timedelta(days % 1)} UTC" if days % 1 else "")


def coded(values: pd.Series) -> tuple[np.ndarray, Any]:
    """Each row's place among the distinct values, or -1 where it is empty, and those values."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.codes.astype(np.intp), values.array.categories
    if values.dtype != object:
        return pd.factorize(values)
    # Where all are text, pandas compares them only up to a NUL, with which mainframes pad their fields.
    codes, distinct = pd.factorize(np.append(values.to_numpy(), np.array([None])))
    return codes[:-1], distinct


def labels(values: pd.Series, missing: str = "unknown") -> pd.Series:
    """Any conformed column as categories of text, for grouping and for messages."""
    codes, distinct = coded(values)
    texts = [
        text_of(value.date() if isinstance(value, pd.Timestamp) else value) for value in distinct.tolist()
    ]
    merged, names = pd.factorize(np.array([*texts, missing], object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], names, validate=False), values.index)
