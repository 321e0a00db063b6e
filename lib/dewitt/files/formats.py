"""A file's formats, inferred once from the evidence of all its cells."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from dewitt.core.errors import ConfigError, counted
from dewitt.core.findings import Code, Finding, finding


@dataclass(frozen=True)
class Formats:
    decimal_mark: str = "."
    day_first: bool | None = None
    date_format: str | None = None
    time_zone: str | None = None
    from_1904: bool = False
    """Whether it is a workbook that counts its days from 1904, as Excel for the Mac once did."""


class Seen(NamedTuple):
    """A count of like cells. The example is the least, so that the order of reading cannot change it."""

    example: str
    cells: int

    def merged(self, other: "Seen | None") -> "Seen":
        return Seen(min(self.example, other.example), self.cells + other.cells) if other else self


def evidence_in(
    cells: Iterable[str] | Mapping[str, int], kinds_of: Callable[[str], Iterable[str]]
) -> dict[str, Seen]:
    """Cells, or the count of each, by the kinds that bear on a format."""
    found: dict[str, Seen] = {}
    for cell, count in Counter(cells).items():
        for kind in kinds_of(cell):
            found[kind] = Seen(cell, count).merged(found.get(kind))
    return found


def _is_thin(proof: Seen, in_doubt: Seen) -> bool:
    """Whether a typing error or two could be all the proof that there is."""
    return proof.cells == 1 or 10 * proof.cells < in_doubt.cells


def infer_decimal_mark(evidence: Mapping[str, Seen], separator: str, file: str, remedy: str) -> str:
    """The decimal mark that the cells prove. Between commas, it is a point unless they show otherwise."""
    point, comma = evidence.get("point"), evidence.get("comma")
    if point and comma:
        raise ConfigError(
            f"{file} has numbers with a decimal point ({point.example}, in {counted(point.cells, 'cell')}) and "
            f"with a decimal comma ({comma.example}, in {comma.cells:,}). {remedy}"
        )
    if not comma and separator == ",":
        return "."
    mark, proof = (",", comma) if comma else (".", point)
    in_doubt = (
        evidence.get(f"three_after{mark}")
        if proof
        else evidence.get("three_after.") or evidence.get("three_after,")
    )
    if in_doubt and not proof:
        raise ConfigError(
            f"{file} has the number {in_doubt.example}, and nothing in it shows whether that is a "
            f"decimal mark or a thousands separator. {remedy}"
        )
    # If those few cells were typing errors, 1.000 would be read as one where a thousand is meant.
    if in_doubt and proof and _is_thin(proof, in_doubt):
        raise ConfigError(
            f"In {file}, only {counted(proof.cells, 'number')} ({proof.example}) shows that '{mark}' is the "
            f"decimal mark, and {in_doubt.example} would then have three decimals. If that is a typing error, "
            f"correct it. Otherwise: {remedy}"
        )
    return mark


def infer_day_first(evidence: Mapping[str, Seen], file: str, remedy: str) -> bool | None:
    """Whether the cells prove that the day comes before the month. None if no date depends on it."""
    day_first, month_first = evidence.get("day_first"), evidence.get("month_first")
    if day_first and month_first:
        raise ConfigError(
            f"{file} has dates with the day first ({day_first.example}, in {counted(day_first.cells, 'cell')}) and "
            f"with the month first ({month_first.example}, in {month_first.cells:,}). {remedy}"
        )
    if day_first or month_first:
        return bool(day_first)
    if "either_order" in evidence:
        raise ConfigError(
            f"{file} has the date {evidence['either_order'].example}, and nothing in it shows whether the day "
            f"or the month comes first. {remedy}"
        )
    return None


def thin_decimal_mark(
    evidence: Mapping[str, Seen], separator: str, file: str, section: str
) -> Iterator[Finding]:
    mark, other = (",", ".") if "comma" in evidence else (".", ",")
    proof, thousands = evidence.get("comma") or evidence.get("point"), evidence.get(f"three_after{other}")
    is_unusual = mark == "," if separator == "," else bool(thousands)
    if proof and is_unusual and _is_thin(proof, thousands or proof):
        yield finding(
            Code.FORMAT_IN_DOUBT,
            f"In {file}, only {counted(proof.cells, 'number')} shows that '{mark}' is the decimal mark. "
            "If it is a typing error, correct it.",
            proof.cells,
            remedy=f'[{section}]\ndecimal_mark = "{mark}"   # if {proof.example} is right',
        )


def thin_day_first(evidence: Mapping[str, Seen], file: str, section: str = "") -> Iterator[Finding]:
    """`section` is that of the config which has the file's `date_format`, if any does."""
    proof, in_doubt = evidence.get("day_first") or evidence.get("month_first"), evidence.get("either_order")
    if proof and in_doubt and in_doubt.cells > 1 and _is_thin(proof, in_doubt):
        first, spelling = ("day", "%d/%m/%Y") if "day_first" in evidence else ("month", "%m/%d/%Y")
        setting = (
            f'[{section}]\ndate_format = "{spelling}"   #' if section else "# Write its dates as 2026-12-31,"
        )
        yield finding(
            Code.FORMAT_IN_DOUBT,
            f"In {file}, only {counted(proof.cells, 'date')} shows that the {first} comes first, "
            f"and {in_doubt.cells:,} depend on it. If it is a typing error, correct it.",
            in_doubt.cells,
            remedy=f"{setting} if {proof.example} is right",
        )
