"""Every finding's code, with its kind and what it means. The manual's list is written from this."""

from enum import Enum
from typing import Literal

Kind = Literal["stop", "review", "note"]
"""A stop is not published. A review is published as a draft, which cannot be signed. A note changes no figure."""
KINDS: tuple[Kind, ...] = ("stop", "review", "note")


class Code(Enum):
    SUSPECT_COLUMN = "stop", "A column that was not used looks like a death, a status or an amount."
    UNKNOWN_STATUS = "stop", "A `payment_status` is no known word."
    PLACEHOLDER_DEATH = "stop", "A death is on a date that systems use for none, such as 1970-01-01."
    DEAD_AND_ALIVE = "stop", "One person is dead on one row of a contract and alive on another."
    DEATH_NOT_APPLIED = "stop", "A death is filed under nearly a record's id, or for another source."
    FAILED_LOOKUP = "stop", "Cells say `#N/A`."
    FORMAT_IN_DOUBT = "stop", "Very few cells show a file's decimal mark, or its order of day and month."
    PERCENT_IN_DOUBT = "stop", "A header says percent, and its figures could be decimals."
    DATE_IN_DOUBT = "stop", "An `as_of` column, or a file's name, gives another date than the extract's."
    TERM_IN_DOUBT = "stop", "A record has a cap, a floor or an early start, and nothing says how it applies."
    BUCKET_IN_DOUBT = (
        "stop",
        "The extract lacks something that could change a VM-V bucket, such as a `premium`.",
    )
    SURRENDER_VALUE_IN_DOUBT = "stop", "A surrender value may be its row's or the whole contract's."
    FILE_NOT_READ = "stop", "A file or folder that may hold records would be passed over."
    SHEET_NOT_READ = "stop", "A sheet that may hold records or rates would be passed over."
    MISSING_PARTITION = "stop", "A block, or another partition, has records at other dates and none at this."
    RATE_COLUMNS_NOT_READ = "stop", "A table's or a curve's file has other columns of rates."
    ADJUSTMENT_NOT_USED = "stop", "An adjustment's date is near a valuation date, or is no month's end."
    OPEN_TABLE = "stop", "A table ends with a rate below 1, while lives remain."
    SCALE_SIGN = "stop", "An improvement scale is negative at most ages, so mortality would worsen for ever."
    TABLE_IN_DOUBT = "stop", "A table or a scale could be read in more than one way."
    CURVE_IN_DOUBT = "stop", "A curve's terms or rates could be read in more than one way."
    HOLDING_IN_DOUBT = "stop", "A holding's values, terms or flows could be read in more than one way."
    SCENARIO_IN_DOUBT = "stop", "A file of scenarios could be read in more than one way."
    RATES_NOT_DATED = (
        "stop",
        "The cash-flow tests of two dates would have the same undated yields or spreads.",
    )
    NO_HOLDINGS = "stop", "In the cash-flow test or VM-22, a segment has records and no holdings."

    STALE_RESULT = "review", "A kept result was made from an extract or inputs that have changed since."
    NOT_COMPARED = "review", "A kept result could not be compared with today's inputs."
    CONTROL_FAILED = "review", "A control of the close fails."
    NOT_APPROVED = "review", "An adjustment does not name both its preparer and another who approved it."
    LARGE_RECORD = "review", "A record's income is over 30 times the average, and 5 times the next below."
    NO_CONTROL_TOTALS = "review", "No control totals show that the extract is whole."
    REJECTS = "review", "Records were rejected and left out, within `max_rejects`."
    MADE_UP_RATES = "review", "A rules file or a trend model is marked as made up."
    NOT_CONFIRMED = "review", "The config has guesses that `dewitt init --from` marked `CONFIRM`."
    ODD_ASSUMPTION = "review", "A table, a scale or a rate can hardly be meant."
    AGE_BASIS = "review", "A basis takes age last birthday, and its table is by age nearest."
    OUTSIDE_TABLE = "review", "Lives are below a table's first age, or past its last."
    OTHER_DATE = "review", "The extract is of another date, and its records were moved along their schedules."
    ALSO_READ = "review", "Records were also read from another sheet, or from a file that Spark passes over."
    COLUMN_ABSENT = "review", "Some of an extract's files lack a column that others have."
    NEAR_IDS = "review", "Ids in an extract differ only by leading zeros or by case."
    DIED_BEFORE_ISSUE = "review", "A life died before the record's issue date, and something is still paid."
    DEATHS_UNMATCHED = "review", "No contract in the file of deaths is in the extract."
    CHECK_RESTORED = "review", "A check was taken as reduced, for a death that only the file of deaths has."
    SPOUSE_NEEDS_RECORD = "review", "A single life with a spouse's benefit has died before the start."
    SURVIVOR_BY_DEFAULT = "review", "A deferred individual joint annuity has no `guaranteed_from`."
    SUSPENDED = "review", "Records whose payments are suspended were reserved in full."
    OTHER_ADJUSTMENTS = "review", "Adjustments are dated at a month's end that is no valuation date."
    FEW_DEATHS = "review", "An observed reporting lag rests on few deaths."
    NO_ENTITY = "review", "Records have no legal entity, and are under `unknown`."
    IDLE_TREATY = "review", "A treaty is in force, and covers no record."
    EXITS = "review", "Records left the extract with a reserve, and no death to explain it."
    ENTRIES = "review", "Records that were issued before the period came into the extract."
    BROKEN_TIE = "review", "A roll-forward differs from a valuation, or its opening extract has changed."
    CHANGE_NOT_MEASURED = "review", "A change of basis was not measured on all the year's opening in-force."
    LOCKED_RATE_CHANGED = (
        "review",
        "Interest that GAAP had locked in has changed: a treaty's, or a cohort's in a restatement.",
    )
    EARLIER_GAAP = "review", "A close books GAAP as release 1.1.0 worked it out, before reinsurance."
    COHORT_CHANGED = "review", "Records came into a GAAP cohort, or left it, and no premium went with them."
    VANISHED = "review", "In a study, records left the extracts with no death."
    DROPPED_DEAD = "review", "A study opens before the first extract, and the dead seem to have been dropped."
    DEATH_WITHOUT_EXPOSURE = "review", "A death falls in a study, and the life was never observed."
    ODD_HOLDING = "review", "A holding has a term or a price that can hardly be meant."
    HOLDINGS_SHORT = "review", "A segment holds less than its reserve, and the test took the rest to be cash."
    IDLE_HOLDINGS = "review", "A segment has holdings and no records, and was left out of the cash-flow test."
    NOT_PRESCRIBED = (
        "review",
        "The VM-22 reserve is on the Academy's generator, which is no longer prescribed.",
    )
    COVERED_TOO_EARLY = "review", "VM-22 covers a record that was issued before 2026."
    NOT_COVERED = "review", "`vm22.where` leaves out a record that was issued in 2029 or later."
    NOTHING_COVERED = "review", "VM-22 covers no record at a date that has holdings."
    WARNING = "review", "In a result of version 1.0 alone: a warning, which had no code."
    WEEKLY_AS_MONTHLY = "review", "In a result of version 1.1 alone: weekly payments were valued as monthly."
    TABLE_FOLDER = "review", "In a result of version 1.1 alone: a table's files were read without its log."

    UNUSED_COLUMNS = "note", "Columns were not used."
    UNUSED_SHEETS = "note", "Sheets that hold no records or rates were not used."
    TERM_NOT_USED = (
        "note",
        "A record or a scenario has a term that cannot apply, such as a cap on a fixed rise.",
    )
    EXCEL_DATES = "note", "Numbers in a column of dates were read as Excel's dates."
    UNEXPLAINED = "note", "More of a movement is unexplained than rounding. The close has the control."
    NOT_PUBLISHED = "note", "A roll-forward opens from a valuation that was never published."
    NOT_RESERVED = "note", "A check has no current VM-22 result, so it leaves out the bases that need one."
    NOT_ESTIMATED = (
        "note",
        "The first date, or a block that has run off, has no estimate of unreported deaths.",
    )
    OLDER_RESULT = "note", "A report has a job's result from an earlier date."
    SHORTFALL = "note", "In the projection, a reserve falls short of that on the experience basis."
    CUT_SHORT = "note", "A projection stops at its `years`, and benefits lie beyond."
    NOTHING_VARIES = "note", "A simulation has neither a trend model nor random deaths."
    CERTAIN_DEATH = "note", "A study leaves out years of age whose rate is 1."
    NOT_IN_JOURNAL = "note", "An adjustment is on a basis that only measures GAAP, and is not booked."
    NO_ISSUER = "note", "Bonds name no issuer, so risk-based capital may be too high."
    METHOD_CERTIFIED = "note", "A VM-22 exclusion test fails, and an actuary has certified the method."
    NOT_SPLIT = (
        "note",
        "The change in the VM-22 reserve could not be split in steps, or not for every record.",
    )
    LIST_CUT = "note", "A list is too long for its CSV file."

    def __init__(self, kind: Kind, meaning: str) -> None:
        self.kind, self.meaning = kind, meaning

    @property
    def can_be_accepted(self) -> bool:
        """A failed control is mended, and never accepted."""
        return self not in (Code.STALE_RESULT, Code.NOT_COMPARED, Code.CONTROL_FAILED, Code.NOT_APPROVED)

    @property
    def needs_a_reason(self) -> bool:
        """Whether it is accepted one date at a time. For the others, the bare code is enough."""
        return self.kind != "note" and self is not Code.MADE_UP_RATES
