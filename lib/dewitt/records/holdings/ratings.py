"""Credit ratings, as the numbers from 1 to 20 of VM-20. A Treasury is 0."""

import re
from typing import Annotated

from pydantic import PlainValidator

from dewitt.files.columns import Column

# fmt: off
MOODYS = [
    "treasury", "Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3",
    "Ba1", "Ba2", "Ba3", "B1", "B2", "B3", "Caa1", "Caa2", "Caa3", "Ca",
]
"""The name of each number."""
_S_AND_P = [
    "UST", "AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-",
    "BB+", "BB", "BB-", "B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC",
]
"""Fitch spells them alike."""
DESIGNATIONS = [
    "treasury", "1.A", "1.B", "1.C", "1.D", "1.E", "1.F", "1.G", "2.A", "2.B", "2.C",
    "3.A", "3.B", "3.C", "4.A", "4.B", "4.C", "5.A", "5.B", "5.C", "6",
]
"""The NAIC's for each number, as risk-based capital needs it."""
# fmt: on
NAIC_CLASSES = {1: "A2", 2: "Baa2", 3: "Ba2", 4: "B2", 5: "Caa2", 6: "Ca"}
"""A usual rating for each of the NAIC's six classes. A bare number is never read as a class: 2 is Aa1."""

_SPELLINGS = {
    spelling.upper().replace(".", ""): number
    for names in (MOODYS, _S_AND_P, DESIGNATIONS[:-1])
    for number, spelling in enumerate(names)
} | {"USTREASURY": 0, "TSY": 0}
_PLAIN = str.maketrans("−–", "--", ". \u00a0")
_MARKS = re.compile(r"^\(P\)|(?:\(?SF\)?|U)?(?:/?\*[-+]?)?$|(?<=^[1-5][A-G])(?:FE|FM|PLGI|PL|YE|IF|GI|Z)$")
"""What may stand beside a rating: provisional, structured, unsolicited, on watch, or one of the NAIC's symbols."""
_HINT = (
    "is no rating; write one from Aaa to Ca or from AAA to CC, a designation from 1.A to 5.C, "
    "a number from 1 to 20, or treasury"
)


def _number_of(word: str) -> int | None:
    return _SPELLINGS.get(_MARKS.sub("", word.upper().translate(_PLAIN)))


def rating_of(value: object) -> int:
    """The number of a rating in any spelling. Anything else is a ValueError."""
    text = str(value).strip()
    if re.fullmatch(r"0?(?:[1-9]|1[0-9]|20)(?:\.0)?", text):
        return int(float(text))
    if (number := _number_of(text)) is None:
        raise ValueError(f"'{text[:80]}' {_HINT}")
    return number


Rating = Annotated[int, PlainValidator(rating_of)]


def rating_column(name: str = "rating", meaning: str = "", if_empty: str = "none") -> Column:
    """A column whose cells are read as `rating_of` reads them."""
    return Column(
        name,
        "number",
        meaning,
        if_empty,
        read_word=_number_of,
        low=1,
        high=len(MOODYS) - 1,
        whole=True,
        named=dict(enumerate(MOODYS)),
        hint=_HINT,
    )
