"""Infer each file's decimal mark and order of dates once, from all of its cells."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.core.errors import ConfigError
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.cells import code_key
from dewitt.files.dates import date_evidence
from dewitt.files.formats import (
    Formats,
    Seen,
    infer_day_first,
    infer_decimal_mark,
    thin_day_first,
    thin_decimal_mark,
)
from dewitt.files.numbers import number_evidence
from dewitt.files.text import PADDING
from dewitt.records.layout import Request, SourceFile
from dewitt.records.raw import coded_text

_ISO_DATE = r"^\d{4}-\d\d-\d\d$"
_USUAL_NUMBER = r"^\d+\.(\d\d?|\d{4,})$"


class Sign(NamedTuple):
    """A kind of cell that bears on how a file is read, such as one with a decimal comma."""

    file: int
    column: str
    kind: str


Evidence = dict[Sign, Seen]


def columns_in_doubt(request: Request) -> list[str]:
    """The columns whose meaning, if they come as text, depends on the file's formats."""
    return [
        name
        for name, column in request.columns.items()
        if column.kind in ("number", "date") and not column.lenient
    ]


def gather_evidence(raw: pa.Table, request: Request) -> Evidence:
    if "_misshapen" in raw.column_names:
        raw = raw.filter(raw["_misshapen"].is_null())
    found: Evidence = {}
    file_of = raw["_file"].to_numpy()
    for name in columns_in_doubt(request):
        if f"{name}__text" in raw.column_names:
            codes, texts = coded_text(raw[f"{name}__text"])
            for file in np.unique(file_of).tolist():
                counts = np.bincount(codes[(file_of == file) & (codes >= 0)], minlength=len(texts))
                kinds = _kinds_among(
                    pc.utf8_trim(texts.filter(counts > 0), PADDING), counts[counts > 0], name, request
                )
                found |= {Sign(file, name, kind): seen for kind, seen in kinds.items()}
    return found


def _kinds_among(cells: pa.Array, counts: np.ndarray, name: str, request: Request) -> dict[str, Seen]:
    """Most cells are ISO dates or plain amounts, which are all alike. The least of them stands for them all."""
    is_number = request.columns[name].kind == "number"
    usual = pc.match_substring_regex(cells, _USUAL_NUMBER if is_number else _ISO_DATE).to_numpy(
        zero_copy_only=False
    )
    texts, codes = Counter[str](), set(map(code_key, request.settings.codes.get(name, ())))
    if usual.any() and not codes:
        texts[pc.min(cells.filter(usual)).as_py()] = int(counts[usual].sum())
        cells, counts = cells.filter(~usual), counts[~usual]
    for text, count in zip(cells.to_pylist(), counts.tolist(), strict=True):
        texts[text] += 0 if codes and code_key(text) in codes else count
    if not is_number:
        return date_evidence(+texts, request.settings.date_format)
    kinds = number_evidence(+texts)
    if request.columns[name].high < 1000:  # so 1.000 can only be one
        for kind, proves in (("three_after.", "point"), ("three_after,", "comma")):
            if kind in kinds:
                kinds[proves] = kinds.pop(kind).merged(kinds.get(proves))
    return kinds


def merged_evidence(ours: Evidence, theirs: Evidence) -> Evidence:
    return ours | {sign: seen.merged(ours.get(sign)) for sign, seen in theirs.items()}


def infer_formats(
    files: Mapping[int, SourceFile], evidence: Evidence, request: Request
) -> tuple[dict[int, SourceFile], list[Finding]]:
    """The files with their formats. What the cells leave in doubt is an error, and what few prove is a finding."""
    settings, section, findings = request.settings, request.kind.section, []
    by_file: dict[int, dict[str, Seen]] = defaultdict(dict)
    serials: dict[str, Seen] = {}
    for (key, name, kind), seen in sorted(evidence.items()):
        by_file[key][kind] = Seen(f"{seen.example} in {name}", seen.cells).merged(by_file[key].get(kind))
        if kind == "short_year" and request.first_year_of(name) is None:
            raise ConfigError(
                f"{files[key].name} has a two-digit year in {name}: {seen.example}. Export four digits, or give "
                f"the first of the hundred years that they can mean, as in {section}.two_digit_years_from = "
                f"{{ {name} = 1930 }}. {section}.date_format gives the order of day and month."
            )
        if kind == "serial":
            serials[name] = seen.merged(serials.get(name))
    for name, seen in serials.items():
        message = f"Numbers in {name} were read as Excel's dates."
        findings.append(finding(Code.EXCEL_DATES, message, seen.cells))
    inferred = {}
    for key, file in files.items():
        signs = by_file[key]
        mark: str = settings.decimal_mark or ""
        if not mark:
            mark = infer_decimal_mark(
                signs, file.separator, file.name, f'Set {section}.decimal_mark to "." or ",".'
            )
            findings += thin_decimal_mark(signs, file.separator, file.name, section)
        if spelling := settings.date_format:
            by_number = "%d" in spelling and "%m" in spelling and not spelling.lower().startswith("%y")
            day_first = spelling.index("%d") < spelling.index("%m") if by_number else None
        else:
            day_first = infer_day_first(
                signs, file.name, f'Set {section}.date_format to "%d/%m/%Y" or "%m/%d/%Y".'
            )
            findings += thin_day_first(signs, file.name, section)
        formats = Formats(mark, day_first, settings.date_format, settings.time_zone, file.formats.from_1904)
        inferred[key] = replace(file, formats=formats)
    return inferred, findings
