"""The files of control totals: what the administration systems say that their extracts hold."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from dewitt.config.inputs import Inputs
from dewitt.config.ledgers import money_column, read_ledger
from dewitt.config.settings import ALL, Settings
from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import InputAudit
from dewitt.files.columns import Column
from dewitt.records.kinds import RecordKind, by_name
from dewitt.records.settings import TRAILER

_CONTROL_TOTALS = RecordKind(
    "control totals",
    "inforce",
    by_name(
        Column("as_of", "date", required=True),
        Column("records", "number", low=0, whole=True, hint="is not a count of rows"),
        money_column("payment", required=False),
        Column("source", "text"),
        Column("entity", "text"),
        Column("block", "text"),
    ),
    key=("as_of", "source", "entity", "block"),
    needs=[("records", "payment")],
)
_OF_HOLDINGS = RecordKind(
    "control totals",
    "assets",
    by_name(
        *(_CONTROL_TOTALS.columns[name] for name in ("as_of", "records", "entity")),
        money_column("book_value", required=False),
        Column("segment", "text"),
    ),
    key=("as_of", "entity", "segment"),
    needs=[("records", "book_value")],
)


class ControlTotal(NamedTuple):
    """A source, an entity or a block of None stands for all of them."""

    source: str | None
    entity: str | None
    block: str | None
    records: int | None
    payment: Decimal | None
    where: str
    """The file and its line."""


class ControlFile(NamedTuple):
    by_date: Mapping[date, Sequence[ControlTotal]]
    audit: InputAudit


def read_control_files(settings: Settings, inputs: Inputs) -> dict[str, ControlFile]:
    """Each that some source names at some date, by its path."""
    sections = (each.inforce for each in settings.by_date.values())
    paths = (source.control_totals for each in sections for source in each.sources.values())
    return {path: _read(path, settings, inputs) for path in dict.fromkeys(paths) if path and path != TRAILER}


def _read(path: str, settings: Settings, inputs: Inputs) -> ControlFile:
    records, audit = read_ledger(_CONTROL_TOTALS, "control_totals", path, settings, inputs)
    by_date, sources = defaultdict(list), settings.inforce.source
    spellings = {name.lower(): name for name in sources}
    for each in records:
        if (source := each["source"]) and sources and source not in sources:
            if source.lower() not in spellings:
                raise each.error(
                    f"source is '{source}', which the config does not have. {suggest(source, sources)}"
                )
            source = spellings[source.lower()]
        entity = each["entity"] if settings.entity else None
        figures = each["records"], each["payment"], each.where
        by_date[each["as_of"]].append(ControlTotal(source, entity, each["block"], *figures))
    return ControlFile({day: each if sources else _added_up(each) for day, each in by_date.items()}, audit)


def read_holdings_controls(path: str, settings: Settings, inputs: Inputs) -> ControlFile:
    """Each total has its segment as its `block`, and its book value as its `payment`."""
    records, audit = read_ledger(_OF_HOLDINGS, "control_totals", path, settings, inputs)
    by_date = defaultdict(list)
    for each in records:
        if not settings.segment and each["segment"] not in (None, ALL):
            raise each.error(
                f"segment is '{each['segment']}', and the config has no segment. Name its column there."
            )
        owner = each["entity"] if settings.entity else None, each["segment"] if settings.segment else None
        by_date[each["as_of"]].append(
            ControlTotal(None, *owner, each["records"], each["book_value"], each.where)
        )
    return ControlFile(dict(by_date), audit)


def _added_up(totals: Sequence[ControlTotal]) -> list[ControlTotal]:
    """Totals by source also control a book that `dewitt load` has made into one."""
    alike = defaultdict(list)
    for each in totals:
        alike[each.entity, each.block, each.source is None].append(each)
    merged = []
    for first, *others in alike.values():
        for each in others:
            first = first._replace(
                records=None
                if first.records is None or each.records is None
                else first.records + each.records,
                payment=None
                if first.payment is None or each.payment is None
                else first.payment + each.payment,
            )
        if others and first.records is None and first.payment is None:
            raise ConfigError(
                f"{first.where} is added to the other sources' lines, and no figure is on them all. "
                "Give records on each, or payment on each."
            )
        where = f"{first.where} with the other sources' lines" if others else first.where
        merged.append(first._replace(source=None, where=where))
    return merged
