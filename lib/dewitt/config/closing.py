"""The settings and the small files of a close: treaties, control totals, adjustments, payments and accounts."""

import csv
import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from dewitt.bases.measures import Treaty
from dewitt.bases.rules import Rules, RulesSettings, parse_rules
from dewitt.config import ledgers
from dewitt.config.close_settings import CloseSettings, TreatySettings
from dewitt.config.inputs import Inputs
from dewitt.config.ledgers import read_ledger
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError
from dewitt.core.findings import InputAudit
from dewitt.files.columns import Column, fraction_column
from dewitt.files.text import name_for
from dewitt.records.inforce.columns import COLUMNS
from dewitt.records.kinds import RecordKind
from dewitt.records.settings import TRAILER
from dewitt.records.small_files import Record


class ControlTotal(NamedTuple):
    """An entity or a block of None stands for all of them."""

    entity: str | None
    block: str | None
    records: int | None
    payment: Decimal | None
    where: str
    """The file and its line."""


class Adjustment(NamedTuple):
    valuation_date: date
    basis: str
    entity: str
    block: str
    amount: Decimal
    reason: str
    prepared_by: str
    approved_by: str
    where: str


class Payment(NamedTuple):
    period_end: date
    entity: str
    block: str
    amount: Decimal
    where: str


@dataclass(frozen=True)
class Ledgers:
    """What the finance team supplies."""

    control_totals: Mapping[date, Sequence[ControlTotal]]
    adjustments: Sequence[Adjustment]
    payments: Sequence[Payment]
    ledger_accounts: Mapping[tuple[str | None, str], tuple[str, str]]
    """By basis and item, the accounts that an increase debits and credits. A basis of None is any."""
    audits: Sequence[InputAudit]
    """What became of these files."""


def build_treaties(settings: Settings) -> list[Treaty]:
    treaties = []
    for name, treaty in settings.treaty.items():
        share, where = _share(name, treaty), _where(name, treaty, settings.entity)
        treaties.append(Treaty(name, treaty.kind, share, treaty.first, treaty.to, where))
    return treaties


def _share(name: str, treaty: TreatySettings) -> float | Column:
    if not isinstance(treaty.share, dict):
        return treaty.share
    if treaty.share["column"] in COLUMNS:
        raise ConfigError(f"treaty.{name}.share names a standard column. Name the one that has the share.")
    return fraction_column(treaty.share["column"], "", "0", 1)


def _where(name: str, treaty: TreatySettings, entity: str | None) -> Rules | None:
    """A treaty's `where`, written out as a rules file so that it matches as rules do. Each listed value is a rule."""
    if not treaty.where:
        return None
    headers = [entity if name_for(key) == "entity" and entity else key for key in treaty.where]
    text, label = io.StringIO(), f"treaty.{name}.where"
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(
        [["mortality", *headers], *(["any", *cells] for cells in product(*treaty.where.values()))]
    )
    try:
        return parse_rules(text.getvalue().encode(), RulesSettings(rules=label), "mortality")
    except ConfigError as error:
        raise ConfigError(f"{label}: {str(error).partition(': ')[2] or error}") from error


def read_ledgers(settings: Settings, inputs: Inputs) -> Ledgers:
    close, audits = settings.close or CloseSettings(), []

    def read(kind: RecordKind, setting: str, path: str | None) -> list[Record]:
        if path is None:
            return []
        records, audit = read_ledger(kind, setting, path, settings, inputs)
        audits.append(audit)
        return records

    file, controls = settings.inforce.control_totals, defaultdict(list)
    for each in read(ledgers.CONTROL_TOTALS, "control_totals", None if file == TRAILER else file):
        total = ControlTotal(each["entity"], each["block"], each["records"], each["payment"], each.where)
        controls[each["as_of"]].append(total if settings.entity else total._replace(entity=None))
    adjustments = read(ledgers.adjustments(settings), "adjustments", close.adjustments)
    payments = read(ledgers.payments(settings), "payments", close.payments)
    accounts = read(ledgers.accounts(settings), "accounts", close.accounts)
    return Ledgers(
        dict(controls),
        [Adjustment(**each.values, where=each.where) for each in adjustments],
        [Payment(**each.values, where=each.where) for each in payments],
        {(each["basis"], each["item"]): (each["debit"], each["credit"]) for each in accounts},
        audits,
    )
