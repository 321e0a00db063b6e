"""A kind of record, such as the in-force or an adjustment: its columns, and what makes a row of it sound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dewitt.files.columns import Column


@dataclass(frozen=True, eq=False)
class RecordKind:
    name: str
    """As in "a file of adjustments"."""
    section: str
    """That of the config which names the file, and has any settings for reading it."""
    columns: Mapping[str, Column]
    key: Sequence[str] = ()
    """The columns that tell its rows apart."""
    needs: Sequence[Sequence[str]] = ()
    """Groups of columns that stand in for each other. One of each group is needed."""
    groups: Sequence[str] = ("entity", "block")
    """The columns that say whose a record is."""


def by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}
