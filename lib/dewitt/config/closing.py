"""The settings and the small files of a close: treaties, control totals, adjustments, payments and accounts."""

import csv
import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from dewitt.bases.measures import Treaty
from dewitt.bases.rules import RULES_LIMIT, Rules, RulesSettings, parse_rules
from dewitt.config.close_settings import CloseSettings, TreatySettings
from dewitt.config.inputs import Inputs
from dewitt.config.settings import ALL, Settings
from dewitt.core.errors import ConfigError, listed, suggest
from dewitt.core.findings import InputAudit
from dewitt.files.other_sheets import split_sheet
from dewitt.files.rows import Row, Sheet
from dewitt.files.sheets import read_sheet
from dewitt.files.text import name_for
from dewitt.records.columns import COLUMNS, fraction_column
from dewitt.records.settings import TRAILER

GAAP_ITEMS = ("deferred_profit", "aoci")
ITEMS = ("gross", "adjustments", "ceded", *GAAP_ITEMS)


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
    for name, own in settings.treaty.items():
        share: Any = own.share
        if isinstance(share, dict):
            if share["column"] in COLUMNS:
                raise ConfigError(
                    f"treaty.{name}.share names a standard column. Name the one that has the share."
                )
            share = fraction_column(share["column"], "", "0", 1)
        treaties.append(Treaty(name, own.kind, share, own.first, own.to, _where(name, own, settings.entity)))
    return treaties


def _where(name: str, treaty: TreatySettings, entity: str | None) -> Rules | None:
    """It is written out as a rules file, so that it matches as a rule does. A list gives a rule for each value."""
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


def ledger_sheet(
    inputs: Inputs, path: str, key: str, role: str, needed: Sequence[str], optional: Sequence[str]
) -> tuple[Sheet, InputAudit]:
    """`key` is the setting that names the file. Another sheet with the last `needed` column may hold more rows."""
    known, data = [*needed, *optional], inputs.read(split_sheet(path)[0], role, RULES_LIMIT)
    setting = "[{}]\n{}".format(*key.split("."))
    sheet = read_sheet(data, path, dict.fromkeys(known, ()), needed[-1:], setting, may_be_empty=True)
    if missing := [name for name in needed if name not in sheet.columns]:
        raise ConfigError(f"{path} has the columns {listed(sheet.headers.values())}. Add {listed(missing)}.")
    dates = [name for name in known if name in ("as_of", "valuation_date", "period_end")]
    sheet = sheet.with_formats(
        [name for name in known if name in ("records", "payment", "amount", "issue_year", "deferred_profit")],
        dates,
    )
    # NA may well be the name of an entity or a block.
    names = [
        {key: text for key, text in row.doubtful.items() if key in ("entity", "block")} for row in sheet.rows
    ]
    named = replace(
        sheet,
        rows=[replace(row, cells=row.cells | own) for row, own in zip(sheet.rows, names, strict=True)],
    )
    inputs.note([audit := sheet.audit(known, remarks=["prepared_by", "approved_by"])])
    return named, audit


def read_ledgers(settings: Settings, inputs: Inputs) -> Ledgers:
    audits: list[InputAudit] = []

    def sheet_of(
        path: str | None, key: str, role: str, needed: Sequence[str], optional: Sequence[str]
    ) -> Sheet | None:
        if path is None:
            return None
        sheet, audit = ledger_sheet(inputs, path, key, role, needed, optional)
        audits.append(audit)
        return sheet

    close, file = settings.close or CloseSettings(), settings.inforce.control_totals
    controls = sheet_of(
        None if file == TRAILER else file,
        "inforce.control_totals",
        "file of control totals",
        ["as_of"],
        ["records", "payment", "entity", "block"],
    )
    adjustments = sheet_of(
        close.adjustments,
        "close.adjustments",
        "file of adjustments",
        ["valuation_date", "basis", "block", "reason", "amount"],
        ["entity", "prepared_by", "approved_by"],
    )
    payments = sheet_of(
        close.payments, "close.payments", "file of payments", ["period_end", "block", "amount"], ["entity"]
    )
    ledger = sheet_of(
        close.accounts, "close.accounts", "file of accounts", ["item", "debit", "credit"], ["basis"]
    )
    return Ledgers(
        _control_totals(controls, settings) if controls else {},
        [_adjustment(adjustments, row, settings) for row in adjustments.rows] if adjustments else [],
        [_payment(payments, row, settings) for row in payments.rows] if payments else [],
        _ledger_accounts(ledger, settings) if ledger else {},
        audits,
    )


