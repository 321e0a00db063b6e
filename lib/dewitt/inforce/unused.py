"""The account of an extract's columns: which were used, which were not, and which of those look as if they matter."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any

from dewitt.errors import counted, listed
from dewitt.files.text import PADDING, key_for, name_for
from dewitt.findings import Account, Code, Finding, Unused, finding
from dewitt.inforce.columns import LOADED_MARK, OPTIONAL, STANDARD
from dewitt.inforce.layout import Request, SourceFile

_OTHER_WORDS = {
    "date_of_birth": "birth_date",
    "date_of_death": "death_date",
    "dob": "birth_date",
    "dod": "death_date",
    "gender": "sex",
    "spouse": "joint",
}
"""For hints only. A header is never taken for a column that it does not name."""
_SUSPECT = re.compile(
    r"death|died|deceas|status|terminat|surrendered|cancel|lapse|suspend|amount|lump|increase|escalat|guarant"
    r"|certain|surviv|(^|_)(dod|dead|dth|alive|active|in_?force|amt|cola|pension|income|payments?)(_|$)"
    r"|(annual|monthly|yearly|extra|supplement\w*)_(benefit|annuity)"
)
"""Words of a death, a status or an amount."""


def column_accounts(files: Collection[SourceFile], request: Request) -> list[Account]:
    """One for each set of files that are laid out alike. The first has the findings for them all."""
    elsewhere = {key_for(request.settings.columns.get(name, name)) for name in request.used_elsewhere}
    alike: dict[Any, list[SourceFile]] = defaultdict(list)
    for file in files:
        alike[tuple(file.headers), file.loaded, file.unused].append(file)
    accounts, strangers = [], []
    for first, *_ in (groups := list(alike.values())):
        used = {place for name, place in first.places.items() if name in (*request.columns, LOADED_MARK.name)}
        headers, unused = [header.strip(PADDING) for header in first.headers], list(first.unused)
        for place, header in enumerate(headers):
            if place in used:
                continue
            if not header:
                unused.append(Unused("column", f"column {place + 1}", "it has no header"))
            elif key_for(header) in elsewhere:
                unused.append(Unused("column", header, "only other jobs use it"))
            else:
                unused.append(Unused("column", header, "it is no in-force column, and no setting names it"))
                strangers.append(header)
        accounts.append((tuple(headers[place] for place in sorted(used)), tuple(unused)))
    findings = tuple(_findings(files, request, list(dict.fromkeys(strangers))))
    return [
        Account(tuple(map(_name_of, group)), *parts, findings if group is groups[0] else ())
        for group, parts in zip(groups, accounts, strict=True)
    ]


def _name_of(file: SourceFile) -> str:
    return (
        file.name
        if file.sheet is None or file.name.endswith(file.sheet)
        else f"{file.name}, sheet {file.sheet}"
    )


def _findings(files: Collection[SourceFile], request: Request, unused: list[str]) -> Iterator[Finding]:
    present = {name for file in files for name in file.places} - {LOADED_MARK.name}
    suspects, others = list[str](), list[str]()
    for header in unused:
        spelt = name_for(header)
        for theirs, ours in _OTHER_WORDS.items():
            spelt = spelt.replace(theirs, ours)
        near = get_close_matches(
            spelt, (STANDARD.keys() & request.columns.keys()) - present, n=1, cutoff=0.75
        )
        is_suspect = near or _SUSPECT.search(name_for(header))
        (suspects if is_suspect else others).append(f"{header} (is it {near[0]}?)" if near else header)
    fate = "are kept, and no valuation uses them" if request.keeps_all else "were not used"
    if suspects:
        message = (
            f"These columns look as if they could change a reserve, and {fate}: {listed(suspects, 200)}."
        )
        yield finding(
            Code.SUSPECT_COLUMN, f"{message} Map any that should be read in inforce.columns.", len(suspects)
        )
    if others:
        yield finding(Code.UNUSED_COLUMNS, f"These columns {fate}: {listed(others, 200)}.", len(others))
    for name in sorted(present - OPTIONAL.keys()):
        if without := [file.name for file in files if not file.has(name)]:
            where = f"{counted(len(without), 'file')}, and empty there: {listed(without, 3)}"
            yield finding(Code.COLUMN_ABSENT, f"The column {name} is absent from {where}.", len(without))
