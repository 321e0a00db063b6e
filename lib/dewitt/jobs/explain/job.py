"""Find some contracts in their extract, and explain them on the inputs that their published valuation had."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from dewitt.bases.choice import Bases, audits_of, prepare_bases
from dewitt.bases.measures import TaxBasis
from dewitt.config.dated import Config, DatedConfig
from dewitt.core.errors import ConfigError, DataError, listed, suggest
from dewitt.core.findings import Accept, Code, Finding, finding, findings_in, judged, ranked
from dewitt.files.locations import join
from dewitt.jobs.common.grouping import valuation_request
from dewitt.jobs.common.input_changes import as_published
from dewitt.jobs.common.totals import Key, Listing, Totals
from dewitt.jobs.common.vm22_basis import JOB as VM22
from dewitt.jobs.common.vm22_basis import Vm22Basis, created_by, current_vm22, vm22_basis
from dewitt.jobs.explain.explanation import Explanation, explain_contract
from dewitt.jobs.explain.sampling import Draw
from dewitt.records.inforce.by_source import by_source
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import IDS, RAW_IDS
from dewitt.records.inforce.ids import in_id_order, loose_ids
from dewitt.records.raw import ids_in, joined
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result, every_version, parts_of, published
from dewitt.results.schemas import cents_of
from dewitt.sources.published import open_published
from dewitt.sources.source import Source

MOST_CONTRACTS = 200
_MOST_ROWS = 1000


@dataclass(frozen=True)
class ContractRows(Key[list[pa.Table]]):
    def empty(self) -> list[pa.Table]:
        return []

    def merged(self, ours: list[pa.Table], theirs: list[pa.Table]) -> list[pa.Table]:
        return ours if sum(map(len, ours)) > _MOST_ROWS else ours + theirs


@dataclass(frozen=True)
class NearIds(Listing):
    """Ids that differ from a wanted one only by case or by leading zeros."""

    def order(self) -> tuple[str, ...]:
        return ("id",)

    def most(self) -> int:
        return _MOST_ROWS


@dataclass(frozen=True)
class PublishedCents(Key[Counter[str]]):
    """By basis."""

    contract_id: str

    def empty(self) -> Counter[str]:
        return Counter()

    def merged(self, ours: Counter[str], theirs: Counter[str]) -> Counter[str]:
        return ours + theirs


@dataclass(frozen=True)
class Search:
    """Contracts to be found in an extract, and in the reserves that were published for it."""

    contract_ids: Sequence[str]
    draw: Draw | None
    """For more contracts, which are first drawn from those reserves."""
    basis: str
    bases: Bases
    taxes: Mapping[str, TaxBasis]
    extract: Source
    reserves: Source | None
    findings: Sequence[Finding]
    accept: Accept
    vm22: Vm22Basis | None

    @property
    def in_extract(self) -> Callable[[pa.Table, Totals], None]:
        return partial(_find_rows, self.contract_ids)

    @property
    def in_reserves(self) -> Callable[[pa.Table, Totals], None]:
        return partial(_add_published, self.contract_ids)

    def explanations(self, extract: Source, found: Totals, booked: Totals | None) -> list[Explanation]:
        """`extract` has been scanned. The totals are those of the two searches."""
        rows = in_id_order(joined(found[ContractRows()])) if found[ContractRows()] else pa.table({})
        if len(rows) > _MOST_ROWS:
            raise DataError(
                f"There are over {_MOST_ROWS:,} rows of {listed(self.contract_ids, 3)}. "
                "Explain fewer contracts, or read the rest from the reserves."
            )
        explained, on = [], self.bases.on
        for name in self.contract_ids:
            if not len(raw := rows.filter(pc.equal(ids_in(rows, RAW_IDS[0]), name))):
                near = NearIds().table(found, ["id"])["id"].unique()
                near = [each for each in near if each.lower().lstrip("0") == name.lower().lstrip("0")]
                hint = f"Did you mean {listed(near, 3)}?" if near else "Check the id and the date."
                prefixes = sorted(filter(None, {each.request.settings.id_prefix for each in extract.layouts}))
                hint += f" An id is given with its id_prefix: {listed(prefixes)}." if prefixes else ""
                raise DataError(f"{extract.name} has no contract {name}. {hint}")
            whole = raw.append_column("_side", pa.repeat(0, len(raw)))
            raw, [layout] = next(by_source(whole, [extract.layouts]))
            batch = checked(raw, layout, on)
            published = booked[PublishedCents(name)] if booked else None
            explanation = explain_contract(batch, self.bases, self.basis, self.taxes, published, self.vm22)
            audits = [*extract.audits, batch.audit(), *audits_of(self.bases)]
            findings = ranked(judged([*self.findings, *findings_in(audits)], on, self.accept), None)
            explained.append(replace(explanation, contract_id=name, findings=findings))
        return explained


def plan_search(
    today: Config, contract_ids: Sequence[str], sample: int, seed: int, basis: str | None, on: date | None
) -> Search:
    """By default, on the first basis at the last valuation date."""
    if not 0 < len(contract_ids) + sample <= MOST_CONTRACTS:
        raise ConfigError(
            f"Explain takes from 1 to {MOST_CONTRACTS} contracts. Give their ids, or --sample N."
        )
    accept = today.settings.accept
    on, findings = on or today.settings.valuation_dates[-1], []
    result = published(join(today.output, "valuation")).get(on)
    if result and basis in today.settings.basis and basis not in result.manifest["bases"]:
        result = None
    config = (as_published(today, result) if result else today).at(on)
    if sample and not result:
        raise ConfigError(
            f"A sample is drawn from published reserves, and {on} has none on this basis. Value it first."
        )
    name = basis or next(iter(config.bases))
    if name not in config.settings.basis:
        if (later := today.settings.basis.get(name)) and later.first:
            raise ConfigError(f"basis.{name} begins on {later.first}. Give a later --date, or another basis.")
        raise ConfigError(f"There is no basis named '{name}'. {suggest(name, config.settings.basis)}")
    extract = config.extract(config.dates(on)[0])
    bases = prepare_bases(list(config.bases.values()), on, treaties=config.treaties)
    try:
        if result and not extract.is_same_as(result.manifest["extracts"][0]):
            message = f"{extract.name} has changed since the valuation of {on} was published."
            findings.append(finding(Code.STALE_RESULT, message))
    except DataError as error:
        findings.append(
            finding(Code.NOT_COMPARED, f"The valuation of {on} cannot be tied to its extract. {error}")
        )
    return Search(
        list(dict.fromkeys(each.strip() for each in contract_ids)),
        Draw(sample, seed, name) if sample else None,
        name,
        bases,
        config.taxes,
        config.open(extract, valuation_request(config, on)),
        open_published(parts_of(result, "reserves"), [*IDS, "basis", "reserve"], dict) if result else None,
        findings,
        accept,
        _as_shared(config, result) if result else current_vm22(config, on),
    )


def _as_shared(config: DatedConfig, valuation: Result) -> Vm22Basis | None:
    """With the VM-22 result that the valuation had, even if that has been replaced since."""
    created = created_by(valuation)
    versions = every_version(join(config.output, VM22, valuation.date)) if created else []
    result = next((each for each in versions if each.about.created == created), None)
    how = how_to_redo(config.output, valuation.date)
    return vm22_basis(
        config, result, f"The published valuation has none that is kept. Use dewitt run with {how}."
    )


def _find_rows(contract_ids: Sequence[str], raw: pa.Table, totals: Totals) -> None:
    ids, wanted = ids_in(raw, RAW_IDS[0]), pa.array(contract_ids, pa.string())
    if len(rows := raw.filter(pc.is_in(ids, wanted))):
        totals.add(ContractRows(), [rows[: _MOST_ROWS + 1]])
    NearIds().add(totals, pa.table({"id": ids.filter(pc.is_in(loose_ids(ids), loose_ids(wanted)))}))


def _add_published(contract_ids: Sequence[str], reserves: pa.Table, totals: Totals) -> None:
    wanted = reserves.filter(pc.is_in(reserves["contract_id"], pa.array(contract_ids, pa.string())))
    for row, cents in zip(wanted.to_pylist(), cents_of(wanted["reserve"]).tolist(), strict=True):
        totals.add(PublishedCents(row["contract_id"]), Counter({row["basis"]: cents}))
