"""The in-force, its deaths and its model points as kinds of record, and what a job asks of the in-force."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
import pandas as pd

from dewitt.files.columns import Column
from dewitt.records.inforce.batch import yearly_income
from dewitt.records.inforce.checks import CHECKS
from dewitt.records.inforce.columns import IDS, STANDARD
from dewitt.records.inforce.deaths import DEATH_DATES, FiledDeaths, check_file_of_deaths
from dewitt.records.inforce.layout import INFORCE_LAYOUT
from dewitt.records.inforce.settings import SystemSettings
from dewitt.records.inforce.suspects import death_suspects, inforce_suspects
from dewitt.records.kinds import Measure, RecordKind
from dewitt.records.layout import Request

INFORCE = replace(
    INFORCE_LAYOUT,
    measure=Measure("annual_income", "yearly income", yearly_income),
    checks=CHECKS,
    suspects=inforce_suspects,
)
MODEL_POINTS = replace(
    INFORCE, name="model point", section="projection.new_business", shared_sections=["inforce.deferred"]
)
DEATHS = RecordKind(
    "death",
    "inforce",
    {name: STANDARD[name] for name in (*IDS, *DEATH_DATES)},
    needs=[DEATH_DATES],
    ids=IDS,
    noun="contract",
    checks=[check_file_of_deaths],
    suspects=death_suspects,
    has_sheet_setting=False,
)


@dataclass(frozen=True)
class InforceRequest(Request):
    settings: SystemSettings
    columns: Mapping[str, Column] = field(default_factory=lambda: STANDARD)
    _: KW_ONLY
    kind: RecordKind = INFORCE
    needs_issue_date: bool = False
    rating: Callable[[pd.DataFrame], np.ndarray] | None = None
    """Gives the rated ages of records with `extra_deaths`, for the bucket."""
    is_taxed: bool = False
    deaths: FiledDeaths | None = None
    other_deaths: Sequence[FiledDeaths] = ()
    """The files that other sections of the config name."""

    @property
    def works_out_tax(self) -> bool:
        return self.is_taxed and not self.keeps_all

    @property
    def works_out_buckets(self) -> bool:
        """`dewitt load` keeps only the buckets that the extract states."""
        return "rate_bucket" in self.columns and not self.keeps_all
