"""A small file of records, such as the adjustments, read whole. No row may be left out, so any fault is an error."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any

from dewitt.core.errors import ConfigError, listed, suggest
from dewitt.core.findings import InputAudit
from dewitt.files.columns import EPOCH, Column
from dewitt.files.rows import Row, Sheet
from dewitt.files.sheets import read_sheet
from dewitt.records.kinds import RecordKind


@dataclass(frozen=True)
class Record:
    values: dict[str, Any]
    """By column: text, a date, an int, a float, a Decimal for cents, or None where the cell is empty."""
    where: str
    """The file and the line."""

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def error(self, message: str) -> ConfigError:
        return ConfigError(f"{self.where}: {message}")


def read_records(kind: RecordKind, data: bytes, name: str, setting: str) -> tuple[list[Record], InputAudit]:
    """`name` is the file, perhaps with #SHEET, as the key `setting` of the kind's section has it.

    Another sheet may hold more of the rows if it has the last of the required columns.
    """
    columns = kind.columns.values()
    required = [column.name for column in columns if column.required]
    headers, key = dict.fromkeys(kind.columns, ()), f"[{kind.section}]\n{setting}"
    sheet = read_sheet(data, name, headers, required[-1:], key, may_be_empty=True)
    # An empty file needs no column for its entities.
    if missing := [
        each for each in required if each not in sheet.columns and (sheet.rows or each != "entity")
    ]:
        raise ConfigError(f"{name} has the columns {listed(sheet.headers.values())}. Add {listed(missing)}.")
    sheet = sheet.with_columns(columns)
    audit = sheet.audit(kind.columns, remarks=[column.name for column in columns if column.lenient])
    return list(_records(kind, sheet)), audit


def _records(kind: RecordKind, sheet: Sheet) -> Iterator[Record]:
    seen = set()
    named = {"entity", kind.group, *(name for name in kind.key if kind.columns[name].required)}
    for row in sheet.rows:
        # NA may well be the name of an entity, a block or a case.
        names = {name: text for name, text in row.doubtful.items() if name in named}
        row = replace(row, cells=row.cells | names)
        values = {name: _value(sheet, row, column) for name, column in kind.columns.items()}
        key = tuple(values[name] for name in kind.key)
        if key and key in seen:
            same = f"{listed(kind.key[:-1])} and {kind.key[-1]}".removeprefix(" and ")
            raise sheet.error(row, f"an earlier line has the same {same}. Keep one.")
        seen.add(key)
        record = Record(values, f"{sheet.file}, line {row.line}")
        for names_needed in kind.needs:
            if all(values[name] is None for name in names_needed):
                raise record.error(f"{' and '.join(names_needed)} are both empty. Give at least one.")
        yield record


def _value(sheet: Sheet, row: Row, column: Column) -> object:
    if column.name not in row.cells and not column.required:
        return column.default
    if column.kind == "text":
        return sheet.text(row, column.name)
    if column.kind == "word":
        return _one_of(sheet, row, column.name, column.vocabulary)
    figure = sheet.figure(row, column)
    if column.kind == "date":
        return EPOCH + timedelta(figure)
    return (
        Decimal(round(100 * figure)).scaleb(-2) if column.cents else int(figure) if column.whole else figure
    )


def _one_of(sheet: Sheet, row: Row, column: str, known: Collection[str]) -> str:
    """Case plays no part, unless two names differ only by it."""
    name = sheet.text(row, column)
    if len(alike := [each for each in known if each.lower() == name.lower()]) == 1:
        return alike[0]
    if name not in known:
        raise sheet.error(row, f"there is no {column} named '{name}'. {suggest(name, known)}")
    return name
