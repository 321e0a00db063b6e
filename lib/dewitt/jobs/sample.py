"""Write the synthetic book, at any size, and assets to match it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import ClassVar, cast, get_args

import numpy as np
import pyarrow as pa

from dewitt.core.errors import ConfigError, listed, suggest
from dewitt.files import store
from dewitt.files.locations import is_within, join, shown
from dewitt.jobs.common.plan import Plan, still_to_do
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.load import extract_rows, records_by_block
from dewitt.records.inforce.columns import PREMIUM, STANDARD, column_named
from dewitt.records.layout import Layout
from dewitt.results.csv_files import to_csv
from dewitt.results.folders import tidy
from dewitt.results.parquet import Written
from dewitt.results.schemas import ParquetOutput, extract_output
from dewitt.results.writing import Draft
from dewitt.sources.sample import QUARTER_ENDS, ContractNumbers, sample_extract
from dewitt.sources.sample_assets import sample_assets
from dewitt.sources.sample_benefits import Mix
from dewitt.sources.source import Source

_COLUMNS = STANDARD | {"company": column_named("company"), PREMIUM.name: PREMIUM}


@dataclass(frozen=True)
class SampleJob:
    by_contract: ClassVar[bool] = False
    contracts: int
    seed: int
    as_of: date
    mix: Mix

    @cached_property
    def output(self) -> ParquetOutput:
        made = sample_extract(np.arange(1), 0, QUARTER_ENDS[-1], self.mix).columns
        return extract_output({name: column for name, column in _COLUMNS.items() if name in made})

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table:
        return extract_rows(
            sample_extract(raw["number"].to_numpy(), self.seed, self.as_of, self.mix), self.output, totals
        )

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        details = {"contracts": self.contracts, "seed": self.seed, "mix": self.mix}
        return Draft({}, {}, [], details, Written(records_by_block(totals)))


def plan_sample(
    contracts: int, seed: int, to: str, only: date | None, overwrite: bool, mix: str
) -> list[Plan]:
    """`contracts` is the number in the last extract."""
    if mix not in get_args(Mix):
        raise ConfigError(f"There is no mix named '{mix}'. {suggest(mix, get_args(Mix))}")
    if only and only not in QUARTER_ENDS:
        raise ConfigError(f"The sample has no extract for {only}. Its dates are {listed(QUARTER_ENDS)}.")

    def start(on: date) -> tuple[SampleJob, list[Source]]:
        numbers = Source("the sample", [ContractNumbers(range(contracts))], counted=contracts)
        return SampleJob(contracts, seed, on, cast(Mix, mix)), [numbers]

    tidy(to)
    targets = {day: join(to, f"as_of={day}") for day in ([only] if only else QUARTER_ENDS)}
    return [
        Plan("sample", on, target, f"Making the extract of {on}", partial(start, on))
        for on, target in still_to_do(targets, overwrite).items()
    ]


def asset_files(
    contracts: int, seed: int, mix: str, folder: str, book: str, only: date | None, overwrite: bool
) -> dict[str, bytes]:
    """The content to write at each location. `book` is the folder of the extracts, whose plans have checked the mix."""
    if is_within(folder, book):
        raise ConfigError(
            f"{shown(folder)} lies inside the book, where holdings would be read as contracts. "
            "Give --assets another folder."
        )
    if only not in (None, QUARTER_ENDS[-1]):
        raise ConfigError(f"The sample sizes its assets at {QUARTER_ENDS[-1]}. Leave out --assets or --date.")
    files = sample_assets(contracts, seed, cast(Mix, mix))
    if not overwrite and (taken := [name for name in files if store.status(join(folder, name))]):
        raise ConfigError(
            f"{shown(folder)} already has {listed(taken)}. Give --assets another folder, or use --overwrite."
        )
    return {join(folder, name): to_csv(table) for name, table in files.items()}
