"""A file's formats, inferred once from the evidence of all its cells."""

from collections.abc import Mapping
from dataclasses import dataclass

from dewitt.errors import ConfigError


@dataclass(frozen=True)
class Formats:
    decimal_mark: str = "."
    day_first: bool | None = None
    date_format: str | None = None


def infer_decimal_mark(evidence: Mapping[str, str], separator: str, file: str, remedy: str) -> str:
    """The decimal mark that the cells prove. Between commas, it is a point unless they show otherwise."""
    if "point" in evidence and "comma" in evidence:
        raise ConfigError(
            f"{file} has numbers with a decimal point ({evidence['point']}) and with a decimal comma "
            f"({evidence['comma']}). {remedy}"
        )
    if "comma" in evidence:
        return ","
    if "either_mark" in evidence and "point" not in evidence and separator != ",":
        raise ConfigError(
            f"{file} has the number {evidence['either_mark']}, and nothing in it shows whether that is a "
            f"decimal mark or a thousands separator. {remedy}"
        )
    return "."


def infer_day_first(evidence: Mapping[str, str], file: str, remedy: str) -> bool | None:
    """Whether the cells prove that the day comes before the month. None if no date depends on it."""
    if "day_first" in evidence and "month_first" in evidence:
        raise ConfigError(
            f"{file} has dates with the day first ({evidence['day_first']}) and with the month first "
            f"({evidence['month_first']}). {remedy}"
        )
    if "day_first" in evidence or "month_first" in evidence:
        return "day_first" in evidence
    if "either_order" in evidence:
        raise ConfigError(
            f"{file} has the date {evidence['either_order']}, and nothing in it shows whether the day or "
            f"the month comes first. {remedy}"
        )
    return None
