"""The sex that a table's name, title or description gives it."""

import re
from collections.abc import Sequence

from dewitt.tables.rates import SEXES

_BOTH_SEXES = re.compile(r"(?i)unisex|blend|% ?(?:fe)?male|(?:fe)?males? ?\d+ ?%")
_SEX = {
    # The Continuous Mortality Investigation puts the sex in a table's code, such as IFL00.
    "male": re.compile(r"(?i:\b(?:males?|men|widowers?|hombres|hommes)\b)|\b[IP][A-Z]?M[LA]\d\d"),
    "female": re.compile(r"(?i:\b(?:females?|women|widows?|mujeres|femmes)\b)|\b[IP][A-Z]?F[LA]\d\d"),
}


def sexes_named(*texts: str) -> Sequence[str]:
    """The first text that names just one sex settles it, unless a blend is named before."""
    for text in texts:
        if _BOTH_SEXES.search(text):
            break
        if len(named := [sex for sex in SEXES if _SEX[sex].search(text)]) == 1:
            return named
    return SEXES
