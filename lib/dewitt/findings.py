"""Findings, which say what a user should look at, and accounts, which say what became of each input."""

from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from enum import Enum
from typing import Any, Literal, NamedTuple

from dewitt.errors import DataError

SEVERITIES = ("high", "medium", "low")


class Code(Enum):
    """Each has its severity, and what it means. The manual's list is written from this."""

    STALE_RESULT = "high", "A kept result was made from an extract or inputs that have changed since."
    SUSPECT_COLUMN = "high", "A column that was not used looks like a death, a status or an amount."
    LARGE_RECORD = (
        "high",
        "A record's income is over 30 times the average, and 5 times that of the next below.",
    )
    FILE_NOT_READ = "high", "A file or folder that may hold records was passed over."
    SHEET_NOT_READ = "high", "A sheet that may hold records or rates was passed over."
    MISSING_PARTITION = (
        "high",
        "A block, or another partition, has extracts for other dates and none for this.",
    )
    FAILED_LOOKUP = "high", "Cells say `#N/A`, and were read as empty."
    FORMAT_IN_DOUBT = "high", "Very few cells decided a file's decimal mark, or its order of day and month."
    PERCENT_IN_DOUBT = "high", "A header says percent, and its figures were read as decimals."
    DATE_IN_DOUBT = "high", "An `as_of` column, or a file's name, gives another date than the extract's."
    DEAD_AND_ALIVE = "high", "One person is dead on one row of a contract and alive on another."
    DEATH_NOT_APPLIED = (
        "high",
        "The file of deaths has an id that nearly matches, or matches no record at all.",
    )
    PLACEHOLDER_DEATH = (
        "high",
        "A death before issue is on a date that systems use for none, such as 1970-01-01.",
    )
    REJECTS = "high", "Records were rejected and left out, within `max_rejects`."
    ODD_ASSUMPTION = "high", "A table, a scale or a rate can hardly be meant."
    MADE_UP_RATES = "high", "A rules file or a trend model is marked as made up."
    NOT_CONFIRMED = "high", "The config has guesses that `dewitt init --from` marked `CONFIRM`."
    DROPPED_DEAD = "high", "A study opens before the first extract, and the dead seem to have been dropped."
    BROKEN_TIE = (
        "high",
        "A roll-forward differs from the published valuation, or its opening extract changed.",
    )
    CONTROL_FAILED = "high", "A control of the close fails, so the date cannot be signed."
    NO_ENTITY = "high", "Records have no legal entity, and are under `unknown`."
    IDLE_TREATY = "high", "A treaty is in force, and covers no record."
    LOCKED_RATE_CHANGED = "high", "A GAAP cohort's locked-in interest is not what it was at the last date."
    COHORT_CHANGED = "medium", "Records came into a GAAP cohort, or left it, and no premium went with them."
    NOT_APPROVED = "medium", "An adjustment has no `approved_by`, so the date cannot be signed."
    UNKNOWN_STATUS = "high", "A `payment_status` is no known word, and was taken as active."
    SPOUSE_NEEDS_RECORD = "high", "A single life with a spouse's benefit has died before the start."
    TERM_NOT_USED = (
        "medium",
        "A record has a term that nothing uses, such as a cap on rises that are not indexed.",
    )
    SURVIVOR_BY_DEFAULT = (
        "medium",
        "A deferred individual joint annuity leaves `guaranteed_from` to its default.",
    )
    SUSPENDED = "medium", "Records whose payments are suspended were reserved in full."
    NEAR_IDS = "medium", "Ids in an extract differ only by leading zeros or by case."
    RATE_COLUMNS_NOT_READ = "medium", "A table's or a curve's file has other columns of rates."
    ALSO_READ = "medium", "Records were also read from another sheet, or from a file that Spark passes over."
    TABLE_FOLDER = "medium", "The files belong to a Delta or Iceberg table that has only been appended to."
    OTHER_DATE = "medium", "The extract is of another date, and its records were moved along their schedules."
    CHECK_RESTORED = "medium", "A check was taken as reduced, for a death that only the file of deaths has."
    COLUMN_ABSENT = "medium", "Some of an extract's files lack a column that others have."
    BUCKET_IN_DOUBT = "medium", "An installment refund is used up, and no `premium` shows how long it ran."
    OPEN_TABLE = "medium", "A table ends before age 110 with a rate below 1, which is taken as 1."
    OUTSIDE_TABLE = "medium", "Lives are below a table's first age, or past its last."
    AGE_BASIS = "medium", "A basis takes age last birthday, and its table is by age nearest."
    EXITS = "medium", "Records left the extract with a reserve, and no death to explain it."
    ENTRIES = "medium", "Records that were issued before the period came into the extract."
    VANISHED = "medium", "In a study, records left the extracts with no death."
    DEATH_WITHOUT_EXPOSURE = "medium", "A death falls in a study, and the life was never observed."
    UNEXPLAINED = "medium", "More of a roll-forward's movement is unexplained than rounding accounts for."
    SHORTFALL = "medium", "In the projection, a reserve falls short of that on the experience basis."
    OLDER_RESULT = "medium", "A report has a job's result from an earlier date."
    WARNING = "medium", "A warning that release 1 stored with a result. It had no codes."
    NOT_PUBLISHED = "low", "A roll-forward opens from a valuation that was never published."
    NOT_COMPARED = "low", "A kept result could not be compared with today's inputs."
    CUT_SHORT = "low", "A projection stops at its `years`, and benefits lie beyond."
    NOTHING_VARIES = "low", "A simulation has neither a trend model nor random deaths."
    WEEKLY_AS_MONTHLY = "low", "Payments that come more often than monthly were valued as monthly ones."
    UNUSED_COLUMNS = "low", "Columns were not used."
    EXCEL_DATES = "low", "Numbers in a column of dates were read as Excel's dates."
    CERTAIN_DEATH = "low", "A study leaves out years of age whose rate is 1."
    LIST_CUT = "low", "A list is too long for its CSV file."

    def __init__(self, severity: str, meaning: str) -> None:
        self.severity, self.meaning = severity, meaning


