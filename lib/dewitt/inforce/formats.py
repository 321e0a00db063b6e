"""Infer each file's decimal mark and order of dates once, from all of its cells."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.errors import ConfigError
from dewitt.files.dates import date_evidence
from dewitt.files.formats import Formats, infer_day_first, infer_decimal_mark
from dewitt.files.numbers import number_evidence
from dewitt.files.text import PADDING
from dewitt.inforce.layout import Request, SourceFile
from dewitt.inforce.raw import coded_text

_ISO_DATE = r"^\d{4}-\d\d-\d\d$"
_WITH_CENTS = r"^\d+\.\d\d?$"


class Sign(NamedTuple):
    """A kind of cell that bears on how a file is read, such as one with a decimal comma."""

    file: int
    column: str
    kind: str


Evidence = dict[Sign, str]
"""An example of each sign."""


def columns_in_doubt(request: Request) -> list[str]:
    """Those whose meaning, if they come as text, depends on the file's formats."""
    return [name for name, column in request.columns.items() if column.kind in ("number", "date")]


def gather_evidence(raw: pa.Table, request: Request) -> Evidence:
    if "_misshapen" in raw.column_names:
        raw = raw.filter(raw["_misshapen"].is_null())
    found: Evidence = {}
    file_of = raw["_file"].to_numpy()
    for name in columns_in_doubt(request):
        if f"{name}__text" in raw.column_names:
            codes, texts = coded_text(raw[f"{name}__text"])
            for file in np.unique(file_of).tolist():
                cells = texts.take(np.unique(codes[(file_of == file) & (codes >= 0)]))
                examples = _examples(pc.utf8_trim(cells, PADDING), name, request)
                found |= {Sign(file, name, kind): example for kind, example in examples.items()}
    return found


def _examples(cells: pa.Array, name: str, request: Request) -> dict[str, str]:
    """Most cells are ISO dates or plain amounts, of which one says as much as all."""
    is_number = request.columns[name].kind == "number"
    cells = cells.filter(
        pc.invert(pc.is_in(cells, pa.array(request.settings.codes.get(name, ()), pa.string())))
    )
    usual = pc.match_substring_regex(cells, _WITH_CENTS if is_number else _ISO_DATE)
    texts = sorted([*cells.filter(pc.invert(usual)).to_pylist(), pc.min(cells.filter(usual)).as_py() or ""])
    return number_evidence(texts) if is_number else date_evidence(texts, request.settings.date_format)


def merged_evidence(ours: Evidence, theirs: Evidence) -> Evidence:
    """The least example of each sign is kept, so that the order of merging makes no difference."""
    for sign, example in theirs.items():
        ours[sign] = min(example, ours.get(sign, example))
    return ours


def infer_formats(
    files: Mapping[int, SourceFile], evidence: Evidence, request: Request
) -> tuple[dict[int, SourceFile], list[str]]:
    """The files with their formats, and warnings. What the cells leave in doubt is an error."""
    settings, warnings = request.settings, {}
    examples: dict[int, dict[str, str]] = defaultdict(dict)
    for (key, name, kind), example in sorted(evidence.items()):
        examples[key].setdefault(kind, f"{example} in {name}")
        if kind == "short_year" and request.first_year_of(name) is None:
            raise ConfigError(
                f"{files[key].name} has a two-digit year in {name}: {example}. Export four digits, or give "
                "the first of the hundred years that they can mean, as in inforce.two_digit_years_from = "
                f"{{ {name} = 1930 }}. inforce.date_format gives the order of day and month."
            )
        if kind == "serial":
            warnings[name] = f"Numbers in {name}, such as {example}, were read as Excel's dates."
    inferred = {}
    for key, file in files.items():
        mark = settings.decimal_mark or infer_decimal_mark(
            examples[key], file.separator, file.name, 'Set inforce.decimal_mark to "." or ",".'
        )
        remedy = 'Set inforce.date_format to "%d/%m/%Y" or "%m/%d/%Y".'
        if spelling := settings.date_format:
            by_number = "%d" in spelling and "%m" in spelling and not spelling.lower().startswith("%y")
            day_first = spelling.index("%d") < spelling.index("%m") if by_number else None
        else:
            day_first = infer_day_first(examples[key], file.name, remedy)
        inferred[key] = replace(file, formats=Formats(mark, day_first, settings.date_format))
    return inferred, list(warnings.values())
