"""What a stranger's headers and codes are likely to mean. These are only ever proposed: no job reads by them."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dewitt.files.cells import code_key, read_cell
from dewitt.files.formats import Formats
from dewitt.files.numbers import parse_number
from dewitt.files.text import clean, key_for, says_percent
from dewitt.records.inforce.columns import STANDARD

_DATE, _AMOUNT = "(date|dt|dte|on)", "(amount|amt)"
_NUMBER, _SHARE = "(id|no|nr|num|nbr|number|ref|reference)", "(fraction|pct|percent|percentage|share|rate)"
_PAYMENT = "(payment|pmt|pymt|pay|benefit|ben|bnft|annuity|pension|income|installment|instalment|check)"
_GUARANTEE = "(certain|cert|guarantee|guaranteed|gtee|guar|gtd)"
_FIRST = "(annuitants?|ann|member|mbr|primary|participant|insured|life1)?"
_SECOND = (
    "(joint|jt|jnt|spouses?|sp|sps|second|secondary|2nd|contingent|co|partner|life2)(annuitant|life|ann)?"
)
_OF_A_LIFE = {
    "sex": "(sex|gender)(code|cd)?",
    "birth_date": f"(dob|born|birthday|(birth|brth){_DATE}?|{_DATE}(of)?birth)",
    "death_date": f"(dod|died{_DATE}?|(death|dth|deceased){_DATE}|{_DATE}(of)?death)",
}
_HEADERS = {
    "contract_id": [
        f"(contract|policy|pol|annuity){_NUMBER}?",
        f"(certificate|cert|member|participant)?{_NUMBER}",
    ],
    "benefit_id": [f"(benefit|ben|coverage|cov|tranche|stream)({_NUMBER}|seq)", "seq(no)?|sequence"],
    "as_of": [f"(asof|asat){_DATE}?|(valuation|val|extract|snapshot){_DATE}"],
    "entity": ["(legal)?(entity|company|insurer)(code|cd|name)?|co(code|cd)?"],
    "block": ["block(code|name)?|lob|line(ofbusiness)?|businessline|portfolio|segment"],
    "product": ["(product|prod)(type|line|code)?"],
    "form": [
        "(annuity|benefit|payout|payment)?(form|option)(code|cd)?|formof(annuity|payment)",
        "(annuity|benefit|plan)type",
    ],
    "issue_date": [
        f"(issue|iss|issued|purchase|inception){_DATE}?|{_DATE}(of)?(issue|purchase)",
        f"(effective|eff){_DATE}",
    ],
    "start_date": [
        f"(first|1st){_PAYMENT}{_DATE}?|{_PAYMENT}?(start|commencement|commence){_DATE}?",
        f"(normal)?retirement{_DATE}|nrd|vesting{_DATE}",
    ],
    "end_date": [f"{_PAYMENT}?(end|expiry|stop|cease){_DATE}|final{_PAYMENT}{_DATE}"],
    "earliest_start_date": [f"(earliest|early)(retirement|ret|start){_DATE}?|erd"],
    "early_reduction": [f"early(retirement|ret)?reduction{_SHARE}?"],
    "annual_payment": [
        f"(annual|annualised|annualized|yearly){_PAYMENT}{_AMOUNT}?|{_PAYMENT}{_AMOUNT}?(pa|perannum)"
    ],
    "payment": [
        f"(modal|periodic|current|gross|monthly|mthly)?({_PAYMENT}{_AMOUNT}?|{_AMOUNT})(usd|gbp|eur|cad)?"
    ],
    "frequency": [f"{_PAYMENT}?(frequency|freq|mode)(code|cd)?|payments(a|per)year"],
    **{name: [f"{_FIRST}{words}1?"] for name, words in _OF_A_LIFE.items()},
    **{f"joint_{name}": [f"{_SECOND}{words}|{words}(2|{_SECOND})"] for name, words in _OF_A_LIFE.items()},
    "survivor_fraction": [
        f"(survivor|surv|spouse|js|joint|continuation|reversion|reversionary)(benefit)?{_SHARE}?"
    ],
    "preretirement_fraction": [f"(preretirement|preret|qpsa)(spouse|survivor)?{_SHARE}?"],
    "certain_months_remaining": [f"{_GUARANTEE}(months|mths|mos)(remaining|left)"],
    "certain_end_date": [f"{_GUARANTEE}(period)?(end|ends|expiry|to|thru){_DATE}?"],
    "certain_months": [f"{_GUARANTEE}(period|term)?(months|mths|mos|years|yrs)|(months|years){_GUARANTEE}"],
    "cola_rate": [f"(cola|escalation|esc|(annual|yearly)?increase){_SHARE}?"],
    "refund_balance": [f"refund(balance|bal|{_AMOUNT})"],
    "refund": ["refund(type|kind|code)?"],
    "payment_status": ["(payment|pay|policy|contract)?status(code|cd)?"],
}
"""For each column, the patterns of its header without spaces or punctuation. The likelier comes first."""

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
    standard = {key_for(name): name for name in (*STANDARD, "as_of")}
    found = {standard[key_for(header)]: [header] for header in headers if key_for(header) in standard}
    left = [header for header in headers if key_for(header) not in standard]
    for name, patterns in _HEADERS.items():
        matches = [header for each in patterns for header in left if re.fullmatch(each, key_for(header))]
        if matches and name not in found:
            found[name] = list(dict.fromkeys(matches))
            left.remove(matches[0])
    return found


class Codes(NamedTuple):
    meanings: dict[str, str]
    unknown: list[str]
    why: str = ""


def likely_codes(name: str, header: str, cells: Collection[str]) -> Codes:
    """Proposed codes for those of a column's distinct cells that would not be read, or would be read wrongly."""
    column, cells = STANDARD[name], sorted({text for cell in cells if (text := clean(cell))})
    if name == "certain_months" and re.search("years|yrs", key_for(header)):
        return Codes(
            {str(years): str(12 * years) for years in range(1, 51)}, [], "these are years, and not months"
        )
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
