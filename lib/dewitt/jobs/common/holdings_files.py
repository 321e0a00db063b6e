"""Read the holdings or their schedules whole, in the driver, by the route that every extract takes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from dewitt.config.control_totals import read_holdings_controls
from dewitt.config.dated import DatedConfig
from dewitt.config.requests import request_for
from dewitt.config.settings import ALL
from dewitt.core.errors import ConfigError, DataError, listed, suggest
from dewitt.core.findings import Code, Finding, InputAudit
from dewitt.files.columns import Column
from dewitt.jobs.common.control_totals import Controls, Stated, Wording
from dewitt.jobs.common.flags import add_flags, flag_findings
from dewitt.jobs.common.totals import Totals
from dewitt.records.batch import Batch
from dewitt.records.checks import run_checks
from dewitt.records.holdings.kinds import HOLDINGS
from dewitt.records.inforce.batch import labels
from dewitt.records.kinds import AS_OF, RecordKind
from dewitt.records.layout import Request
from dewitt.records.settings import TRAILER, ExtractSettings
from dewitt.records.totals_rows import split_trailers
from dewitt.sources.extracts import FileExtract
from dewitt.sources.reader import open_extract, read_whole
from dewitt.sources.source import Source

_CODES = {"stop": Code.HOLDING_IN_DOUBT, "review": Code.ODD_HOLDING}


class Rows(NamedTuple):
    batch: Batch
    source: Source

    def findings(self, noun: str) -> list[Finding]:
        """Those of the rows that checks have flagged."""
        add_flags(self.batch, totals := Totals(), on := self.batch.on)
        return [of_holdings(each, self.source.name) for each in flag_findings(totals, on, noun)]

    @property
    def audits(self) -> list[InputAudit]:
        return audits_of_holdings(self.source.audits, self.source.name)


def of_holdings(found: Finding, file: str) -> Finding:
    """A finding takes a code that only holdings have, so that accepting the in-force's cannot accept it too.

    What is at stake is elsewhere a yearly income, which cannot be weighed against a book value.
    """
    code = _CODES[found.kind].name if found.kind in _CODES else found.code
    message = found.message if file in found.message else f"{file}: {found.message}"
    return replace(found, code=code, message=message, at_stake=None)


def audits_of_holdings(audits: Iterable[InputAudit], file: str) -> list[InputAudit]:
    return [
        replace(audit, findings=tuple(of_holdings(each, file) for each in audit.findings)) for audit in audits
    ]


def read_rows(
    extract: FileExtract, settings: ExtractSettings, kind: RecordKind, most: int, entity: str | None = None
) -> Rows:
    """Each row is left sound or rejected. Over `most` rows are refused."""
    columns = {AS_OF.name: AS_OF, **kind.columns}
    for key in ("columns", "codes", "defaults", "percent"):
        for name in sorted(getattr(settings, key).keys() - columns.keys()):
            raise ConfigError(
                f"{kind.section}.{key}.{name} is for no column that is read. {suggest(name, columns)}"
            )
    request = Request(settings, columns, kind=kind, entity=entity)
    source = open_extract(extract, request)
    # Until a large text has been read, its count of rows is an estimate.
    _refuse_too_many(source, kind, most, source.rows if source.counted else source.rows // 2)
    raw, source = read_whole(source)
    raw = split_trailers(raw, kind)[0] if request.has_trailer else raw
    _refuse_too_many(source, kind, most, len(raw))
    run_checks(batch := Batch(raw, source.reading))
    return Rows(batch, source)


def _refuse_too_many(source: Source, kind: RecordKind, most: int, rows: int) -> None:
    if rows > most:
        raise DataError(
            f"{source.name} has over {most:,} rows, which is the limit for {kind.name}. Add up the lots of each "
            "asset, or give each entity a config of its own."
        )


def holdings_kind(config: DatedConfig, on: date) -> RecordKind:
    """With the entity's and the segment's columns, typed as the in-force's are so that their labels match."""
    settings = config.settings
    owners = [name for name in (settings.entity, settings.segment) if name]
    for name in (name for name in owners if name in HOLDINGS.columns):
        raise ConfigError(
            f"{'entity' if name == settings.entity else 'segment'} is {name}, which means something else in the "
            "holdings. Give that column another name in [inforce.columns] and [assets.columns]."
        )
    tested = (settings.adequacy.experience, settings.adequacy.reserve) if settings.adequacy else config.bases
    bases = [basis for name, basis in config.bases.items() if name in tested]
    inforce: Mapping[str, Column] = request_for(config, bases, owners, on).columns
    columns = {name: replace(inforce[name], required=False) for name in owners}
    return replace(
        HOLDINGS,
        columns={**HOLDINGS.columns, **columns},
        needs=[*HOLDINGS.needs, *([name] for name in owners)],
    )


def owners_of(records: pd.DataFrame, config: DatedConfig) -> dict[str, pd.Series | str]:
    """Each row's `entity` and `segment`."""
    columns = {"entity": config.settings.entity, "segment": config.settings.segment}
    return {key: labels(records[name]).astype(object) if name else ALL for key, name in columns.items()}


def check_controls(config: DatedConfig, rows: Rows) -> list[InputAudit]:
    """Any difference from the control totals is an error. It gives the audit of their file."""
    settings, path, on = config.settings, rows.source.reading.request.settings.control_totals, rows.batch.on
    if not path:
        return []
    stated, audits = None, []
    if path != TRAILER:
        file = read_holdings_controls(path, settings, config.inputs)
        stated, audits = file.by_date.get(on), audits_of_holdings([file.audit], path)
        if not stated:
            has = listed(sorted(file.by_date), 40) or "none"
            raise DataError(
                f"{path} has no control totals as of {on}. It has {has}. Add those of the holdings."
            )
    wording = Wording("book value", "segment")
    controls = Controls(settings.entity, [Stated([""], stated)], [], [], settings.segment, wording)
    controls.add(rows.batch, totals := Totals())
    controls.checked(totals, rows.source)
    return audits
