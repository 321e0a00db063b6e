"""Credit ratings, as the numbers from 1 to 20 of VM-20. A Treasury is 0."""

from typing import Annotated

from pydantic import PlainValidator

MOODYS = ["treasury", "Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3", "Ba1", "Ba2", "Ba3", "B1", "B2", "B3", "Caa1", "Caa2", "Caa3", "Ca"]
"""The name of each number."""


def rating_of(value: object) -> int:
    return MOODYS.index(str(value))


Rating = Annotated[int, PlainValidator(rating_of)]
