"""The books: what is published in a config's output, and the balances that it comes to at each date."""

from datetime import date
from functools import cache, cached_property
from itertools import pairwise

import pandas as pd

from dewitt.config.closing import Adjustment, Payment
from dewitt.config.dated import Config
from dewitt.config.settings import ALL
from dewitt.core.errors import ConfigError, listed, suggest
from dewitt.files import locations
from dewitt.jobs.accounting.close.entities import Join, sums_by_entity
from dewitt.jobs.accounting.close.gaap import as_filed, gaap_balances, marked_for_the_journal
from dewitt.jobs.accounting.close.unreported import COLUMNS, Estimate, at_first_date, estimate, lag_at
from dewitt.jobs.registry import JOBS
from dewitt.results.balances import KEYS, net_balances, valued_rows, year_to_date
from dewitt.results.integrity import differences
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result, has_entities, published
from dewitt.results.schemas import ZERO
from dewitt.results.signatures import dates_ever_signed, signature_in_force, signatures_of


class Books:
    """Each figure is worked out once, however many dates are closed."""

    def __init__(self, config: Config, join: Join) -> None:
        self.config, self.join = config, join
        self.sums = cache(self._sums)
        self.balances = cache(self._balances)
        self.unreported = cache(self._unreported)
        self.altered_files = cache(self._altered_files)

    @cached_property
    def results(self) -> dict[str, dict[date, Result]]:
        return {job: published(locations.join(self.config.output, job)) for job in JOBS if job != "close"}

    @cached_property
    def ever_signed(self) -> list[date]:
        return dates_ever_signed(self.config.output)

    def booked_before(self, on: date) -> date | None:
        """The date that a journal starts from. A signed one is in the ledger, even if the config drops it."""
        return max(
            filter(None, [self.before(on), *(day for day in self.ever_signed if day < on)]), default=None
        )

    def before(self, on: date) -> date | None:
        """The last valuation date. One that the config has dropped still counts, while it is published."""
        earlier = [day for day in self.config.settings.valuation_dates if day < on]
        return max(earlier or [day for day in self.results["valuation"] if day < on], default=None)

    def periods(self, on: date) -> list[tuple[date, date]]:
        """The opening and the close of each period that ends in the year, up to that date."""
        dates = [on]
        while dates[0].year == on.year and (earlier := self.before(dates[0])):
            dates.insert(0, earlier)
        return list(pairwise(dates))

    def rollforwards(self, on: date) -> list[Result]:
        """Those of the year to date, or none at all if any period lacks one."""
        found = [self.results["rollforward"].get(closing) for _, closing in self.periods(on)]
        return [each for each in found if each] if all(found) else []

    def adjustments(self, on: date) -> list[Adjustment]:
        return [each for each in self.config.ledgers.adjustments if each.valuation_date == on]

    def adjustments_table(self, on: date) -> pd.DataFrame:
        """Those of the user's file, and then the estimate of deaths not yet reported."""
        given = [
            (
                each.basis,
                each.entity,
                each.block,
                each.amount,
                ZERO,
                each.reason,
                each.prepared_by,
                each.approved_by,
            )
            for each in self.adjustments(on)
        ]
        return _dated(pd.DataFrame([*given, *self.unreported(on).rows], columns=COLUMNS), on)

    def _unreported(self, on: date) -> Estimate:
        close = self.config.settings.at(on).close
        if not (settings := close and close.unreported) or not settings.bases or on < (settings.first or on):
            return Estimate()
        rollforward = self.results["rollforward"].get(on)
        if rollforward is None and on == self.config.settings.valuation_dates[0]:
            return at_first_date(on)
        for job in ("valuation", "rollforward"):
            result = self.results[job].get(on)
            if lacking := [name for name in settings.bases if not result or name not in result.about.bases]:
                how = how_to_redo(self.config.output, on) if result else f"--date {on}"
                raise ConfigError(
                    f"No {JOBS[job].title} of {on} is published on {listed(lacking)}, and the estimate of deaths not "
                    f"yet reported needs one. Use dewitt {JOBS[job].command} with {how}."
                )
        lag = lag_at(self.results["valuation"][on], settings.lag, self.results["study"])
        reserves = self._reserves(on)
        return estimate(
            lag, settings.bases, self.results["rollforward"][on], self.sums("rollforward", on), reserves
        )

    def by_config_entity(self, result: Result, table: str) -> pd.DataFrame | None:
        """A table by the config's entities. None if the result lacks the table, or lacks those entities."""
        entity = self.config.settings.entity
        if table not in result.tables or (entity and not has_entities(result)):
            return None
        return result.table(table) if entity else result.table(table).assign(entity=ALL)

    def _sums(self, job: str, on: date) -> pd.DataFrame:
        """As `amount`: a valuation's reserves by KEYS, or a roll-forward's movements by KEYS and line."""
        result = self.results[job][on]
        figure, keys = ("reserve", KEYS) if job == "valuation" else ("amount", [*KEYS, "line"])
        if (summary := self.by_config_entity(result, "summary")) is None:
            return sums_by_entity(result, keys, figure, self.config, self.join)
        return summary.groupby(keys, sort=False)[figure].sum().reset_index(name="amount")

    def _balances(self, on: date) -> pd.DataFrame:
        if (valuation := self.results["valuation"].get(on)) is None:
            raise ConfigError(f"No valuation is published for {on}. Run dewitt value with --date {on} first.")
        bases = valuation.about.bases
        for each in self.adjustments(on):
            self.check_known(each, on)
            if each.basis not in bases:
                raise ConfigError(
                    f"{each.where}: the valuation of {on} has no basis {each.basis}. Correct that line, "
                    f"or use dewitt value with {how_to_redo(self.config.output, on)}."
                )
        adjustments = self.adjustments_table(on).rename(columns={"amount": "adjustments"})
        balances = _dated(net_balances([*self._reserves(on), adjustments], KEYS, bases), on)
        return marked_for_the_journal(self.config, self.results, on, balances)

    def _reserves(self, on: date) -> list[pd.DataFrame]:
        """The `gross` and `ceded` reserves, before any adjustment."""
        return [*self._valued(self.results["valuation"][on]), *as_filed(self.config, self.results, on)]

    def _valued(self, valuation: Result) -> list[pd.DataFrame]:
        if not self.config.settings.entity:
            return [part.assign(entity=ALL) for part in valued_rows(valuation)]
        if has_entities(valuation):
            return valued_rows(valuation)
        if "ceded" in valuation.tables:
            raise ConfigError(
                f"The valuation of {valuation.date} has treaties and no entities, so its credit cannot be shared "
                f"among them. Use dewitt value with {how_to_redo(self.config.output, valuation.date)}."
            )
        return [self.sums("valuation", valuation.date).rename(columns={"amount": "gross"})]

    def gaap(self, on: date) -> pd.DataFrame:
        return gaap_balances(self.config, self.results, on)

    def as_booked(self, on: date) -> list[pd.DataFrame]:
        """The balances that the ledger holds for an earlier date.

        A close that will not be made again stands as published, though its adjustments may have left their file.
        """
        output = self.config.output
        close = published(locations.join(output, "close")).get(on)
        if close and (on not in self.config.settings.valuation_dates or signature_in_force(output, on)):
            return balances_in(close)
        return [self.balances(on), self.gaap(on)]

    def year_to_date(self, on: date) -> pd.DataFrame:
        periods = [self.sums("rollforward", each.date) for each in self.rollforwards(on)]
        table = year_to_date(periods, KEYS, ["amount"])
        return table[(table["line"] != "opening_correction") | (table["amount"] != 0)]

    def check_known(self, line: Adjustment | Payment, on: date) -> None:
        """A block that has run off in the period may still have a payment or an adjustment."""
        dates = [day for day in (on, self.before(on)) if day in self.results["valuation"]]
        known = pd.concat([self.sums("valuation", day) for day in dates])
        for column, name in (("entity", line.entity), ("block", line.block)):
            if name not in (names := sorted(set(known[column]))):
                whose = f"{line.entity} has" if column == "block" and line.entity != ALL else "there is"
                raise ConfigError(
                    f"{line.where}: {whose} no {column} named '{name}' at {on}. {suggest(name, names)}"
                )
            known = known[known[column] == name]

    def _altered_files(self, job: str, on: date) -> list[str] | None:
        """How a result's files differ from their hashes. None if it has no hashes."""
        result, signatures = self.results[job][on], signatures_of(self.config.output, on)
        signature = next((each for each in reversed(signatures) if each.covers(result.manifest)), None)
        return differences(result, signature)


def balances_in(close: Result) -> list[pd.DataFrame]:
    return [close.table(name) for name in ("balances", "gaap") if name in close.tables]


def _dated(table: pd.DataFrame, on: date) -> pd.DataFrame:
    return table.assign(valuation_date=on)[["valuation_date", *table]]
