"""The figures of a close, from published results: balances, the year to date, and the journal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from itertools import pairwise

import pandas as pd

from dewitt.config.closing import GAAP_ITEMS, ITEMS, Adjustment, Payment
from dewitt.config.loading import Config
from dewitt.config.settings import ALL
from dewitt.core.errors import ConfigError, suggest
from dewitt.files import locations
from dewitt.jobs.accounting.close.entities import Join, summed, sums_by_entity
from dewitt.results.history import JOBS, differences
from dewitt.results.lines import LINES
from dewitt.results.result import Result, has_entities, published
from dewitt.results.schemas import ZERO
from dewitt.results.signatures import signature_in_force, signatures_of

KEYS = ["basis", "entity", "block"]
_ACCOUNTS = {
    "gross": ("Increase in reserves", "Reserves"),
    "adjustments": ("Increase in reserves", "Reserve adjustments"),
    "ceded": ("Reserve credit for reinsurance", "Increase in ceded reserves"),
    "deferred_profit": ("Change in deferred profit", "Deferred profit liability"),
    "aoci": ("Reserves: effect of current rates", "Other comprehensive income"),
}
"""What an increase debits and credits, where the config names no accounts."""


@dataclass(frozen=True, eq=False)
class Books:
    """What is published in the config's output. Each result is read once, however many dates are closed."""

    config: Config
    join: Join
    _differences: dict[str, list[str] | None] = field(default_factory=dict)

    @cached_property
    def results(self) -> dict[str, dict[date, Result]]:
        return {job: published(locations.join(self.config.output, job)) for job in JOBS if job != "close"}

    @cached_property
    def sums(self) -> Callable[[str, date], pd.DataFrame]:
        return cache(lambda job, day: sums_by_entity(self.results[job][day], self.config, self.join))

    def differences(self, result: Result) -> list[str] | None:
        if result.path not in self._differences:
            signatures = signatures_of(self.config.output, result.date)
            signed = next((each for each in reversed(signatures) if each.covers(result.manifest)), None)
            self._differences[result.path] = differences(result, signed)
        return self._differences[result.path]

    def before(self, on: date) -> date | None:
        """The last valuation date. One that the config has dropped still counts, while it is published."""
        listed = [day for day in self.config.settings.valuation_dates if day < on]
        return max(listed or [day for day in self.results["valuation"] if day < on], default=None)

    def periods(self, on: date) -> list[tuple[date, date]]:
        """The opening and the close of each period that ends in the year, up to that date."""
        dates = [on]
        while dates[0].year == on.year and (earlier := self.before(dates[0])):
            dates.insert(0, earlier)
        return list(pairwise(dates))

    def rollforwards(self, on: date) -> list[Result]:
        """Those of the year to date. There are none unless every period has its own."""
        found = [self.results["rollforward"].get(closing) for _, closing in self.periods(on)]
        return [each for each in found if each] if all(found) else []

    def adjustments(self, on: date) -> list[Adjustment]:
        return [each for each in self.config.ledgers.adjustments if each.valuation_date == on]

    def balances(self, on: date) -> pd.DataFrame:
        if (valuation := self.results["valuation"].get(on)) is None:
            raise ConfigError(f"No valuation is published for {on}. Run dewitt value with --date {on} first.")
        gross = self.sums("valuation", on).set_index(KEYS)["amount"]
        for each in self.adjustments(on):
            self.check_known(each, on)
            if each.basis not in valuation.manifest["bases"]:
                raise ConfigError(
                    f"{each.where}: the valuation of {on} has no basis {each.basis}. Value that date again."
                )
        adjusted = pd.DataFrame(self.adjustments(on), columns=list(Adjustment._fields))
        columns = {"gross": gross, "adjustments": summed(adjusted, KEYS).set_index(KEYS)["amount"]}
        table = side_by_side(columns | {"ceded": self._credit(valuation)}, valuation.manifest["bases"])
        table.insert(0, "valuation_date", on)
        return table.assign(net=table["gross"] + table["adjustments"] - table["ceded"])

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

    def _credit(self, valuation: Result) -> pd.Series:
        if "ceded" not in valuation.tables:
            return pd.DataFrame(columns=[*KEYS, "ceded"]).set_index(KEYS)["ceded"]
        ceded = valuation.table("ceded").query("kind != 'modco'")
        if not self.config.settings.entity:
            ceded = ceded.assign(entity=ALL)
        elif not has_entities(valuation):
            raise ConfigError(
                f"The valuation of {valuation.date} has treaties and no entities, so its credit cannot be shared "
                "among them. Value that date again."
            )
        return summed(ceded, KEYS, "ceded").set_index(KEYS)["ceded"]

    def gaap(self, on: date) -> pd.DataFrame:
        """Under the locked basis, whose gross reserve is the liability at the locked-in rates."""
        figures = ["locked", "current", *GAAP_ITEMS]
        if not (result := self.config.gaap and self.results["gaap"].get(on)):
            return pd.DataFrame(columns=["valuation_date", *KEYS, *figures])
        cohorts = result.table("cohorts").assign(basis=result.manifest["locked"])
        return cohorts.groupby(["valuation_date", *KEYS], as_index=False)[figures].sum()

    def year_to_date(self, on: date) -> pd.DataFrame:
        periods = [self.sums("rollforward", each.date) for each in self.rollforwards(on)]
        table = added_up(periods, KEYS, ["amount"])
        return table[(table["line"] != "opening_correction") | (table["amount"] != 0)]

    def journal(self, on: date) -> pd.DataFrame:
        return pd.DataFrame(
            self._entries(on), columns=["valuation_date", *KEYS, "item", "account", "debit", "credit"]
        )

    def _as_booked(self, on: date) -> list[pd.DataFrame]:
        """A close that will not be made again stands as published, though its adjustments may have left their file."""
        close = published(locations.join(self.config.output, "close")).get(on)
        is_final = on not in self.config.settings.valuation_dates or signature_in_force(
            self.config.output, on
        )
        if close and is_final:
            return [close.table(name) for name in ("balances", "gaap") if name in close.tables]
        return [self.balances(on), self.gaap(on)]

    def _entries(self, on: date) -> Iterator[tuple[object, ...]]:
        before = self.before(on)
        tables = {
            "now": [self.balances(on), self.gaap(on)],
            "then": self._as_booked(before) if before else [],
        }
        columns = {
            f"{item} {when}": table.set_index(KEYS)[item]
            for when, own in tables.items()
            for table in own
            for item in ITEMS
            if item in table
        }
        named = self.config.ledgers.ledger_accounts
        for row in side_by_side(columns, list(self.config.settings.basis)).to_dict("records"):
            keys = (on, *(row[key] for key in KEYS))
            for item in ITEMS:
                if change := row.get(f"{item} now", ZERO) - row.get(f"{item} then", ZERO):
                    accounts = named.get((row["basis"], item)) or named.get((None, item)) or _ACCOUNTS[item]
                    debit, credit = accounts if change > 0 else accounts[::-1]
                    yield *keys, item, debit, abs(change), ZERO
                    yield *keys, item, credit, ZERO, abs(change)


