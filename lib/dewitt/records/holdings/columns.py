"""The columns of the holdings and of their schedules: each one's name, kind, range, default and spellings."""

from dataclasses import replace

from dewitt.files.columns import Column, amount_column, date_column, rate_column, spellings
from dewitt.files.fields import HIGHEST_RATE, RATE_HINT
from dewitt.records.holdings.ratings import rating_column
from dewitt.records.kinds import by_name

_KINDS = spellings(
    ("bond", "bonds,fixed,fixed rate"),
    ("amortizing", "amortising"),
    ("floating", "floater,floating rate,FRN"),
    ("scheduled", ""),
    ("cash", ""),
    ("imr", "interest maintenance reserve"),
)
_FREQUENCIES = spellings(
    (12, "monthly,month,M"),
    (4, "quarterly,quarter,Q"),
    (2, "semiannual,semiannually,half yearly,twice a year,S,SA"),
    (1, "annual,annually,yearly,year,A,Y"),
)
_BELOW_ZERO = "is negative, or too large to believe; net a negative flow against the asset's other flows"
_INVESTED = "rejected, but for `cash` and `imr`"


def _signed(name: str, meaning: str, if_empty: str) -> Column:
    return replace(amount_column(name, meaning, if_empty), low=-1e11, hint="is too large to believe")


COLUMNS = by_name(
    Column("asset_id", "text", "It may repeat, since a bond is bought in lots.", _INVESTED),
    Column("kind", "word", "How it pays.", "`bond`", "bond", _KINDS),
    amount_column("par", "The balance outstanding.", _INVESTED),
    replace(_signed("book_value", "Without accrued interest.", "rejected"), required=True),
    _signed("market_value", "Of the whole lot, without accrued interest.", _INVESTED),
    replace(
        rate_column("coupon", "The yearly rate."),
        if_empty="rejected for `bond` and `amortizing`",
        low=0,
        hint=f"is not from 0 to {HIGHEST_RATE}; {RATE_HINT}, or set assets.percent = {{ coupon = true }}",
    ),
    Column(
        "frequency",
        "number",
        "Payments a year: 1, 2, 4 or 12.",
        "2, or 12 for `amortizing`",
        words=_FREQUENCIES,
        choices=(0, 1, 2, 4, 12),
        hint="is not 1, 2, 4 or 12",
    ),
    date_column("maturity_date", "The last payment.", "rejected for `bond`, `amortizing` and `floating`"),
    amount_column("accrued", "Accrued interest.", "worked out for `bond` and `amortizing`, else 0"),
    rating_column("rating", "From Aaa to Ca, in [any spelling](#ratings), or `treasury`.", _INVESTED),
    replace(
        amount_column("payment", "For `amortizing`: each payment, with its interest.", "the level amount"),
        zero_is_empty=True,
    ),
    replace(
        rate_column("margin", "For `floating`: the yearly rate over the three-month yield."),
        if_empty="rejected for `floating`",
    ),
    date_column("call_date", "For `bond`: the first day of a call.", "no call", open_ended=True),
    Column(
        "call_price",
        "number",
        "For 100 of par.",
        "100",
        low=50,
        high=200,
        zero_is_empty=True,
        hint="is not from 50 to 200; give the price for 100 of par, as in 101",
    ),
    Column("price", "number", "For 100 of par. It only checks `market_value`.", "no check", lenient=True),
    Column("currency", "text", "It only checks that all are in one.", "no check"),
    Column("issuer", "text", "Risk-based capital counts the issuers.", "unknown"),
)
SCHEDULE_COLUMNS = by_name(
    Column("asset_id", "text", "That of a `scheduled` holding.", "rejected", required=True),
    replace(date_column("date", "That of the payment.", "rejected"), required=True),
    replace(amount_column("principal", "For all the asset's lots together.", "0"), hint=_BELOW_ZERO),
    replace(amount_column("interest", "The same.", "0"), hint=_BELOW_ZERO),
)
