"""A kind of job, as its folder's `__init__.py` declares it. A declaration imports nothing that is slow to load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Literal, NamedTuple

from dewitt.results.tables import Table

if TYPE_CHECKING:
    from dewitt.config.dated import Config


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
    needs: Callable[["Config", date], Sequence[str]] = lambda config, on: ()
    """The jobs whose results of a date its own command first works out, if they are not there."""
    is_adopted: Callable[["Config", date], bool] | None = None
    """If given, a quarter runs it at each date that passes. Otherwise it does so only if it is due at the last."""
    reads: Literal["extracts", "every extract", "results"] = "extracts"
    """The extracts of its own dates; those and all later ones, for their late deaths; or other jobs' results alone."""
    follows_results: bool = False
    """Whether it is made again whenever it is run, until its date is signed. Any other needs `--overwrite`."""
    has_dated_terms: bool = False
    """Whether an edit in place that makes it stale could have been a `change`, which the finding then spells out."""
    total: Total | None = None
