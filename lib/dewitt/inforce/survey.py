"""Settle each file's decimal mark and order of dates once, from all of its cells."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from dewitt.errors import ConfigError
from dewitt.inforce.layout import Request, SourceFile
from dewitt.inforce.text_files import OPEN_QUOTE
from dewitt.reading.conventions import Conventions, settle_day_first, settle_decimal_mark
from dewitt.reading.dates import date_evidence
from dewitt.reading.numbers import number_evidence
from dewitt.reading.text import PADDING

EVIDENCE = "_file long, column string, kind string, example string"
Evidence = Iterable[tuple[int, str, str, str]]


def surveyed_columns(raw_columns: Iterable[str], request: Request) -> list[str]:
    """The raw columns that hold numbers or dates as text."""
    wanted = {
        f"{name}__text" for name, column in request.columns.items() if column.kind in ("number", "date")
    }
    return [name for name in raw_columns if name in wanted]


def gather_evidence(batches: Iterator[pd.DataFrame], request: Request) -> Iterator[pd.DataFrame]:
    """An example of each kind of cell that bears on the conventions, by file and column."""
    found: dict[tuple[int, str, str], str] = {}
    seen_dates: dict[tuple[int, str], set[str]] = defaultdict(set)
    for raw in batches:
        for key, rows in raw.groupby("_file"):
            if "_misshapen" in rows:
                if (rows["_misshapen"] == OPEN_QUOTE).any():
                    found[key, "", "open_quote"] = ""
                rows = rows[rows["_misshapen"].isna()]
            for view in surveyed_columns(rows.columns, request):
                name = view.removesuffix("__text")
                cells = {cell.strip(PADDING) for cell in rows[view].dropna().unique()} - set(
                    request.settings.codes.get(name, ())
                )
                if request.columns[name].kind == "number":
                    examples = number_evidence(sorted(cells))
                else:
                    examples = date_evidence(
                        sorted(cells - seen_dates[key, name]), request.settings.date_format
                    )
                    seen_dates[key, name] |= cells
                found = {(key, name, kind): example for kind, example in examples.items()} | found
        # Only the file that the batch ends in goes on into the next.
        seen_dates = defaultdict(
            set, {pair: cells for pair, cells in seen_dates.items() if pair[0] in raw["_file"].values[-1:]}
        )
    yield pd.DataFrame(
        [(*key, example) for key, example in found.items()], columns=["_file", "column", "kind", "example"]
    )


def first_year_of(name: str, request: Request) -> int | None:
    century = request.settings.two_digit_years_from
    return century.get(name) if isinstance(century, dict) else century


def settle(
    files: Mapping[int, SourceFile], evidence: Evidence, request: Request
) -> tuple[dict[int, SourceFile], list[str]]:
    """The files with their conventions, and warnings. What the cells leave in doubt is an error."""
    settings, warnings = request.settings, {}
    examples: dict[int, dict[str, str]] = defaultdict(dict)
    for key, name, kind, example in sorted(evidence):
        examples[key].setdefault(kind, f"{example} in {name}")
        if kind == "short_year" and first_year_of(name, request) is None:
            raise ConfigError(
                f"{files[key].name} has a two-digit year in {name}: {example}. "
                "Export four digits, or give the first of the "
                "hundred years that they can mean, as in inforce.two_digit_years_from = "
                f"{{ {name} = 1930 }}. "
                "inforce.date_format gives the order of day and month."
            )
        if kind == "serial":
            warnings[name] = f"Numbers in {name}, such as {example}, were read as Excel's dates."
    settled = {}
    for key, file in files.items():
        mark = settings.decimal_mark or settle_decimal_mark(
            examples[key], file.separator, file.name, 'Set inforce.decimal_mark to "." or ",".'
        )
        remedy = 'Set inforce.date_format to "%d/%m/%Y" or "%m/%d/%Y".'
        if spelling := settings.date_format:
            by_number = "%d" in spelling and "%m" in spelling and not spelling.lower().startswith("%y")
            day_first = spelling.index("%d") < spelling.index("%m") if by_number else None
        else:
            day_first = settle_day_first(examples[key], file.name, remedy)
        settled[key] = replace(file, conventions=Conventions(mark, day_first, settings.date_format))
    return settled, list(warnings.values())


def settle_here(raw: pd.DataFrame, source: SourceFile, request: Request) -> dict[int, SourceFile]:
    """The same for a file that was read on the driver."""
    evidence = next(gather_evidence(iter([raw]), request)).itertuples(index=False)
    files, _ = settle({0: source}, evidence, request)
    return files
