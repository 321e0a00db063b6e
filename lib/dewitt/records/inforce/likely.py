"""What a stranger's headers and codes are likely to mean. These are only ever proposed: no job reads by them."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dewitt.files.cells import code_key, read_cell
from dewitt.files.fields import HIGHEST_RATE
from dewitt.files.formats import Formats
from dewitt.files.numbers import parse_number
from dewitt.files.text import clean, key_for, says_percent
from dewitt.records.inforce.columns import OPTIONAL, STANDARD

_DATE, _AMOUNT = "(date|dt|dte|dat|on)", "(amount|amt)"
_NUMBER = "(id|no|nr|num|nbr|number|ref|reference|key)"
_SHARE = "(fraction|frac|pct|pc|perc|percent|percentage|share|rate|rt)"
_PAYMENT = (
    "(payment|pmt|pymt|pymnt|paymt|pay|payout|benefit|ben|bft|bnft|annuity|pension|pens|income"
    "|installment|instalment|check|chk)"
)
_GUARANTEE = "(certain|cert|crtn|guarantee|guaranteed|gtee|guar|gtd)"
_MONTHS, _YEARS = "(months|mths|mnths|mos)", "(years|yrs)"
_RISE = "(cola|escalation|escal|esc|indexation|(annual|yearly|benefit|pension)?(increase|incr|inc))"
_EARLY, _PREMIUM = "(early(retirement|retire|ret)?|er)", "(premium|prem|prm)"
_FIRST = (
    "(annuitants?|annt|ann|member|mbr|primary|prim|pri|participant|ptp|insured|retiree|payee|claimant|life1)?"
)
_SECOND = (
    "(joint|jt|jnt|ja|spouses?|sp|sps|second|secondary|sec|2nd|contingent|cont|ca|co|partner|survivors?|surv|life2)"
    "(annuitants?|annt|ann|life)?"
)
_OF_A_LIFE = {
    "sex": "(sex|gender|gndr)(code|cd)?",
    "birth_date": f"(dob|born|birthday|bdate|(birth|brth|bth){_DATE}?|{_DATE}(of)?birth)",
    "death_date": f"(dod|died{_DATE}?|(death|dth|deceased){_DATE}|{_DATE}(of)?death)",
}
_HEADERS = {
    "contract_id": [
        f"(contract|cntrct|cntr|policy|plcy|pol|annuity){_NUMBER}?",
        f"(certificate|certif){_NUMBER}?|(cert|member|mbr|participant|annuitant)?{_NUMBER}",
        # A case is one settlement, or else a whole pension plan.
        f"cert|case{_NUMBER}?",
    ],
    "benefit_id": [f"(benefit|ben|coverage|cov|tranche|stream)({_NUMBER}|seq)", "seq(no|num|nbr)?|sequence"],
    "as_of": [f"(asof|asat){_DATE}?|(valuation|val|extract|snapshot){_DATE}"],
    "entity": ["(legal)?(entity|company|insurer)(code|cd|name)?|co(code|cd)?"],
    "block": ["block(code|cd|name)?|lob|line(ofbusiness)?|businessline|portfolio|segment"],
    "product": ["(product|prod)(type|line|code|cd)?"],
    "form": [
        "(annuity|ann|benefit|ben|payout|payment|pmt)?(form|option|opt)(code|cd)?|formof(annuity|payment|benefit)",
        "(annuity|ann|benefit|ben|plan)(type|typ)",
    ],
    "issue_date": [
        f"(issue|iss|issued|purchase|purch|inception){_DATE}?|{_DATE}(of)?(issue|purchase)",
        f"(effective|eff|contract|policy){_DATE}",
    ],
    "start_date": [
        f"(first|1st|frst|fst){_PAYMENT}{_DATE}?|{_PAYMENT}?(start|starting|strt|commencement|commence){_DATE}?",
        f"{_PAYMENT}?comm{_DATE}|acd|asd|bcd",
        f"(normal)?(retirement|ret){_DATE}|nrd|vesting{_DATE}",
    ],
    "end_date": [f"{_PAYMENT}?(end|expiry|expiration|stop|cease){_DATE}|final{_PAYMENT}{_DATE}"],
    "earliest_start_date": [f"(earliest|early)(retirement|retire|ret|start|commencement){_DATE}?|erd"],
    "early_reduction": [
        f"{_EARLY}(reduction|redn|red)({_SHARE}|factor|fctr)?",
        f"{_EARLY}(factor|fctr|fac)|erf{_SHARE}?",
    ],
    "annual_payment": [
        f"(annual|annl|annualised|annualized|yearly|yrly)({_PAYMENT}{_AMOUNT}?|{_AMOUNT})",
        f"{_PAYMENT}{_AMOUNT}?(pa|perannum|peryear)",
    ],
    "payment": [
        f"(modal|periodic|current|curr|cur|gross|monthly|mthly|mth|mo)?({_PAYMENT}{_AMOUNT}?|{_AMOUNT})"
        "(usd|gbp|eur|cad)?"
    ],
    "frequency": [f"{_PAYMENT}?(frequency|freq|frq|mode)(code|cd)?|(payments|pmts)(a|per)(year|yr)"],
    **{name: [f"{_FIRST}{words}1?"] for name, words in _OF_A_LIFE.items()},
    **{f"joint_{name}": [f"{_SECOND}{words}|{words}(2|{_SECOND})"] for name, words in _OF_A_LIFE.items()},
    "survivor_fraction": [
        f"(survivor|surv|spouse|js|joint|continuation|continuance|reversion|reversionary)(benefit)?{_SHARE}?",
        "(ca|cont|contingent|ja|jt|jnt|joint|jands|sp|sps)(annuitant|ann)?(continuation|benefit|ben)?"
        "(fraction|frac|pct|percent|percentage)",
    ],
    "preretirement_fraction": [f"(preretirement|preret|qpsa)(spouse|survivor)?{_SHARE}?"],
    "certain_months_remaining": [
        f"{_GUARANTEE}{_MONTHS}(remaining|rem|left)|(remaining|rem){_GUARANTEE}{_MONTHS}"
    ],
    "certain_end_date": [f"{_GUARANTEE}(period|per)?(end|ends|expiry|exp|to|thru){_DATE}?"],
    "certain_months": [f"{_GUARANTEE}(period|per|term)?{_MONTHS}|{_MONTHS}{_GUARANTEE}"],
    "certain_years": [f"{_GUARANTEE}(period|per|term)?{_YEARS}|{_YEARS}{_GUARANTEE}"],
    "cola_rate": [f"{_RISE}{_SHARE}|(?!inc$){_RISE}"],
    "cola_month": [f"{_RISE}(month|mth|mo)"],
    "cola_floor": [f"{_RISE}(floor|min|minimum){_SHARE}?"],
    "cola_cap": [f"{_RISE}(cap|max|maximum){_SHARE}?"],
    "refund_balance": [f"(refund|rfnd)(balance|bal|{_AMOUNT})"],
    "refund": ["(refund|rfnd)(type|typ|kind|code|cd)?"],
    "rated_age": ["(rated|rtd|rateup|impaired|medical)(issue)?age"],
    "payment_status": ["(payment|pmt|pay|policy|pol|contract)?(status|sts)(code|cd)?"],
    "premium_date": [f"{_PREMIUM}(determination|determ|det){_DATE}|{_PREMIUM}{_DATE}|pdd"],
    "premium": [
        f"(single|sgl|sngl|gross|initial|init|original|orig|total)?{_PREMIUM}({_AMOUNT}|paid)?",
        f"(purchase|purch)(price|{_AMOUNT})|consideration",
    ],
    "surrender_value": [f"(cash|net)?(surrender|surr)(value|val|{_AMOUNT})|cash(value|val)|csv"],
}
"""For each column, the patterns of its header without spaces or punctuation. The likelier comes first."""
_OF_A_BENEFICIARY = {
    f"joint_{name}": [f"(beneficiary|benef|bene){words}"] for name, words in _OF_A_LIFE.items()
}
"""A beneficiary may only inherit a guarantee, and so is taken for a joint life only beside a survivor's share."""

