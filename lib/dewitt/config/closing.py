"""The small files of a close: adjustments, payments and accounts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from dewitt.config import ledgers
from dewitt.config.close_settings import CloseSettings
from dewitt.config.inputs import Inputs
from dewitt.config.ledgers import read_ledger
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError
from dewitt.core.findings import InputAudit
from dewitt.records.kinds import RecordKind
from dewitt.records.small_files import Record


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

    adjustments: Sequence[Adjustment]
    payments: Sequence[Payment]
    ledger_accounts: Mapping[tuple[str | None, str], tuple[str, str]]
    """By basis and item, the accounts that an increase debits and credits. A basis of None is any."""
    audits: Sequence[InputAudit]
    """What became of these files."""


def read_ledgers(settings: Settings, inputs: Inputs) -> Ledgers:
    close, audits = settings.close or CloseSettings(), []
    if close.rbc and not settings.adequacy:
        raise ConfigError(
            "[close.rbc] takes its bonds from the cash-flow test, and the config has no [adequacy]. Add one."
        )

    def read(kind: RecordKind, setting: str, path: str | None) -> list[Record]:
        if path is None:
            return []
        records, audit = read_ledger(kind, setting, path, settings, inputs)
        audits.append(audit)
        return records

    adjustments = read(ledgers.adjustments(settings), "adjustments", close.adjustments)
    payments = read(ledgers.payments(settings), "payments", close.payments)
    accounts = read(ledgers.accounts(settings), "accounts", close.accounts)
    return Ledgers(
        [Adjustment(**each.values, where=each.where) for each in adjustments],
        [Payment(**each.values, where=each.where) for each in payments],
        {(each["basis"], each["item"]): (each["debit"], each["credit"]) for each in accounts},
        audits,
    )
