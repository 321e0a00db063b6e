"""Numbers as people write them: currency signs, grouped digits, decimal commas and percentages."""

import math
import re
from collections.abc import Iterable, Mapping

from dewitt.files.formats import Seen, evidence_in

_PLAIN = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")
_CURRENCY = re.compile(
    r"^(?:(?:US|CA|C|A)?\$|[€£¥]|USD|CAD|EUR|GBP|CHF)\s*|\s*(?:[$€£¥]|USD|CAD|EUR|GBP|CHF)$"
)
_SPACES = re.compile(r"[ \u00a0\u202f\u2009'’]")


def _shape(mark: str, group: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?:[{group}_][0-9]{{3}})+|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    )
    return re.compile(
        rf"(?:(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?"
    )


_SHAPES = {".": _shape(".", ","), ",": _shape(",", ".")}


def parse_number(text: str, mark: str = ".", percent: bool = True) -> float | None:
    """The number that a cell spells with this decimal mark, or None if it spells none."""
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text)
    body, sign = text.replace("−", "-"), 1.0
    body = _CURRENCY.sub("", body)
    if body.startswith("(") and body.endswith(")"):
        body, sign = body[1:-1], -1.0
    elif body.startswith(("-", "+")):
        body, sign = body[1:], -1.0 if body[0] == "-" else 1.0
    elif body.endswith("-"):
        body, sign = body[:-1], -1.0
    body = _CURRENCY.sub("", body).strip()
    in_percent = percent and body.endswith("%")
    body = _SPACES.sub("_", body[:-1].rstrip() if in_percent else body)
    if not _SHAPES[mark].fullmatch(body):
        return None
    digits = body.replace("_", "").replace("," if mark == "." else ".", "").replace(",", ".")
    if in_percent:
        # Moving the point, unlike dividing, gives 5.3% the very bits of 0.053.
        mantissa, _, exponent = digits.lower().partition("e")
        digits = f"{mantissa}e{int(exponent or 0) - 2}"
    value = sign * float(digits)
    return value if math.isfinite(value) else None


def number_evidence(cells: Iterable[str] | Mapping[str, int]) -> dict[str, Seen]:
    """The cells that bear on the decimal mark.

    The kinds are 'point' and 'comma', which prove it, and 'three_after.' and 'three_after,', as in 1,250.
    """
    return evidence_in(cells, _kinds_of)


def _kinds_of(cell: str) -> list[str]:
    point, comma = parse_number(cell, "."), parse_number(cell, ",")
    if point == comma:
        return []
    return ["point" if comma is None else "comma" if point is None else "three_after" + ".,"["," in cell]]
