"""One control of a close."""

from typing import NamedTuple


class Control(NamedTuple):
    """A control that only shows a figure always passes, and one that cannot be carried out always fails."""

    control: str
    expected: object
    found: object
    passed: bool = True
