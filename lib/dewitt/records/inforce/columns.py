"""The in-force columns: each one's name, kind, range, default and spellings. The manual is written from this."""

from dataclasses import replace

from dewitt.annuity.terms import ONCE
from dewitt.files.columns import Column, amount_column, date_column, fraction_column, rate_column, spellings
from dewitt.files.dates import MONTH_NAMES
from dewitt.files.fields import HIGHEST_RATE, RATE_HINT
from dewitt.records.kinds import AS_OF, LOADED_MARK, by_name


def _months(name: str, meaning: str, if_empty: str = "none", default: float | None = None) -> Column:
    hint = "is not a whole number from 0 to 1,200"
    return Column(name, "number", meaning, if_empty, default, low=0, high=1200, whole=True, hint=hint)


_SEXES = spellings(("M", "male,man"), ("F", "female,woman"))
_FORMS = spellings(
    ("life", "single,single life,life only,straight life,life annuity,single life annuity"),
    ("joint", "joint life,joint and survivor,joint & survivor,J&S,joint and last survivor,last survivor"),
    ("certain", "period certain,term certain,annuity certain,certain only"),
)
_PRODUCTS = spellings(("individual", "retail"), ("group", ""), ("settlement", "structured settlement"))
_FREQUENCIES = spellings(
    (12, "monthly,month,M"),
    (4, "quarterly,quarter,Q"),
    (2, "semiannual,semiannually,half yearly,twice a year,S,SA"),
    (1, "annual,annually,yearly,year,A,Y"),
    (24, "semimonthly,twice a month"),
    (26, "fortnightly,biweekly,every two weeks"),
    (52, "weekly,week,W"),
    (ONCE, "once,single,single payment,lump sum,one time"),
)
_MONTHS = spellings(*((number, f"{name},{name[:3]}") for number, name in enumerate(MONTH_NAMES.split(), 1)))
_REFUNDS = spellings(
    ("cash", "cash refund"), ("installment", "instalment,installment refund"), ("before_start", "")
)
_FLAGS = spellings(("true", "yes,Y,T,1"), ("false", "no,N,F,0"))
_LIVES_ONLY = "rejected, unless `form` is `certain`"
_JOINT_ONLY = "rejected if `form` is `joint`"

