"""Take a job's sources through an engine: the first passes, and then the job itself."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from dewitt.core.compiled import is_cached
from dewitt.core.errors import DataError, listed
from dewitt.core.findings import Finding, findings_in, of_file
from dewitt.core.money import from_cents
from dewitt.engines.choice import MOST_RECORDS_HERE, engine_named, usual_engine
from dewitt.engines.engine import Destination, Engine, Step
from dewitt.engines.local import LocalEngine
from dewitt.files.systems import is_direct
from dewitt.jobs.check import CheckJob
from dewitt.jobs.common.first_passes import (
    Scanned,
    check_whole_contracts,
    contract_columns,
    scan_rows,
    with_contracts_checked,
)
from dewitt.jobs.common.flags import BookIncome
from dewitt.jobs.common.job import Job
from dewitt.jobs.common.plan import Pass, Plan, Working, log
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.explain.explanation import Explanation
from dewitt.jobs.explain.job import Search
from dewitt.records.inforce.by_source import by_source
from dewitt.records.layout import Layout
from dewitt.records.totals_rows import split_trailers
from dewitt.results.parquet import Written
from dewitt.results.writing import Draft
from dewitt.sources.book import naming
from dewitt.sources.reader import scanned
from dewitt.sources.source import Fingerprinted, Source

JoinStep = Callable[[Sequence[Layout], pa.Table, Totals], None]
MOST_IDS_HERE = 20_000_000
"""Up to this many records of typed Parquet, the driver finds the repeated ids sooner than a shuffle would."""


class Worked(NamedTuple):
    """A job's draft, with what the engine knows of it."""

    draft: Draft
    income: Decimal | None = None
    """The whole book's yearly income, which is at stake in a finding about no particular records."""
    extracts: Sequence[Fingerprinted] = ()
    about: Mapping[str, object] = {}
    """The manifest's keys for the engine and the extracts."""


def work_out(plan: Plan, engine_name: str | None, folder: str) -> Worked:
    """Take a job through its sources. Any Parquet goes to the folder, and is held against the totals."""
    if isinstance(started := plan.start(), Draft):
        return Worked(started)
    job, sources = started
    with ExitStack() as stack:
        engine, sources = _ready(plan, job, sources, engine_name or usual_engine(sources), stack)
        to = Destination(job.output, folder) if job.output else None
        by_contract = job.by_contract or any(each.layout and each.layout.by_contract for each in sources)
        totals, written = engine.run(step_of(job, sources), sources, by_contract, to, plan.passes)
        extracts = [source.extract for source in sources if source.extract]
        reread = partial(_reread, engine, sources, by_contract)
        draft = plan.then(job.finish(totals, sources), totals, engine.spread, reread)
        for extract in (*extracts, *draft.other_extracts.values()):
            extract.take_hash(engine.hashes)
    if draft.written and written:
        _check_written(draft.written, written)
    draft = replace(
        draft,
        findings=[*draft.findings, *_findings_of(sources), *findings_in(draft.audits)],
        audits=[*(audit for source in sources for audit in source.audits), *draft.audits],
        written=written if draft.written else None,
    )
    fingerprints = [extract.fingerprint for extract in extracts]
    about = {"engine": engine.name, "versions": engine.versions, "extracts": fingerprints}
    if others := draft.other_extracts:
        about["other_extracts"] = {name: extract.fingerprint for name, extract in others.items()}
    return Worked(draft, from_cents(totals[BookIncome(plan.on)]), [*extracts, *others.values()], about)


def _reread(engine: Engine, sources: Sequence[Source], by_contract: bool, again: Pass) -> Totals:
    return engine.run(step_of(again, sources), sources, by_contract).totals


def _findings_of(sources: Sequence[Source]) -> Iterator[Finding]:
    """In a job that reads the extracts of several dates, a finding is of its own extract's date."""
    days = [max(each.as_of for each in source.layouts) if source.layout else None for source in sources]
    for source, as_of in zip(sources, days, strict=True):
        day = as_of if len({*days} - {None}) > 1 else None
        yield from (replace(each, date=day) for each in findings_in(source.audits))


def _ready(
    plan: Plan, job: Job, sources: list[Source], name: str, stack: ExitStack
) -> tuple[Engine, list[Source]]:
    """Start the engine, and prepare the sources. Those that the driver can prepare, it does while Spark starts."""
    prepare = partial(prepared, find_duplicates=not job.by_contract)
    with ThreadPoolExecutor(1) as pool:
        early = [
            pool.submit(prepare, LocalEngine(), source)
            if name == "spark" and _is_quick_here(source)
            else None
            for source in sources
        ]
        engine = stack.enter_context(
            engine_named(
                name, is_direct(plan.target) and all(each.is_direct for each in sources), plan.activity
            )
        )
        if name == "spark" and plan.kernel and not is_cached(plan.kernel):
            log.info("The workers may first compile the arithmetic, which takes up to a minute")
        log.info(f"{plan.activity}, {engine.description}")
        pairs = zip(early, sources, strict=True)
        return engine, [done.result() if done else prepare(engine, source) for done, source in pairs]