def side_by_side(columns: dict[str, pd.Series], bases: list[str]) -> pd.DataFrame:
    """Amounts by basis, entity and block, with zero where a column has none."""
    amounts = {name: each.to_dict() for name, each in columns.items()}
    order = {name: place for place, name in enumerate(bases)}
    keys = sorted(
        {key for own in amounts.values() for key in own}, key=lambda key: (order.get(key[0], len(order)), key)
    )
    rows = [(*key, *(own.get(key, ZERO) for own in amounts.values())) for key in keys]
    return pd.DataFrame(rows, columns=[*KEYS, *columns])


def added_up(periods: list[pd.DataFrame], keys: list[str], figures: list[str]) -> pd.DataFrame:
    """Roll-forwards as one, from the first opening to the last close.

    Where a period does not open at the close before it, as after a restatement, the gap is a correction.
    """
    parts = [pd.DataFrame(columns=[*keys, "line", *figures], dtype=object)]
    for place, table in enumerate(periods):
        table = table[[*keys, "line", *figures]]
        opens, closes = (table["line"] == line for line in ("opening", "closing"))
        carried_in, carried_out = opens & (place > 0), closes & (place < len(periods) - 1)
        negated = table[carried_out].assign(**{name: -table.loc[carried_out, name] for name in figures})
        parts += [
            table[~(carried_in | carried_out)],
            *(each.assign(line="opening_correction") for each in (table[carried_in], negated)),
        ]
    rows = pd.concat([each for each in parts if len(each)] or parts)
    sums = rows.groupby([*keys, "line"], as_index=False, sort=False)[figures].sum()
    order = {"basis": {name: place for place, name in enumerate(sums["basis"].unique())}}
    order["line"] = {name: place for place, name in enumerate(dict.fromkeys([*LINES, *sums["line"]]))}
    return sums.sort_values(
        [*keys, "line"],
        key=lambda cells: cells.map(order[cells.name]) if cells.name in order else cells,
        ignore_index=True,
    )