_READ = [
    Column("contract_id", "text", "Leading zeros are kept.", "rejected", required=True),
    Column(
        "benefit_id", "text", "Tells a contract's rows apart. The pair is unique in an extract.", "one row"
    ),
    Column("block", "text", "The block of business.", "`all`", "all"),
    Column("product", "word", "The line of business.", "unknown", words=_PRODUCTS),
    Column(
        "form",
        "word",
        "The form of annuity.",
        "`joint` if there is a joint birth date, else `life`",
        words=_FORMS,
    ),
    date_column(
        "issue_date",
        "Issue or purchase.",
        "`start_date`, if that has passed and no basis needs the true date",
    ),
    replace(date_column("start_date", "The first payment.", "rejected"), required=True),
    date_column("end_date", "No payment falls after this.", open_ended=True),
    amount_column(
        "payment",
        "The last payment due by the extract's date, or else the first.",
        "`annual_payment` over `frequency`, else rejected",
    ),
    amount_column("annual_payment", "A year's payments, in place of `payment`.", "none"),
    Column(
        "frequency",
        "number",
        "Payments a year: 1, 2, 4, 12, 24, 26 or 52. `once` is one payment, on `start_date`.",
        "rejected",
        words=_FREQUENCIES,
        required=True,
        choices=(1, 2, 4, 12, 24, 26, 52),
        named={ONCE: "once"},
        hint="is not 1, 2, 4, 12, 24, 26, 52 or once",
    ),
    Column("sex", "word", "The annuitant's.", _LIVES_ONLY, words=_SEXES),
    date_column("birth_date", "The annuitant's.", _LIVES_ONLY),
    date_column("death_date", "The annuitant's.", "alive", open_ended=True),
    Column("payment_status", "text", "The annuitant's: `active`, `suspended` or `deceased`.", "`active`"),
    _months("certain_months", "The guarantee, counted from `start_date`.", "0", 0.0),
    Column(
        "certain_years",
        "number",
        "The same in years, in place of `certain_months`.",
        "none",
        low=0,
        high=100,
        hint="is not a number of years from 0 to 100",
    ),
    date_column("certain_end_date", "Payments due on or before this are guaranteed.", open_ended=True),
    _months(
        "certain_months_remaining", "The guarantee, counted from the first payment after the extract's date."
    ),
    Column(
        "guaranteed_from",
        "word",
        "When the guarantee takes hold.",
        "`issue` for settlements and immediate annuities, else `start`",
        words=spellings(("issue", ""), ("start", "")),
    ),
    Column("joint_sex", "word", "The joint annuitant's.", _JOINT_ONLY, words=_SEXES),
    date_column("joint_birth_date", "The joint annuitant's.", _JOINT_ONLY),
    date_column("joint_death_date", "The joint annuitant's.", "alive", open_ended=True),
    fraction_column("survivor_fraction", "Paid after the annuitant's death.", _JOINT_ONLY, 1),
    fraction_column(
        "annuitant_fraction", "Paid after the joint annuitant's death. Over 1 is a pop-up.", "1", 3, 1.0
    ),
    rate_column("cola_rate", "The yearly rise.", 0.0),
    Column(
        "cola_month",
        "number",
        "The month of the rise.",
        "that of `start_date`",
        words=_MONTHS,
        low=1,
        high=12,
        whole=True,
        zero_is_empty=True,
        hint="is not a month from 1 to 12",
    ),
    Column(
        "cola_indexed", "word", "Whether the yearly rise is the basis's `inflation`.", "`false`", words=_FLAGS
    ),
    replace(rate_column("cola_floor", "The least rise of an indexed benefit."), if_empty="0"),
    rate_column("cola_cap", "The greatest rise of an indexed benefit."),
    Column("refund", "word", "The kind of refund.", words=_REFUNDS),
    amount_column("refund_balance", "The refund at the extract's date.", "rejected if there is a `refund`"),
    replace(
        fraction_column(
            "extra_deaths", "Added to each of the annuitant's yearly rates.", "from `rated_age`, else 0", 1
        ),
        small=True,
    ),
    Column(
        "rated_age",
        "number",
        "The age at issue whose life expectancy an impaired annuitant has.",
        low=0,
        high=125,
        zero_is_empty=True,
        hint="is not an age from 0 to 125",
    ),
    date_column(
        "earliest_start_date", "The first day on which a deferred pension may start early.", open_ended=True
    ),
    replace(
        rate_column("early_reduction", "The cut in the payment for each year early."),
        if_empty="rejected if it may start early",
        low=0,
        hint=f"is not from 0 to {HIGHEST_RATE}; {RATE_HINT}",
    ),
    fraction_column(
        "preretirement_fraction", "Paid to the spouse if the annuitant dies before the start.", "0", 1
    ),
    date_column("premium_date", "The premium determination date, for `rate_bucket`.", "`issue_date`"),
    Column("jumbo", "word", "Whether the contract takes the daily VM-V rate.", "`false`", "false", _FLAGS),
]
_WORKED_OUT = [
    Column("issue_year", "number", "The year of `issue_date`.", "worked out"),
    Column("issue_quarter", "text", "Its quarter, as in `2026Q4`.", "worked out"),
    Column("birth_year", "number", "The year of `birth_date`.", "worked out"),
    Column("deferral_years", "number", "Years from issue to the first payment.", "worked out"),
    Column(
        "deferral_band",
        "word",
        "The older law's band for those years.",
        "worked out",
        words=spellings(*((band, "") for band in ("up_to_5", "up_to_10", "up_to_20", "over_20"))),
    ),
    Column(
        "rate_up_band",
        "word",
        "VM-22's band for the years by which `rated_age` passes the age at issue.",
        "worked out",
        words=spellings(*((band, "") for band in ("standard", "up_to_20", "over_20"))),
    ),
    Column(
        "rate_bucket",
        "word",
        "The VM-V valuation rate bucket.",
        "worked out",
        words=spellings(*((bucket, "") for bucket in "ABCD")),
    ),
    Column(
        "is_projected_sale",
        "word",
        "Whether it is a model point of a projection's new business.",
        "worked out",
        words=_FLAGS,
    ),
]
STANDARD = by_name(*_READ)
"""The columns that every job reads."""
COLUMNS = STANDARD | by_name(*_WORKED_OUT)
FROM_ISSUE_DATE = {"issue_date", "premium_date", *(column.name for column in _WORKED_OUT)} - {
    "birth_year",
    "is_projected_sale",
}
PREMIUM = Column("premium", "number", low=0, lenient=True)
"""It is read only for GAAP and for a refund that has run out, since a user's own column may have its name."""
SURRENDER_VALUE = amount_column(
    "surrender_value", "The least that a tax reserve may be. It is read only for that.", "0"
)
OPTIONAL = by_name(AS_OF, PREMIUM, SURRENDER_VALUE)
IDS = ("contract_id", "benefit_id")
RAW_IDS = [f"{name}__text" for name in IDS]


def column_named(name: str) -> Column:
    return LOADED_MARK if name == LOADED_MARK.name else COLUMNS.get(name) or Column(name, "text")
