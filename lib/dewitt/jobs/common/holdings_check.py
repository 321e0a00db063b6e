"""A trial reading of the holdings that stops for no fault: it lists them all, with a profile."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from dewitt.config.asset_tables import asset_tables
from dewitt.config.dated import Config, DatedConfig
from dewitt.core.errors import ConfigError, DataError
from dewitt.core.findings import Finding, described, findings_in, judged, ranked, stopping
from dewitt.core.money import from_cents
from dewitt.jobs.common.asset_dates import date_to_test, dates_held
from dewitt.jobs.common.holdings import examine_holdings, too_faulty
from dewitt.jobs.common.holdings_files import check_controls, owners_of
from dewitt.jobs.common.profile import add_profile, profile_of
from dewitt.jobs.common.totals import Totals
from dewitt.records.batch import Batch

AMOUNTS = ["par", "book_value", "market_value"]


@dataclass(frozen=True, eq=False)
class HoldingsCheck:
    """Its tables are empty where the file could not be read at all."""

    obstacles: list[str]
    findings: list[Finding] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    profile: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The sound `lots` and their amounts as the file has them, by `entity`, `segment` and `kind`."""
    faults: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for every fault of each holding, and of each row of the schedules."""


def check_holdings(config: Config, dates: list[date]) -> Iterator[tuple[date, HoldingsCheck]]:
    """For those of the dates that have holdings. It is a fault if the last of them that is due a test has none."""
    try:
        held = dates_held(config)
    except (ConfigError, DataError) as error:
        yield dates[-1], HoldingsCheck([str(error)])
        return
    wanted = {*held, date_to_test(config, held, dates)}
    for on in dates:
        if on in wanted and (dated := config.at(on)).settings.assets:
            yield on, _check(dated, on)


def _check(config: DatedConfig, on: date) -> HoldingsCheck:
    obstacles, tables = [], None
    try:
        tables = asset_tables(config, on)
    except ConfigError as error:
        obstacles.append(f"The holdings could not be priced. {error}")
    try:
        holdings, rows, faults = examine_holdings(config, on, tables)
    except (ConfigError, DataError) as error:
        return HoldingsCheck([*obstacles, str(error)])
    audits = [*holdings.audits, *(tables.audits if tables else ())]
    obstacles += [too_faulty(faults, on)] if len(faults) else []
    try:
        audits += check_controls(config, rows)
    except (ConfigError, DataError) as error:
        obstacles.append(str(error))
    findings = ranked(judged([*holdings.findings, *findings_in(audits)], on, config.settings.accept), None)
    obstacles += map(described, stopping(findings, config.settings.strict))
    add_profile(rows.batch, totals := Totals())
    counts = {"holdings_read": len(rows.batch.raw), "rejected": int(rows.batch.rejected.sum())}
    profile = profile_of(totals, [rows.batch.layout])
    return HoldingsCheck(obstacles, findings, counts, profile, _summary(rows.batch, config), faults)


def _summary(batch: Batch, config: DatedConfig) -> pd.DataFrame:
    sound = batch.sound()
    cents = (100 * sound[AMOUNTS]).round()
    lots = cents.assign(**owners_of(sound, config), kind=sound["kind"].astype(object), lots=1)
    sums = lots.groupby(["entity", "segment", "kind"], as_index=False)[["lots", *AMOUNTS]].sum(min_count=1)
    return sums.assign(
        **{
            name: [None if pd.isna(each) else from_cents(int(each)) for each in sums[name]]
            for name in AMOUNTS
        }
    )