def _optional(sheet: Sheet, row: Row, column: str) -> str | None:
    return sheet.text(row, column) if column in row.cells else None


def money_in(sheet: Sheet, row: Row, column: str) -> Decimal:
    amount = sheet.number(row, column)
    if not abs(amount) < 1e13 or abs(100 * amount - round(100 * amount)) > 0.05:
        raise sheet.error(row, f"{column} is {sheet.text(row, column)}. Give an amount in whole cents.")
    return Decimal(round(100 * amount)).scaleb(-2)


def _one_of(sheet: Sheet, row: Row, column: str, known: Collection[str]) -> str:
    name = sheet.text(row, column)
    if len(alike := [each for each in known if each.lower() == name.lower()]) == 1:
        return alike[0]
    if name not in known:
        raise sheet.error(row, f"there is no {column} named '{name}'. {suggest(name, known)}")
    return name


def entity_in(sheet: Sheet, row: Row, settings: Settings) -> str:
    if settings.entity:
        return sheet.text(row, "entity")
    if (name := _optional(sheet, row, "entity") or ALL) != ALL:
        raise sheet.error(
            row, f"entity is '{name}', and the config has no entity. Name its in-force column there."
        )
    return ALL


def _valuation_date(sheet: Sheet, row: Row, column: str, settings: Settings) -> date:
    """A date outside the config's may be that of another year. One among them must be one of them."""
    day, dates = sheet.date(row, column), settings.valuation_dates
    if dates[0] < day < dates[-1] and day not in dates:
        raise sheet.error(
            row, f"{column} is {day}, which is none of the valuation dates: {listed(dates, 40)}."
        )
    return day


def _control_totals(sheet: Sheet, settings: Settings) -> dict[date, list[ControlTotal]]:
    found: dict[date, list[ControlTotal]] = {}
    for row in sheet.rows:
        entity = entity_in(sheet, row, settings) if "entity" in row.cells else None
        records = sheet.number(row, "records") if "records" in row.cells else None
        if records is not None and not (records >= 0 and records.is_integer()):
            raise sheet.error(row, f"records is {records:g}. Give a count of rows.")
        if not {"records", "payment"} & row.cells.keys():
            raise sheet.error(row, "records and payment are both empty. Give at least one.")
        total = ControlTotal(
            entity if settings.entity else None,
            _optional(sheet, row, "block"),
            None if records is None else int(records),
            money_in(sheet, row, "payment") if "payment" in row.cells else None,
            f"{sheet.file}, line {row.line}",
        )
        own = found.setdefault(sheet.date(row, "as_of"), [])
        if any(each[:2] == total[:2] for each in own):
            raise sheet.error(row, "an earlier line has the same date, entity and block. Keep one.")
        own.append(total)
    return found


def _adjustment(sheet: Sheet, row: Row, settings: Settings) -> Adjustment:
    return Adjustment(
        _valuation_date(sheet, row, "valuation_date", settings),
        _one_of(sheet, row, "basis", settings.basis),
        entity_in(sheet, row, settings),
        sheet.text(row, "block"),
        money_in(sheet, row, "amount"),
        sheet.text(row, "reason"),
        _optional(sheet, row, "prepared_by") or "",
        _optional(sheet, row, "approved_by") or "",
        f"{sheet.file}, line {row.line}",
    )


def _payment(sheet: Sheet, row: Row, settings: Settings) -> Payment:
    return Payment(
        _valuation_date(sheet, row, "period_end", settings),
        entity_in(sheet, row, settings),
        sheet.text(row, "block"),
        money_in(sheet, row, "amount"),
        f"{sheet.file}, line {row.line}",
    )


def _ledger_accounts(sheet: Sheet, settings: Settings) -> dict[tuple[str | None, str], tuple[str, str]]:
    found = {}
    for row in sheet.rows:
        basis = _one_of(sheet, row, "basis", settings.basis) if "basis" in row.cells else None
        if (key := (basis, _one_of(sheet, row, "item", ITEMS))) in found:
            raise sheet.error(row, "an earlier line has the same basis and item. Keep one.")
        found[key] = (sheet.text(row, "debit"), sheet.text(row, "credit"))
    return found
