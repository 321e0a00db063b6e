"""The checks that every kind of record has, followed by those that its kind declares."""

from dewitt.core.findings import Code
from dewitt.files.dates import dates_it_may_be
from dewitt.records.batch import Batch
from dewitt.records.conform import conform
from dewitt.records.kinds import AS_OF, LOADED_MARK
from dewitt.records.raw import ANY_TOTAL
from dewitt.records.totals_rows import totals_rows

NO_ID = "is empty; fill it in, or delete the row if it is a total or a note"


def run_checks(batch: Batch) -> None:
    """Type a batch's rows, and leave each one sound or rejected."""
    batch.reject(
        totals_rows(batch.raw, batch.kind, ANY_TOTAL), "", "is a totals row and not a record; delete it"
    )
    conform(batch)
    _check_required(batch)
    _check_mark(batch)
    _check_date(batch)
    for check in batch.kind.checks:
        check(batch)
    if entity := batch.layout.request.entity:
        batch.flag(
            Code.NO_ENTITY, batch.records[entity].isna(), f"had no {entity}, and went to the entity unknown"
        )


def is_empty(batch: Batch) -> str:
    """The reason for rejecting a row that leaves a needed cell empty."""
    return f"is empty; fill it in, or give it a value in {batch.kind.section}.defaults"


def _check_required(batch: Batch) -> None:
    for name, column in batch.kind.columns.items():
        if column.required:
            batch.reject(
                batch.records[name].isna(), name, NO_ID if name in batch.kind.ids else is_empty(batch)
            )


def _check_mark(batch: Batch) -> None:
    if LOADED_MARK.name in batch.records:
        batch.reject(
            batch.files_have(LOADED_MARK.name) & batch.records[LOADED_MARK.name].isna(),
            LOADED_MARK.name,
            "is empty, so this row was added to records that were already loaded; load it too",
        )


def _check_date(batch: Batch) -> None:
    """Hold an `as_of` column against the extract's date."""
    if AS_OF.name not in batch.records or batch.layout.columns[AS_OF.name].kind != "text":
        return
    as_of, cells = batch.layout.as_of, batch.records[AS_OF.name].array
    for code, text in enumerate(cells.categories):
        days = dates_it_may_be(text, batch.layout.request.settings.time_zone)
        if as_of in days:
            continue
        if days and batch.layout.dated_by_rows:
            reason = f"differs from that of the first record, {as_of}; give each date an extract of its own"
            batch.reject(cells.codes == code, AS_OF.name, reason)
        else:
            what = (
                f"had another date in the column as_of than the extract's, {as_of}; "
                "export the right date's records, or ignore the column if it means something else"
            )
            batch.flag(
                Code.DATE_IN_DOUBT,
                cells.codes == code,
                what,
                f'[{batch.kind.section}]\nignore_columns = ["as_of"]',
            )
