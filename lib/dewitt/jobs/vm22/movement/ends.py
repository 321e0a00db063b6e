"""A published VM-22 reserve, opened again with all that it was made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from dewitt.config.asset_tables import AssetTables, asset_tables
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.vm22_settings import Vm22Settings
from dewitt.core.errors import DataError, listed
from dewitt.jobs.common.holdings import Holdings, read_holdings
from dewitt.jobs.common.input_changes import as_published, changes_that_count
from dewitt.jobs.common.scenarios import Scenarios
from dewitt.jobs.common.staleness import changed_files
from dewitt.jobs.vm22.scenarios import open_sets
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result


@dataclass(frozen=True)
class End:
    """The opening or the close of the period."""

    result: Result
    config: DatedConfig
    tables: AssetTables
    holdings: Holdings

    @property
    def on(self) -> date:
        return self.result.date

    @property
    def settings(self) -> Vm22Settings:
        assert self.config.settings.vm22
        return self.config.settings.vm22

    def scenario_sets(self) -> Mapping[str, Scenarios]:
        return open_sets(self.config, self.on, self.tables.treasury)


def reopened(today: Config, result: Result) -> End:
    """The result keeps a copy of its config and its tables. Of the larger files it has only the hashes.

    Today's config serves if it would give the same result, since its rules and its paths are more up to date.
    """
    on = result.date
    config = (as_published(today, result) if changes_that_count(result, today) else today).at(on)
    if changed := changed_files(result, config):
        raise DataError(
            f"Since the reserve of {on} was published, {listed(changed)} changed. Put back what was there, or use "
            f"dewitt vm22 with {how_to_redo(today.output, on)}."
        )
    tables = asset_tables(config, on)
    return End(result, config, tables, read_holdings(config, on, tables))