_CODES = {
    "sex": {"M": "1|h|mr", "F": "2|w|mrs|ms"},
    "form": {
        "life": r"sla?|sl\d+|lo|l|lc\d*|cl\d*|\d+y?cl|lifewith\w+|life(and)?certain|certain(and)?life",
        "joint": r"j|(j|jt|joint)(and)?(s|sa|l|ls|survivor)?\d*|qjsa",
        "certain": r"pc\d*|c|co|tc|ac|ls|lump(sum)?",
    },
    "product": {
        "individual": "i|ind|indiv|spia|dia",
        "group": "g|grp|prt|buyout|pension",
        "settlement": "ss|ssa|structured",
    },
    "frequency": {
        "12": "mo|mth|mthly|mly",
        "4": "qtr|qtrly|qtly",
        "2": "h|hy|semi",
        "1": "an|ann|yr",
        "once": "l|ls|lump",
    },
    "refund": {"cash": "c|cr", "installment": "i|ir"},
    "payment_status": {
        "active": "a|inforce|if|inpay\\w*|deferred",
        "suspended": "s|susp|hold",
        "deceased": "d|dead|died",
    },
}
_STATUSES = tuple(_CODES["payment_status"])


def likely_columns(headers: Sequence[str]) -> dict[str, list[str]]:
    """The headers that each column may have, likeliest first. A header that names a column is that column's."""
    standard = {key_for(name): name for name in (*STANDARD, *OPTIONAL)}
    found = {standard[key_for(header)]: [header] for header in headers if key_for(header) in standard}
    left = [header for header in headers if key_for(header) not in standard]
    for name, patterns in (*_HEADERS.items(), *_OF_A_BENEFICIARY.items()):
        if name in found or (patterns is _OF_A_BENEFICIARY.get(name) and "survivor_fraction" not in found):
            continue
        if matches := [header for each in patterns for header in left if _fits(header, each)]:
            found[name] = list(dict.fromkeys(matches))
            left.remove(matches[0])
    return found


