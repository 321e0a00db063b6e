"""A kind of job, as its folder's `__init__.py` declares it. A declaration imports nothing that is slow to load."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from dewitt.results.tables import Table


class Total(NamedTuple):
    """A column whose sum on each basis stands for a result in its history.

    A table with no column `basis` is of the last of its result's bases.
    """

    table: str
    column: str
    where: str = ""
    """A pandas query for the rows that count."""


@dataclass(frozen=True)
class JobKind:
    """`run`, the commands, staleness, signing, the report and the manual's list of tables all follow from this."""

    name: str
    """Of its folder of results."""
    command: str
    """Of its command, and of its public function."""
    title: str
    """What a sentence calls it."""
    summary: str
    """The command's line of help."""
    package: str
    """Where it is declared. The module `plan` there has the functions of a `Planner`."""
    tables: tuple[Table, ...]
    sections: tuple[str, ...] = ()
    """The config's sections that this job alone reads. A quarter has the job if the config has the first."""
    after: tuple[str, ...] = ()
    """The jobs that a quarter runs before it."""
    reads: Literal["extracts", "every extract", "results"] = "extracts"
    """The extracts of its own dates; those and all later ones, for their late deaths; or other jobs' results alone."""
    follows_results: bool = False
    """Whether it is made again whenever it is run, until its date is signed. Any other needs `--overwrite`."""
    total: Total | None = None