def _is_quick_here(source: Source) -> bool:
    return source.is_direct and source.rows <= (
        MOST_RECORDS_HERE if source.counted is None else MOST_IDS_HERE
    )


@contextmanager
def at_work(engine_name: str | None, sources: Sequence[Source], activity: str) -> Iterator[Working]:
    all_direct = all(each.is_direct for each in sources)
    with engine_named(engine_name or usual_engine(sources), all_direct, activity) as engine:

        def read(job: Pass, source: Source) -> tuple[Totals, Source]:
            ready = prepared(engine, source, find_duplicates=True)
            return _reread(engine, [ready], ready.reading.by_contract, job), ready

        log.info(f"{activity}, {engine.description}")
        yield Working(read, engine.spread)


def run_search(search: Search, engine_name: str) -> list[Explanation]:
    with engine_named(engine_name) as engine:
        if search.draw and search.reserves:
            drawn = engine.run(search.draw.add, [search.reserves]).totals[search.draw]
            search = replace(search, contract_ids=list(dict.fromkeys([*search.contract_ids, *sorted(drawn)])))
        log.info(
            f"Looking for {listed(search.contract_ids, 3)} in {search.extract.name}, {engine.description}"
        )
        extract = prepared(engine, search.extract, find_duplicates=False)
        found = engine.run(search.in_extract, [extract]).totals
        booked = engine.run(search.in_reserves, [search.reserves]).totals if search.reserves else None
    return search.explanations(extract, found, booked)


def run_check(job: CheckJob, source: Source, engine_name: str | None) -> tuple[Totals, Source]:
    """Its totals, and the source as it was prepared."""
    with engine_named(engine_name or usual_engine([source]), source.is_direct) as engine:
        log.info(f"Checking {source.name}, {engine.description}")
        source = prepared(engine, source, find_duplicates=True)
        return engine.run(step_of(job, [source]), [source], source.reading.by_contract).totals, source


def run_join(step: JoinStep, sources: Sequence[Source]) -> Totals:
    """Each batch has all the rows of its contracts. It needs Spark only if some source does."""
    with engine_named("local" if all(each.is_direct for each in sources) else "spark") as engine:
        ready = [prepared(engine, source, find_duplicates=False) for source in sources]
        return engine.run(partial(_join, step, _layouts(ready)), ready, by_contract=True).totals


def _join(step: JoinStep, sides: Sequence[Sequence[Layout]], raw: pa.Table, totals: Totals) -> None:
    for rows, layouts in by_source(raw, sides):
        step(layouts, rows, totals)


def prepared(engine: Engine, source: Source, find_duplicates: bool) -> Source:
    """An extract with its formats inferred and, for a job whose batches cannot see them, its repeated ids."""
    if source.layout is None:
        return source
    systems = [_scanned(engine, each) for each in source.systems]
    if source.members:
        audits = [
            audit
            for each in systems
            for audit in of_file(f"Source {each.reading.request.source}", each.audits)
        ]
        source = replace(source.with_members(systems), audits=[*audits, *source.audits])
    else:
        [source] = systems
    if not find_duplicates:
        return source
    check = partial(check_whole_contracts, source.name, source.layouts)
    totals = engine.run(check, [source.only(contract_columns(source.layouts))], by_contract=True).totals
    return with_contracts_checked(source, totals)


def _scanned(engine: Engine, source: Source) -> Source:
    scan = partial(scan_rows, source.reading.request)
    with naming(source.reading.request.source):
        source = scanned(source, lambda unscanned: engine.run(scan, [unscanned]).totals[Scanned()])
        if not source.rows:
            raise DataError(f"{source.name} has no records. Export it again.")
    return source


def _layouts(sources: Sequence[Source]) -> list[list[Layout]]:
    """By extract and system. A published result comes after the extracts, and has none."""
    return [source.layouts for source in sources if source.layout]


def step_of(job: Pass, sources: Sequence[Source]) -> Step:
    return partial(_process, job, _layouts(sources))


def _process(job: Pass, sides: Sequence[Sequence[Layout]], raw: pa.Table, totals: Totals) -> pa.Table | None:
    done = []
    for rows, layouts in by_source(raw, sides):
        if with_trailers := [side for side, layout in enumerate(layouts) if layout.request.has_trailer]:
            rows = split_trailers(rows, layouts[0].request.kind, with_trailers)[0]
        if len(rows) and (worked := job.process(rows, layouts, totals)) is not None:
            done.append(worked)
    return pa.concat_tables(done) if done else None


def _check_written(expected: Written, found: Written) -> None:
    """The summaries come from the totals, so hold them against what reached the disk."""

    def described(written: Written) -> str:
        blocks = [f"{rows:,} in block {block}" for block, rows in written.rows.items() if block]
        return f"{sum(written.rows.values()):,} rows ({listed(blocks) or from_cents(written.cents)})"

    counts = [{block: rows for block, rows in each.rows.items() if rows} for each in (expected, found)]
    if counts[0] != counts[1] or expected.cents != found.cents:
        raise DataError(
            f"{described(expected)} were worked out, and {described(found)} were written. Nothing was published. "
            "Check that the driver and the executors all reach the output folder, and that its file system "
            "takes the names of the blocks."
        )