def _fits(header: str, pattern: str) -> bool:
    """A percent sign may be a word of the header, as in CA %."""
    return any(re.fullmatch(pattern, key_for(each)) for each in (header, header.replace("%", " pct ")))


def doubt_about(name: str, header: str, found: Collection[str]) -> str:
    """How a header that fits a column may yet mean something else. `found` are all the columns that have one."""
    key = key_for(header)
    if name == "payment" and "frequency" in found:
        return "it must be the amount of each payment"
    if name == "contract_id" and key.startswith("case"):
        return "it must name one contract, and not a whole plan"
    if name == "early_reduction":
        return "it must be the cut for each year early, and not the share that is left"
    if name.startswith("joint_") and key.startswith("ben"):
        return "it must be of a life on whom payments depend"
    return "it must be the yearly rise in the payment" if name == "cola_rate" and "inc" in key else ""


class Codes(NamedTuple):
    meanings: dict[str, str]
    unknown: list[str]
    why: str = ""
    """The doubt about the meanings or, where there are none, what is needed."""


def likely_codes(name: str, header: str, cells: Collection[str]) -> Codes:
    """Proposed codes for those of a column's distinct cells that would not be read, or would be read wrongly."""
    column, cells = STANDARD[name], sorted({text for cell in cells if (text := clean(cell))})
    if name == "early_reduction" and _are_factors(cells):
        return Codes({}, cells, "the cut for each year early that each means, since these look like factors")
    if column.percent:
        return _percentages(name, header, cells)
    if name not in _CODES and name.removeprefix("joint_") != "sex":
        return Codes({}, [])
    unread = [cell for cell in cells if read_cell(column, cell, Formats())[1]]
    if name == "payment_status":
        unread = [cell for cell in cells if key_for(cell) not in _STATUSES]
    patterns = _CODES[name.removeprefix("joint_")].items()
    guesses = {
        cell: [word for word, each in patterns if re.fullmatch(each, key_for(code_key(cell)))]
        for cell in unread
    }
    meanings = {cell: words[0] for cell, words in guesses.items() if words}
    has_terms = name == "form" and re.search(r"\d", "".join(meanings))
    why = "any guarantee or survivor's share in a code needs a column too" if has_terms else ""
    return Codes(meanings, [cell for cell in guesses if cell not in meanings], why)


def _are_factors(cells: Sequence[str]) -> bool:
    """Such as 0.85 or 85, for what is left of a pension that starts early."""
    figures = [number for cell in cells if (number := parse_number(cell) or parse_number(cell, ","))]
    return bool(figures) and all(HIGHEST_RATE < each <= 1 or each > 100 * HIGHEST_RATE for each in figures)


def _percentages(name: str, header: str, cells: Sequence[str]) -> Codes:
    """A figure that is too large for a decimal is in percent. A smaller one beside it could be either."""
    plain, highest = [cell for cell in cells if "%" not in cell], STANDARD[name].high
    figures = {cell: number for cell in plain if (number := parse_number(cell) or parse_number(cell, ","))}
    # No yearly rate is 10% under a header that says percent.
    least = 0.1 if says_percent(header) and highest < 1 else highest
    large = {cell: f"{number:g}%" for cell, number in figures.items() if abs(number) > least}
    return (
        Codes(large, [cell for cell in figures if cell not in large], "these are in percent")
        if large
        else Codes({}, [])
    )
