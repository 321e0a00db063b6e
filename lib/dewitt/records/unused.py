"""The audit of an extract's columns: which were used, which were not, and which of those look as if they matter."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from dewitt.core.errors import counted, listed
from dewitt.core.findings import Code, Finding, InputAudit, Unused, finding
from dewitt.files.text import PADDING, key_for
from dewitt.files.toml import spelt
from dewitt.records.kinds import LOADED_MARK
from dewitt.records.layout import Request, SourceFile


def column_audits(files: Collection[SourceFile], request: Request) -> list[InputAudit]:
    """An audit for each set of files that are laid out alike. The first has the findings for them all."""
    elsewhere = {key_for(request.settings.columns.get(name, name)) for name in request.used_elsewhere}
    ignored = set(map(key_for, request.settings.ignore_columns))
    alike: dict[object, list[SourceFile]] = defaultdict(list)
    for file in files:
        alike[tuple(file.headers), file.loaded, file.unused, file.unnamed].append(file)
    audits, unknown, figures = [], list[str](), list[str]()
    for first, *_ in (groups := list(alike.values())):
        used = {place for name, place in first.places.items() if name in (*request.columns, LOADED_MARK.name)}
        headers, unused = [header.strip(PADDING) for header in first.headers], list(first.unused)
        for place, header in enumerate(headers):
            if place in used:
                continue
            if not header:
                unused.append(Unused("column", f"column {place + 1}", "it has no header"))
            elif key_for(header) in ignored:
                unused.append(Unused("column", header, f"{request.kind.section}.ignore_columns names it"))
            elif key_for(header) in elsewhere:
                unused.append(Unused("column", header, "only other jobs use it"))
            else:
                unused.append(
                    Unused("column", header, f"it is no {request.kind.name} column, and no setting names it")
                )
                unknown.append(header)
        for place, has_figures in first.unnamed:
            if key_for(name := f"column {place + 1}") not in ignored:
                (figures if has_figures else unknown).append(name)
        audits.append((tuple(headers[place] for place in sorted(used)), tuple(unused)))
    findings = tuple(_findings(files, request, list(dict.fromkeys(unknown)), figures))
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


def _remedy(suspects: Mapping[str, str | None], request: Request) -> str:
    ignored = spelt([*request.settings.ignore_columns, *suspects])
    mapped = "".join(f"\n{name} = {spelt(header)}" for header, name in suspects.items() if name)
    to_read = f"[{request.kind.section}.columns]{mapped}\n# Or:\n" if mapped else ""
    return f"{to_read}[{request.kind.section}]\nignore_columns = {ignored}   # if no reserve depends on them"


def _findings(
    files: Collection[SourceFile], request: Request, unused: list[str], figures: list[str]
) -> Iterator[Finding]:
    """`figures` are the columns that have no header, and hold figures or dates."""
    present = {name for file in files for name in file.places} - {LOADED_MARK.name}
    suspects = request.kind.suspects(unused, (request.kind.columns.keys() & request.columns.keys()) - present)
    fate = "are kept, and no valuation uses them" if request.keeps_all else "were not used"
    if suspects:
        names = (f"{header} (is it {name}?)" if name else header for header, name in suspects.items())
        message = f"These columns look as if they could change a reserve, and {fate}: {listed(names, 200)}."
        yield finding(Code.SUSPECT_COLUMN, message, len(suspects), remedy=_remedy(suspects, request))
    if unnamed := dict.fromkeys(figures):
        message = (
            f"These columns hold figures or dates, have no header, and were not used: {listed(unnamed, 200)}."
        )
        yield finding(Code.SUSPECT_COLUMN, message, len(unnamed), remedy=_remedy(unnamed, request))
    if others := [header for header in unused if header not in suspects]:
        yield finding(Code.UNUSED_COLUMNS, f"These columns {fate}: {listed(others, 200)}.", len(others))
    for name in sorted(present - request.kind.optional.keys() - request.settings.defaults.keys()):
        if without := [file.name for file in files if not file.has(name)]:
            where = f"{counted(len(without), 'file')}, and empty there: {listed(without, 3)}"
            remedy = f'[{request.kind.section}.defaults]\n{name} = ""' if name not in request.kind.ids else ""
            yield finding(
                Code.COLUMN_ABSENT, f"The column {name} is absent from {where}.", len(without), None, remedy
            )
