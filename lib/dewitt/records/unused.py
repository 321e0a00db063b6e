"""The audit of an extract's columns: which were used, which were not, and which of those look as if they matter."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches

from dewitt.core.errors import counted, listed
from dewitt.core.findings import Code, Finding, InputAudit, Unused, finding
from dewitt.files.text import PADDING, key_for, name_for
from dewitt.files.toml import spelt
from dewitt.records.columns import LOADED_MARK, OPTIONAL, STANDARD
from dewitt.records.layout import IDS, Request, SourceFile
from dewitt.records.likely import likely_columns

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
_HARMLESS = re.compile(
    r"marital|smok|employ|withh|commission|cause|reported|notifi|address|currency|reserve|purchase_(amount|amt|price)"
    r"|(^|_)(tax|taxable|premium|net|name|state|place|method|bank|account|plan|scheme|source|certificate|ytd|to_date)(_|$)"
    r"|(^|_)(last|next|previous)_(payment|paid)_(date|dt)"
)
"""Words that put a header beyond doubt, as in Marital Status, Tax Amount and Cause of Death."""
_ONLY_LABELS = ("contract_id", "benefit_id", "block", "product")


def column_audits(files: Collection[SourceFile], request: Request) -> list[InputAudit]:
    """One for each set of files that are laid out alike. The first has the findings for them all."""
    elsewhere = {key_for(request.settings.columns.get(name, name)) for name in request.used_elsewhere}
    ignored = set(map(key_for, request.settings.ignore_columns))
    alike: dict[object, list[SourceFile]] = defaultdict(list)
    for file in files:
        alike[tuple(file.headers), file.loaded, file.unused].append(file)
    audits, unknown = [], []
    for first, *_ in (groups := list(alike.values())):
        used = {place for name, place in first.places.items() if name in (*request.columns, LOADED_MARK.name)}
        headers, unused = [header.strip(PADDING) for header in first.headers], list(first.unused)
        for place, header in enumerate(headers):
            if place in used:
                continue
            if not header:
                unused.append(Unused("column", f"column {place + 1}", "it has no header"))
                # Excel's empty columns and pandas' index lie at the ends. Between others, a header was lost.
                if any(headers[:place]) and any(headers[place:]):
                    unknown.append(f"column {place + 1} (it has no header)")
            elif key_for(header) in ignored:
                unused.append(Unused("column", header, "inforce.ignore_columns names it"))
            elif key_for(header) in elsewhere:
                unused.append(Unused("column", header, "only other jobs use it"))
            else:
                unused.append(Unused("column", header, "it is no in-force column, and no setting names it"))
                unknown.append(header)
        audits.append((tuple(headers[place] for place in sorted(used)), tuple(unused)))
    findings = tuple(_findings(files, request, list(dict.fromkeys(unknown))))
    return [
        InputAudit(tuple(map(_name_of, group)), *parts, findings if group is groups[0] else ())
        for group, parts in zip(groups, audits, strict=True)
    ]


def _name_of(file: SourceFile) -> str:
    return (
        file.name
        if file.sheet is None or file.name.endswith(file.sheet)
        else f"{file.name}, sheet {file.sheet}"
    )


def _likely_column(header: str, absent: Collection[str]) -> str | None:
    """The one of the absent columns that a header may stand for."""
    words = name_for(header)
    for theirs, ours in _OTHER_WORDS.items():
        words = words.replace(theirs, ours)
    known = [name for name in likely_columns([header]) if name in absent and name not in _ONLY_LABELS]
    near = [] if _HARMLESS.search(words) else get_close_matches(words, absent, n=1, cutoff=0.75)
    return next(iter(known + near), None)


def _suspects(headers: Sequence[str], present: Collection[str], request: Request) -> dict[str, str | None]:
    """The headers that look as if they bear on a reserve, each with the column that it may be."""
    absent = (STANDARD.keys() & request.columns.keys()) - set(present)
    words = f"{_OF_A_DEATH}|{_OF_A_BENEFIT}" if "payment" in request.columns else _OF_A_DEATH
    likely = {header: _likely_column(header, absent) for header in headers}
    return {
        header: name
        for header, name in likely.items()
        if name or (re.search(words, name_for(header)) and not _HARMLESS.search(name_for(header)))
    }


def _remedy(suspects: Mapping[str, str | None], request: Request) -> str:
    ignored = spelt([*request.settings.ignore_columns, *suspects])
    mapped = "".join(f"\n{name} = {spelt(header)}" for header, name in suspects.items() if name)
    to_read = f"[inforce.columns]{mapped}\n# Or:\n" if mapped else ""
    return f"{to_read}[inforce]\nignore_columns = {ignored}   # if no reserve depends on them"


def _findings(files: Collection[SourceFile], request: Request, unused: list[str]) -> Iterator[Finding]:
    present = {name for file in files for name in file.places} - {LOADED_MARK.name}
    suspects = _suspects(unused, present, request)
    fate = "are kept, and no valuation uses them" if request.keeps_all else "were not used"
    if suspects:
        names = (f"{header} (is it {name}?)" if name else header for header, name in suspects.items())
        message = f"These columns look as if they could change a reserve, and {fate}: {listed(names, 200)}."
        yield finding(Code.SUSPECT_COLUMN, message, len(suspects), remedy=_remedy(suspects, request))
    if others := [header for header in unused if header not in suspects]:
        yield finding(Code.UNUSED_COLUMNS, f"These columns {fate}: {listed(others, 200)}.", len(others))
    for name in sorted(present - OPTIONAL.keys() - request.settings.defaults.keys()):
        if without := [file.name for file in files if not file.has(name)]:
            where = f"{counted(len(without), 'file')}, and empty there: {listed(without, 3)}"
            remedy = f'[inforce.defaults]\n{name} = ""' if name not in IDS else ""
            yield finding(
                Code.COLUMN_ABSENT, f"The column {name} is absent from {where}.", len(without), None, remedy
            )
