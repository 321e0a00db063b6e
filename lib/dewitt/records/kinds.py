"""A kind of record, such as the in-force or an adjustment: its columns, and what makes a row of it sound."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dewitt.files.columns import Column
from dewitt.files.text import name_for

AS_OF = Column("as_of", "text", "The date of the extract, where its path gives none.")
SOURCE = "source"
"""In a book of several systems, the column that has the name of each record's."""
LOADED_FORMAT = 1
LOADED_MARK = Column(
    "dewitt_format",
    "number",
    choices=(LOADED_FORMAT,),
    hint="shows that a newer dewitt loaded this record; upgrade dewitt to read it",
)
"""`dewitt load` adds this column, since its records must not be decoded, or have a check restored, twice."""


class Measure(NamedTuple):
    """The money that a record stands for, by which findings and rejects are weighed."""

    column: str
    """Its name among the rejects."""
    words: str
    amounts: Callable[[pd.DataFrame], np.ndarray]
    """Each record's, or NaN where that cannot be told."""


def misspelt(headers: Sequence[str], absent: Collection[str]) -> dict[str, str | None]:
    """The headers that are nearly the name of an absent column, each with that name."""
    near = {header: get_close_matches(name_for(header), absent, n=1, cutoff=0.75) for header in headers}
    return {header: names[0] for header, names in near.items() if names}


@dataclass(frozen=True, eq=False)
class RecordKind:
    """`sources/reader.py` reads an extract of any kind, and `small_files.py` a file that a config takes whole."""

    name: str
    """It tells kinds apart, in a task too, and messages use it."""
    section: str
    """That of the config which names its files, and has any settings for reading them."""
    columns: Mapping[str, Column]
    needs: Sequence[Sequence[str]] = ()
    """Groups of columns that stand in for each other. One of each is needed, beside the `required` columns."""
    key: Sequence[str] = ()
    """The columns that no two rows of a small file may share."""
    group: str = "block"
    """The column by which, with the entity, its records are totalled."""

    # The rest are for extracts.
    ids: Sequence[str] = ()
    """The columns that name a record, and keep their leading zeros. Every record has the first."""
    noun: str = "record"
    """What the first id names."""
    amounts: Sequence[str] = ()
    """Control totals add up the first of these columns that a file has."""
    dated_by: str = ""
    """A column of dates that a row of totals leaves empty."""
    has_free_names: bool = False
    """Whether a record may leave that empty, and have a name such as Total Return. Only an id is then a label."""
    measure: Measure | None = None
    checks: Sequence[Callable[[Any], None]] = ()
    """Each is given the `Batch` in turn, once its cells are typed. It may reject rows, flag them, or fill them in."""
    follows_from: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a column that the checks fill in or find to be needed, the columns that they go by."""
    derived: Mapping[str, Column] = field(default_factory=dict)
    """The columns that are worked out where a file has none."""
    optional: Mapping[str, Column] = field(default_factory=lambda: by_name(AS_OF))
    """The columns that a job may ask for and a file may lack."""
    suspects: Callable[[Sequence[str], Collection[str]], dict[str, str | None]] = misspelt
    """Picks the unused headers that stop the run, each with the absent column that it may be."""
    has_sheet_setting: bool = True
    shared_sections: Sequence[str] = ()
    """Those within `[inforce]` that serve it too, in place of its own."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RecordKind) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    def column(self, name: str) -> Column:
        """A column that it does not declare is free text."""
        declared = (
            LOADED_MARK if name == LOADED_MARK.name else self.columns.get(name) or self.derived.get(name)
        )
        return declared or Column(name, "text")

    def under_its_section(self, remedy: str) -> str:
        """Lines of config that were written for `[inforce]`, under the heading that this kind is read by."""
        if remedy.startswith(tuple(f"[{each}" for each in (self.section, *self.shared_sections))):
            return remedy
        return remedy.replace("[inforce", f"[{self.section}", 1)


def by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}
