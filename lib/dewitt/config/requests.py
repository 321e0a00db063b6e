"""What a job asks to have read from the in-force or the model points, given the config of its date."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

from dewitt.bases.basis import Basis
from dewitt.bases.measures import Treaty
from dewitt.bases.rating import rating_for
from dewitt.bases.rules import Rules
from dewitt.config.inputs import Input
from dewitt.config.office_settings import NewBusinessSettings
from dewitt.files import store
from dewitt.files.copies import suffix_for
from dewitt.records.inforce.columns import (
    COLUMNS,
    FROM_ISSUE_DATE,
    OPTIONAL,
    PREMIUM,
    STANDARD,
    SURRENDER_VALUE,
    column_named,
)
from dewitt.records.inforce.request import MODEL_POINTS, InforceRequest
from dewitt.records.inforce.settings import section_of
from dewitt.records.kinds import AS_OF, RecordKind
from dewitt.sources.copies import used_part_of_records
from dewitt.sources.file import in_memory

if TYPE_CHECKING:
    from dewitt.config.dated import DatedConfig

MODEL_POINTS_LIMIT = 10 * store.MEGABYTE


def request_for(
    config: "DatedConfig",
    bases: Iterable[Basis],
    labels: Iterable[str] = (),
    ceded_at: date | None = None,
    covered: bool = False,
) -> InforceRequest:
    """What to read for these bases, with more columns to group by, and for the treaties in force at a date.

    `covered` adds what VM-22 needs: the columns of its `where`, the segment and the surrender value.
    """
    bases, entity = list(bases), config.settings.entity
    treaties = [treaty for treaty in config.treaties if ceded_at and treaty.covers(ceded_at)]
    named_in = {column.name: f"treaty.{each.name}" for each in treaties for column in each.columns}
    labels = [*labels, *filter(None, [entity])]
    if covered and config.cover:
        treaties.append(config.cover)
        named_in |= {column.name: "vm22.where" for column in config.cover.columns}
        labels += filter(None, [config.settings.segment])
    rating = rating_for(list(config.bases.values()), [*bases, *treaties], labels)
    choosers: list[Basis | Treaty] = [*bases, *treaties, *([rating.basis] if rating else ())]
    chosen_by = sorted(
        (column for each in choosers for column in each.columns),
        key=lambda column: column.kind != "text",
    )
    columns = (
        STANDARD
        | {name: column_named(name) for name in labels}
        | {column.name: column for column in chosen_by}
    )
    columns = {
        AS_OF.name: AS_OF,
        **({PREMIUM.name: PREMIUM} if "rate_bucket" in columns or config.gaap else {}),
        **columns,
        **(
            {PREMIUM.name: PREMIUM}
            if config.gaap and columns.get(PREMIUM.name, PREMIUM).kind == "text"
            else {}
        ),
        **({SURRENDER_VALUE.name: SURRENDER_VALUE} if config.taxes or covered else {}),
    }
    by_issue = bool(config.gaap) or any(column.name in FROM_ISSUE_DATE for column in chosen_by)
    rules = [each for basis in bases for each in (basis.mortality, basis.interest) if isinstance(each, Rules)]
    return InforceRequest(
        config.settings.inforce,
        columns,
        needs_issue_date=by_issue or any(basis.needs_issue_date for basis in bases),
        used_elsewhere={*config.columns_named, *filter(None, [config.settings.segment])},
        named_in=named_in | {column.name: each.file for each in rules for column in each.columns},
        entity=entity,
        rating=rating,
        is_taxed=covered,
    )


def model_points(
    config: "DatedConfig", business: NewBusinessSettings, kind: RecordKind = MODEL_POINTS
) -> Input:
    """A projection or a price reads them. Its copy keeps the columns that dewitt knows or the config names."""
    path = business.path
    data = config.inputs.read(path, "file of model points", MODEL_POINTS_LIMIT)
    columns = {name: column_named(name) for name in (*COLUMNS, *OPTIONAL, *config.columns_named, "count")}
    request = InforceRequest(business.for_reading(), columns, kind=kind)
    if (part := used_part_of_records(in_memory(path, data), request)) is not None:
        config.inputs.keep_only(path, part, suffix_for(part))
    return config.inputs.used[path]


def for_source(config: "DatedConfig", name: str, request: InforceRequest) -> InforceRequest:
    if not name:
        return request
    inforce = config.settings.inforce
    return replace(
        request,
        settings=inforce.of(name),
        kind=replace(request.kind, section=section_of(name)),
        source=name,
        source_number=list(inforce.source).index(name),
        shared_columns=inforce.columns.keys() - inforce.source[name].columns.keys(),
    )
