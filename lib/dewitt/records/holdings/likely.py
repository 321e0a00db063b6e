"""What the headers and codes of a custodian's or a fund's file are likely to mean. No job reads by them."""

import re
from collections.abc import Collection, Sequence

from dewitt.files.cells import code_key, read_cell
from dewitt.files.formats import Formats
from dewitt.files.text import clean, key_for, name_for
from dewitt.records.holdings.columns import COLUMNS, SCHEDULE_COLUMNS
from dewitt.records.holdings.ratings import NAIC_CLASSES
from dewitt.records.inforce.likely import Codes
from dewitt.records.kinds import AS_OF, misspelt

_DATE, _PERCENT = "(date|dt)", "(pct|percent)?"
_MONEY = "(amount|amt)?(usd|base)?"
_WITH_ACCRUED = "(incl(uding|udes)?|inc|with|plus|and)(accrued|accr)(interest|int|income)?"
_OWNERS = {
    "as_of": [f"(asof|asat){_DATE}?|(valuation|val|holdings?|position|report|statement){_DATE}"],
    "entity": ["(legal)?(entity|company|insurer)(code|cd|name)?|co(code|cd)?"],
    "segment": ["(portfolio|segment|block)(code|cd|name|id)?"],
}
_ASSET_ID = [
    "cusip(id|no|number|identification)?",
    "isin(code)?",
    "(asset|security|sec|instrument|loan|bond)(id|no|number|identifier)|identifier|sedol|figi",
]
_OF_HOLDINGS = {
    "asset_id": _ASSET_ID,
    **_OWNERS,
    "kind": ["(asset|security|sec|instrument|investment)(type|class)|type", "(coupon|rate)type"],
    "par": [
        f"(current|curr)(par|face)(value|val)?{_MONEY}",
        f"(par|face|nominal)(value|val)?{_MONEY}|(shares|units)par(value)?|par(value)?shares",
        f"(principal|outstanding|unpaid|current)(principal)?balance|principal{_MONEY}|quantity|qty",
    ],
    "book_value": [
        f"(book)?(adjusted|adj)?carrying(value|val){_MONEY}|bacv",
        f"(statutory|stat|statement)?book(value|val){_MONEY}|statementvalue|amorti[sz]edcost{_MONEY}|bv",
    ],
    "market_value": [
        f"(clean|base)?((fair)?(market|mkt)|fair)(value|val){_MONEY}|mv",
        f"(dirty|full|total)(market|mkt)(value|val){_MONEY}|((market|mkt|fair)(value|val)|mv){_WITH_ACCRUED}{_MONEY}",
    ],
    "coupon": [
        f"(coupon|cpn)(rate)?{_PERCENT}",
        f"(interest|int|stated|note)?rate(ofinterest|of)?{_PERCENT}",
    ],
    "frequency": ["(coupon|cpn|payment|pmt|pay|interest)?(frequency|freq)|(coupons|payments)(a|per)year"],
    "maturity_date": [f"(stated|final|legal|contractual)*(maturity|mat){_DATE}?"],
    "accrued": [f"(accrued|accr)(interest|int|income){_MONEY}|(interest|income)(dueand)?accrued"],
    "rating": [
        "naic(designation|desig)?category",
        "(moodys?|sp|sandp|fitch|composite|average|avg|credit)(rating|rtg)?|rating(moodys?|sp|fitch)|quality",
        "naic(designation|desig|rating|class)?",
    ],
    "payment": [f"(monthly|periodic|scheduled|level|pi)(payment|pmt){_MONEY}"],
    "margin": [
        f"(quoted|reset|floater|floating|index)?margin{_PERCENT}|(reset|floater|floating)spread{_PERCENT}"
    ],
    "call_date": [f"(next|first)?call{_DATE}|nextcall"],
    "call_price": ["(next|first)?call(price|px)"],
    "price": ["(clean|market|mkt|unit)?(price|px)|rateusedtoobtainfairvalue"],
    "currency": ["(local|market|security)?(currency|ccy)(code)?"],
    "issuer": ["(issuer|obligor|borrower)(name)?"],
}
"""For each column, the patterns of its header without spaces or punctuation. The likelier comes first."""
_OF_SCHEDULES = {
    "asset_id": _ASSET_ID,
    "date": [f"(payment|pmt|pay|flow|cashflow|cf|due){_DATE}"],
    "principal": [f"(principal|prin)(payment|pmt|paid|cashflow|cf)?{_MONEY}"],
    "interest": [f"(interest|int)(payment|pmt|paid|cashflow|cf)?{_MONEY}"],
}
_TELLING = {"par", "book_value", "market_value", "coupon", "maturity_date", "rating"}
_OF_THE_FLOWS = re.compile(r"(^|_)(call|sink|prepay|float)")
_KINDS = {
    "bond": "(us)?(corp|corporate|govt|government|treasury|agency|muni|municipal|sovereign)(bonds?|notes?)?"
    "|fixedincome|privateplacement|zero(coupon)?|strips?",
    "amortizing": "(commercial)?mortgage(loan)?s?|cml",
    "floating": "float|variable|floatingratenote",
    "cash": r"cashand\w+|cashequivalents?|moneymarket(fund)?",
}


