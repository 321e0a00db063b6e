"""The cash-flow test that a holding or a segment is explained from."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import pandas as pd

from dewitt.config.dated import Config, DatedConfig
from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import Finding, InputAudit, findings_in, judged, ranked
from dewitt.files.locations import join
from dewitt.jobs.adequacy import KIND
from dewitt.jobs.common.input_changes import as_published
from dewitt.jobs.common.staleness import stale_findings
from dewitt.results.result import Result, published


@dataclass(frozen=True)
class CashFlowTest:
    today: Config
    on: date
    result: Result | None
    config: DatedConfig
    """That which the result stored, or today's if there is no result."""
    has_spark: bool

    def findings(self, found: Iterable[Finding], audits: Iterable[InputAudit]) -> list[Finding]:
        """Those of the files that were read, and any difference between the result's inputs and today's."""
        today, results = self.today, filter(None, [self.result])
        stale = stale_findings(today.file, today.settings, today.output, results, self.has_spark)
        return ranked(judged([*stale, *found, *findings_in(audits)], self.on, today.settings.accept), None)


def cash_flow_test(today: Config, on: date | None, has_spark: bool) -> CashFlowTest:
    """By default the latest that is published, since most quarters have none."""
    results = published(join(today.output, KIND.name))
    on = on or max(results, default=today.settings.valuation_dates[-1])
    config = as_published(today, result) if (result := results.get(on)) else today
    if not config.settings.assets:
        raise ConfigError(f"{today.name} has no [assets], so there is nothing to explain. Add that section.")
    return CashFlowTest(today, on, result, config.at(config.dates(on)[0]), has_spark)


def rows_named(rows: pd.DataFrame, whose: str, **wanted: str | None) -> pd.DataFrame:
    """Those with the wanted text in each column, where any is wanted. `whose` names the rows in an error."""
    for column, name in wanted.items():
        if name is not None:
            if name not in (known := rows[column].unique().tolist()):
                raise ConfigError(f"{whose} has no {column} '{name}'. {hint(name, known)}")
            rows, whose = rows[rows[column] == name], f"{whose}, for {column} {name},"
    return rows


def hint(name: str, known: Iterable[str]) -> str:
    """Ids are mostly in capitals, and may have lost their leading zeros."""
    names = list(known)
    alike = [each for each in names if each.lower().lstrip("0") == name.lower().lstrip("0")]
    return f"Did you mean '{alike[0]}'?" if alike else suggest(name, names)
