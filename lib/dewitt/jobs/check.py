"""A trial of the valuation that publishes nothing, and stops for no reject: it lists them all, with a profile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
import pyarrow as pa

from dewitt.config.dated import Config
from dewitt.config.scenario_file import scenario_extract
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError, DataError, counted, listed
from dewitt.core.findings import Code, Finding, described, finding, messages_of, stopping
from dewitt.files.changes import note_on_changes
from dewitt.files.html import as_html
from dewitt.jobs.common.classify import State, counts_at
from dewitt.jobs.common.holdings_check import HoldingsCheck
from dewitt.jobs.common.plan import planner_of
from dewitt.jobs.common.profile import add_profile, profile_of
from dewitt.jobs.common.rejects import Faults, list_faults, rejects_at
from dewitt.jobs.common.totals import Key, Totals
from dewitt.jobs.common.vm22_basis import JOB as VM22
from dewitt.jobs.registry import JOBS
from dewitt.jobs.valuation.job import ValuationJob
from dewitt.jobs.valuation.vm22 import refuse_other_records, shares_table
from dewitt.records.inforce.checks import checked
from dewitt.records.layout import Layout
from dewitt.sources.source import Source


@dataclass(frozen=True, eq=False)
class Check:
    """What a valuation at one date would find, and what is wrong with any holdings of that date."""

    date: date
    counts: dict[str, int]
    profile: pd.DataFrame
    """For each `column` that was read: its `header`, how many rows have it `filled`, and what it `holds`."""
    summary: pd.DataFrame
    """As the valuation's would be, without the rejects."""
    rejects: pd.DataFrame
    """As in `rejects.csv`."""
    findings: list[Finding]
    """With those of the holdings."""
    obstacles: list[str]
    """What would stop the valuation, or the reading of the holdings."""
    faults: pd.DataFrame
    """The rejects again, with a row for every fault of each."""
    holdings: HoldingsCheck | None = None
    """None at a date that has no holdings."""

    @property
    def passed(self) -> bool:
        """Whether there is no obstacle."""
        return not self.obstacles

    def with_holdings(self, holdings: HoldingsCheck) -> "Check":
        findings, obstacles = [*self.findings, *holdings.findings], [*self.obstacles, *holdings.obstacles]
        return replace(self, findings=findings, obstacles=obstacles, holdings=holdings)

    def _repr_html_(self) -> str:
        tables = {"profile": self.profile} | ({"faults": self.faults} if len(self.rejects) else {})
        if held := self.holdings:
            tables |= {"holdings.profile": held.profile, "holdings.summary": held.summary}
            tables |= {"holdings.faults": held.faults} if len(held.faults) else {}
        return as_html(
            f"Check at {self.date}", tables, self.counts, [*self.obstacles, *messages_of(self.findings)]
        )


def without_records(on: date) -> Check:
    """For a config that so far has only holdings."""
    none = pd.DataFrame()
    return Check(
        on,
        {},
        none,
        none,
        none,
        [],
        ["The config does not say where the in-force is. Give inforce.path."],
        none,
    )


@dataclass(frozen=True)
class _Refused(Key[str]):
    """The first contract that needs a setting."""

    what: str

    def empty(self) -> str:
        return ""

    def merged(self, ours: str, theirs: str) -> str:
        return min(ours, theirs)


@dataclass(frozen=True)
class CheckJob:
    valuation: ValuationJob

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        batch = checked(raw, layouts[0], self.valuation.bases.on)
        self.valuation.value(batch, totals)
        list_faults(batch, totals, self.valuation.bases.on)
        for what, contract in batch.refusals.items():
            totals.add(_Refused(what), contract)
        add_profile(batch, totals)

    def finish(self, totals: Totals, source: Source, settings: Settings) -> Check:
        job, on = self.valuation, self.valuation.bases.on
        obstacles = sorted(f"Contract {totals[key]} {key.what}" for key in totals.keys(_Refused))
        counts, rejects = (
            counts_at(totals, on, source.name, source.rows),
            rejects_at(totals, on, bool(settings.entity)),
        )
        findings = job.every_finding(totals, source, rejects, settings.accept)
        if (rejected := counts[State.REJECTED]) > settings.max_rejects:
            obstacles.append(
                f"{counted(rejected, 'record')} would be rejected, and max_rejects is {settings.max_rejects}."
            )
        try:
            if job.controls:
                job.controls.checked(totals, source)
        except DataError as error:
            obstacles.append(str(error))
        obstacles += map(described, stopping(findings, settings.strict))
        changes = [each for each in settings.changes if each.first <= on]
        obstacles = [each + note_on_changes(changes, each) for each in obstacles]
        faults = rejects_at(totals, on, bool(settings.entity), Faults)
        profile = profile_of(totals, source.layouts)
        return Check(on, counts, profile, job.summary(totals), rejects, findings, obstacles, faults)

    def with_vm22(self, check: Check, totals: Totals, config: Config) -> Check:
        """A check comes before the VM-22 reserve is worked out, so it asks only that this can be done."""
        vm22, on = self.valuation.vm22, check.date
        if not vm22 or not (covered := int(shares_table(totals)["records"].sum())):
            return check
        try:
            if vm22.result:
                refuse_other_records(totals, vm22)
                return check
            planner_of(JOBS[VM22]).dates(config, on)
            settings = config.settings.at(on).vm22
            for key in settings.scenario_sets if settings else ():
                scenario_extract(config.settings, config.file.folder, on, VM22, key)
        except (ConfigError, DataError) as error:
            obstacle = f"VM-22 covers {counted(covered, 'record')} at {on}. {error}"
            check = replace(check, obstacles=[*check.obstacles, obstacle])
        message = f"The summary at {on} leaves out {listed(vm22.dependants)}, until dewitt vm22 has given its reserve."
        return replace(
            check,
            summary=check.summary[~check.summary["basis"].isin(vm22.dependants)].reset_index(drop=True),
            findings=[*check.findings, finding(Code.NOT_RESERVED, message, covered)],
        )
