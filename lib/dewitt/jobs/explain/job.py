"""Find one contract in its extract, and explain it on the inputs that its published valuation had."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity.money import from_cents
from dewitt.bases.choice import Bases, accounts_of, prepare_bases
from dewitt.config.loading import Config
from dewitt.errors import ConfigError, DataError, listed, suggest
from dewitt.files.locations import join
from dewitt.findings import findings_in, messages_of, ranked
from dewitt.inforce.checks import checked
from dewitt.inforce.ids import ids_in, in_id_order
from dewitt.inforce.layout import RAW_IDS
from dewitt.inforce.raw import joined
from dewitt.jobs.explain.explanation import Explanation, explain_batch
from dewitt.jobs.totals import Count, Key, Listing, Totals
from dewitt.jobs.valuation import job as valuation
from dewitt.results.result import Result, parts_of, published, stored_inputs
from dewitt.results.schemas import cents_of
from dewitt.sources.published import open_published
from dewitt.sources.source import Source

_MOST_BENEFITS = 1000


@dataclass(frozen=True)
class ContractRows(Key[list[pa.Table]]):
    def empty(self) -> list[pa.Table]:
        return []

    def merged(self, ours: list[pa.Table], theirs: list[pa.Table]) -> list[pa.Table]:
        return ours if sum(map(len, ours)) > _MOST_BENEFITS else ours + theirs


@dataclass(frozen=True)
class NearIds(Listing):
    def order(self) -> tuple[str, ...]:
        return ("id",)

    def most(self) -> int:
        return 3


@dataclass(frozen=True)
class PublishedCents(Count):
    pass


@dataclass(frozen=True)
class Search:
    """A contract to be found in an extract, and in the reserves that were published for it."""

    contract_id: str
    basis: str
    bases: Bases
    extract: Source
    reserves: Source | None
    warnings: tuple[str, ...]
    accept: Collection[str]

    @property
    def in_extract(self) -> Callable[[pa.Table, Totals], None]:
        return partial(_find_rows, self.contract_id)

    @property
    def in_reserves(self) -> Callable[[pa.Table, Totals], None]:
        return partial(_add_published, self.contract_id, self.basis)

    def explanation(self, extract: Source, found: Totals, booked: Totals | None) -> Explanation:
        """`extract` has been scanned. The totals are those of the two searches."""
        if not found[ContractRows()]:
            near = NearIds().table(found, ["id"])["id"].unique()
            hint = f"Did you mean {listed(near)}?" if len(near) else "Check the id and the date."
            raise DataError(f"{extract.name} has no contract {self.contract_id}. {hint}")
        raw, on = in_id_order(joined(found[ContractRows()])), self.bases.on
        if len(raw) > _MOST_BENEFITS:
            raise DataError(
                f"Contract {self.contract_id} has over {_MOST_BENEFITS:,} rows. "
                "Explain takes a contract of one holder; read the rest from the reserves."
            )
        batch = checked(raw, extract.reading, on)
        benefits = explain_batch(batch, self.bases, self.basis)
        accounts = [*extract.accounts, batch.account(), *accounts_of(self.bases)]
        warnings = messages_of(ranked(findings_in(accounts), None, self.accept))
        reserve: Decimal | None = from_cents(booked[PublishedCents()]) if booked else None
        return Explanation(self.contract_id, self.basis, on, benefits, reserve, (*self.warnings, *warnings))


def plan_search(config: Config, contract_id: str, basis: str | None, on: date | None) -> Search:
    """By default, on the first basis at the last valuation date."""
    accept = config.settings.accept
    on, warnings = on or config.settings.valuation_dates[-1], []
    result = published(join(config.output, valuation.JOB)).get(on)
    if result and basis in config.bases and basis not in result.manifest["bases"]:
        result = None
    if result:
        config = config.as_published(*stored_inputs(result))
    name = basis or next(iter(config.bases))
    if name not in config.bases:
        raise ConfigError(f"There is no basis named '{name}'. {suggest(name, config.bases)}")
    extract = config.extract(config.dates(on)[0])
    bases = prepare_bases(list(config.bases.values()), on)
    if result and result.manifest["extracts"][0]["sha256"] != extract.fingerprint["sha256"]:
        warnings.append(f"{extract.name} has changed since the valuation of {on} was published.")
    source = config.open(extract, valuation.valuation_request(config))
    return Search(contract_id.strip(), name, bases, source, _reserves_of(result), tuple(warnings), accept)


def _reserves_of(result: Result | None) -> Source | None:
    columns = ["contract_id", "basis", "reserve"]
    return open_published(parts_of(result, "reserves"), columns, dict) if result else None


def _find_rows(contract_id: str, raw: pa.Table, totals: Totals) -> None:
    ids = ids_in(raw, RAW_IDS[0])
    if len(own := raw.filter(pc.equal(ids, contract_id))):
        totals.add(ContractRows(), [own[: _MOST_BENEFITS + 1]])
    alike = pc.equal(pc.utf8_ltrim(pc.utf8_upper(ids), "0"), contract_id.upper().lstrip("0"))
    NearIds().add(totals, pa.table({"id": ids.filter(alike)}))


def _add_published(contract_id: str, basis: str, rows: Mapping[str, pa.ChunkedArray], totals: Totals) -> None:
    own = pc.and_(pc.equal(rows["contract_id"], contract_id), pc.equal(rows["basis"], basis))
    totals.add(PublishedCents(), int(cents_of(rows["reserve"].filter(own)).sum()))