def _matched(
    headers: Sequence[str], patterns: dict[str, list[str]], names: Collection[str]
) -> dict[str, list[str]]:
    """The headers that each column may have, likeliest first. A header that names a column is that column's."""
    standard = {key_for(name): name for name in names}
    found = {standard[key_for(header)]: [header] for header in headers if key_for(header) in standard}
    left = [header for header in headers if key_for(header) not in standard]
    for name in (name for name in patterns if name not in found):
        if fits := [
            header for each in patterns[name] for header in left if re.fullmatch(each, key_for(header))
        ]:
            found[name] = list(dict.fromkeys(fits))
            left.remove(fits[0])
    return found


def likely_holdings(headers: Sequence[str]) -> dict[str, list[str]]:
    return _matched(headers, _OF_HOLDINGS, [*COLUMNS, AS_OF.name])


def likely_schedules(headers: Sequence[str]) -> dict[str, list[str]]:
    return _matched(headers, _OF_SCHEDULES, SCHEDULE_COLUMNS)


def are_of_holdings(headers: Sequence[str]) -> bool:
    columns = likely_holdings(headers).keys()
    return len(columns & _TELLING) >= 3 and not columns.isdisjoint(("par", "market_value"))


def are_of_schedules(headers: Sequence[str]) -> bool:
    return len(likely_schedules(headers)) == len(SCHEDULE_COLUMNS)


def says_with_accrued(header: str) -> bool:
    return bool(re.search(f"dirty|^full|^total|{_WITH_ACCRUED}", key_for(header)))


def holdings_suspects(headers: Sequence[str], absent: Collection[str]) -> dict[str, str | None]:
    """The unused headers that look as if they bear on a holding's flows, each with the column that it may be."""
    absent = [name for name in absent if name in COLUMNS and name not in ("issuer", "price", "currency")]
    # Names that only end alike, as Accrual Date and call_date do, are no misspelling.
    found = {
        header: name
        for header, name in misspelt(headers, absent).items()
        if name and key_for(header)[0] == name[0]
    }
    found |= {each[0]: name for name, each in likely_holdings(headers).items() if name in absent}
    return {
        header: found.get(header)
        for header in headers
        if header in found or _OF_THE_FLOWS.search(name_for(header))
    }


def likely_meanings(name: str, cells: Collection[str]) -> Codes:
    """Proposed codes for those of a column's distinct cells that would not be read, or would be in doubt."""
    cells = sorted({text for cell in cells if (text := clean(cell))})
    unread = [cell for cell in cells if read_cell(COLUMNS[name], cell, Formats())[1]]
    meanings, why = {}, ""
    if name == "kind":
        meanings = {
            cell: kind
            for cell in unread
            for kind, each in _KINDS.items()
            if re.fullmatch(each, key_for(cell))
        }
        why = "a bond has a fixed coupon, and repays all its principal at maturity"
    if name == "rating":
        # The NAIC puts a symbol after a class, as in 2FE.
        classes = {cell: re.fullmatch(r"([1-6]) ?(FE|FM|PL|Z)?", code_key(cell).upper()) for cell in cells}
        if not any(cell.isdigit() and int(cell) > max(NAIC_CLASSES) for cell in cells):
            meanings = {cell: NAIC_CLASSES[int(found[1])] for cell, found in classes.items() if found}
        why = "these look like the NAIC's classes, and each spans several ratings"
    return Codes(meanings, [cell for cell in unread if cell not in meanings], why)
