"""What the headers of a table's file mean."""

import re
from collections.abc import Sequence

from dewitt.files.sheets import namer
from dewitt.files.text import key_for
from dewitt.tables.place import RATES

HEADERS = {
    "age": ("x", "ages", "age x", "attained age", "exact age"),
    "male": ("m", "males", "men", "male qx", "qx male", "q male", "male q", "male rate", "qx m"),
    "female": (
        "f",
        "females",
        "women",
        "female qx",
        "qx female",
        "q female",
        "female q",
        "female rate",
        "qx f",
    ),
    "rate": ("q", "qx", "unisex", "improvement"),
    "year": ("calendar year",),
    "sex": ("gender",),
}
YEAR_HEADER = re.compile(r"(\d{4}) ?\+?")
name_of = namer(HEADERS)

_SEX = r"(?:(?:fe)?males?|(?:wo)?men)"
_RATE_WORDS = re.compile(
    rf"{_SEX}?(?:annual|mortality|improvements?|projection|scale|mi|qx|rates?|pct|(?:in)?percent)+{_SEX}?"
)
_SURVIVORS = re.compile(rf"{_SEX}?(?:l[xy]|survivors){_SEX}?")
_NEVER_RATES = re.compile(
    rf"{_SEX}?(?:(?:n|12)?[lmadetpncsr][xy](?:12)?|mu[xy]?|lifeexpectancy|survivors|population|lives|weights?"
    rf"|(?:actual|expected|income)?deaths|(?:central|income)?exposure){_SEX}?"
)
"""The other columns of a life table, its commutation columns, and the experience that it was made from."""


def names_of(header: Sequence[str]) -> list[str]:
    """Each column's standard name. Looser spellings, and then survivors, count only where nothing else has rates."""
    names = [year[1] if (year := YEAR_HEADER.fullmatch(cell)) else name_of(cell) for cell in header]
    keys = list(map(key_for, header))
    if "age" not in names and (years := [at for at, name in enumerate(names) if name.isdigit()]) and years[0]:
        names[years[0] - 1] = "age"
    if "age" not in names:
        names = ["age" if name == "y" else name for name in names]
    # On the Continent, x is a man's age and y is a woman's.
    if keys.count("qy") == 1 and not {"female", "sex"} & {*names}:
        continental = {"qy": "female"} | ({} if "male" in names else {"qx": "male"})
        names = [continental.get(key, name) for key, name in zip(keys, names, strict=True)]
    for has_rates in (lambda cell: _RATE_WORDS.fullmatch(key_for(cell)), is_survivors):
        if not any(name in RATES or name.isdigit() for name in names):
            alone = "male" if "ly" in keys else "rate"
            names = [
                (_sex_in(cell) or alone) if has_rates(cell) else name
                for cell, name in zip(header, names, strict=True)
            ]
    return names


def is_survivors(header: str) -> bool:
    """Lx, with its capital, is the years lived."""
    return bool(_SURVIVORS.fullmatch(key_for(header))) and not re.search(r"L_?[xy]", header)


def may_be_rates(header: str, has_both_sexes: bool = True) -> bool:
    """Whether an unused column may hold the rates. If one column serves both sexes, any that names a sex may."""
    return not _NEVER_RATES.fullmatch(key_for(header)) or (not has_both_sexes and bool(_sex_in(header)))


def _sex_in(header: str) -> str:
    key = key_for(header)
    if re.search(r"female|women|^n?[a-z]y$", key):
        return "female"
    return "male" if re.search(r"male|^men|men$", key) else ""
