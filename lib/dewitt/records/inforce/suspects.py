"""Unused headers that look as if they bear on a reserve."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from dewitt.files.text import name_for
from dewitt.records.inforce.likely import likely_columns

_OTHER_WORDS = {
    "date_of_birth": "birth_date",
    "date_of_death": "death_date",
    "dob": "birth_date",
    "dod": "death_date",
    "gender": "sex",
    "spouse": "joint",
}
"""For hints only. A header is never taken for a column that it does not name."""
_OF_A_DEATH = r"death|died|deceas|status|(^|_)(dod|dead|dth|alive)(_|$)"
_OF_A_BENEFIT = (
    r"terminat|surrendered|cancel|lapse|suspend|amount|lump|increase|escalat|guarant|certain|surviv"
    r"|(^|_)(active|in_?force|amt|cola|pension|income|payments?)(_|$)"
    r"|(annual|monthly|yearly|extra|supplement\w*)_(benefit|annuity)"
)
_OF_A_COUNT = (
    r"^(count|weight)$|(policy|policies|contracts?|members?|head)_?count"
    r"|(^|_)(number|num|no)_(of_)?(policies|contracts|members)$"
)
"""A row that stands for many contracts would be valued as one."""
_HARMLESS = re.compile(
    r"marital|smok|employ|withh|commission|cause|reported|notifi|address|currency|reserve|purchase_(amount|amt|price)"
    r"|(^|_)(tax|taxable|premium|net|name|state|place|method|bank|account|plan|scheme|source|certificate|ytd|to_date)(_|$)"
    r"|(^|_)(last|next|previous)_(payment|paid)_(date|dt)"
)
"""Words that put a header beyond doubt, as in Marital Status, Tax Amount and Cause of Death."""
_ONLY_LABELS = ("contract_id", "benefit_id", "block", "product")


def inforce_suspects(headers: Sequence[str], absent: Collection[str]) -> dict[str, str | None]:
    return _suspects(headers, absent, f"{_OF_A_DEATH}|{_OF_A_BENEFIT}|{_OF_A_COUNT}")


def death_suspects(headers: Sequence[str], absent: Collection[str]) -> dict[str, str | None]:
    return _suspects(headers, absent, _OF_A_DEATH)


def _suspects(headers: Sequence[str], absent: Collection[str], words: str) -> dict[str, str | None]:
    likely = {header: _likely_column(header, absent) for header in headers}
    return {
        header: name
        for header, name in likely.items()
        if name or (re.search(words, name_for(header)) and not _HARMLESS.search(name_for(header)))
    }


def _likely_column(header: str, absent: Collection[str]) -> str | None:
    """The one of the absent columns that a header may stand for."""
    words = name_for(header)
    for theirs, ours in _OTHER_WORDS.items():
        words = words.replace(theirs, ours)
    known = [name for name in likely_columns([header]) if name in absent and name not in _ONLY_LABELS]
    near = [] if _HARMLESS.search(words) else get_close_matches(words, absent, n=1, cutoff=0.75)
    return next(iter(known + near), None)