_FIRST = (Code.STALE_RESULT.name, Code.SUSPECT_COLUMN.name, Code.LARGE_RECORD.name)


@dataclass(frozen=True)
class Finding:
    """Something in a job's inputs that may make its figures wrong."""

    code: str
    severity: str
    message: str
    count: int
    """How many records, cells, columns or files it is about."""
    at_stake: Decimal | None
    """The yearly income of the records that it could change: the whole book's, if they cannot be told."""
    accepted: bool = False


def finding(code: Code, message: str, count: int = 1, cents: int | None = None) -> Finding:
    """With no `cents`, the whole book is at stake. `ranked` fills that in."""
    return Finding(
        code.name, code.severity, message, count, None if cents is None else Decimal(cents).scaleb(-2)
    )


def ranked(findings: Iterable[Finding], book: Decimal | None, accept: Collection[str] = ()) -> list[Finding]:
    """Each finding once, with what could cost most at the top, and what was accepted at the bottom."""
    priced = {
        each.message: replace(
            each,
            at_stake=book if each.at_stake is None else each.at_stake,
            accepted=each.accepted or each.code in accept,
        )
        for each in findings
    }

    def rank(each: Finding) -> tuple[Any, ...]:
        first = _FIRST.index(each.code) if each.code in _FIRST else len(_FIRST)
        return each.accepted, first, SEVERITIES.index(each.severity), -(each.at_stake or 0)

    return sorted(priced.values(), key=rank)


def messages_of(findings: Iterable[Finding]) -> list[str]:
    return [each.message for each in findings if not each.accepted]


def for_manifest(findings: Collection[Finding]) -> dict[str, Any]:
    return {"warnings": messages_of(findings), "findings": [asdict(each) for each in findings]}


def from_manifest(manifest: dict[str, Any]) -> list[Finding]:
    """A result from before there were findings has only its warnings."""
    if "findings" not in manifest:
        return [finding(Code.WARNING, text) for text in manifest.get("warnings", [])]
    return [
        Finding(**each | {"at_stake": each["at_stake"] and Decimal(each["at_stake"])})
        for each in manifest["findings"]
    ]


def stop_if_any(findings: Iterable[Finding]) -> None:
    """For `strict = true`."""
    if lines := [f"\n  {each.code}: {each.message}" for each in findings if not each.accepted]:
        raise DataError(
            f"The config is strict, and these findings are not accepted. Nothing was published.{''.join(lines)}\n"
            'Mend each one, or acknowledge its code, as in accept = ["UNUSED_COLUMNS"].'
        )


class Unused(NamedTuple):
    kind: Literal["file", "folder", "sheet", "rows", "column"]
    name: str
    reason: str


@dataclass(frozen=True)
class Account:
    """What was used of some files that are laid out alike, or of a folder, and what was not."""

    inputs: tuple[str, ...]
    columns: tuple[str, ...] = ()
    unused: tuple[Unused, ...] = ()
    findings: tuple[Finding, ...] = ()

    def described(self) -> dict[str, Any]:
        return {
            "inputs": self.inputs,
            "columns": self.columns,
            "unused": [each._asdict() for each in self.unused],
        }


def findings_in(accounts: Iterable[Account]) -> list[Finding]:
    return [each for account in accounts for each in account.findings]


def of_file(file: str, accounts: Iterable[Account]) -> list[Account]:
    """The accounts with the file named in each finding, since it is not the in-force."""

    def named(each: Finding) -> Finding:
        return each if file in each.message else replace(each, message=f"{file}: {each.message}")

    return [replace(account, findings=tuple(map(named, account.findings))) for account in accounts]
