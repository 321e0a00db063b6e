"""report.html: one file that works offline, prints well, and shows its main figures with no scripts."""

from dataclasses import asdict
from datetime import date
from importlib.resources import files as package_files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from dewitt.reporting.basis_words import basis_lines
from dewitt.reporting.board import Board
from dewitt.reporting.explorer import FILTERS, packed_dates
from dewitt.reporting.house_style import EXACT, HouseStyle
from dewitt.reporting.page_tables import page_table
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.sections import Sections
from dewitt.results.lines import LINES

_SCRIPTS = ("chart.js/chart.umd.min.js", "charts.js", "page.js", "explore.js")


def _text_of(name: str) -> str:
    return (package_files("dewitt.reporting") / "templates" / name).read_text("utf-8")


_TEMPLATES = Environment(
    loader=FunctionLoader(_text_of),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"text_of": _text_of, "exact": EXACT, "asdict": asdict, "page_table": page_table}


def report_page(quarter: Quarter, board: Board, sections: Sections, style: HouseStyle) -> bytes:
    assumptions = {each.date: basis_lines(each, style) for each in quarter.valuations}
    page = _TEMPLATES.get_template("report.html").render(
        on=quarter.valued_at,
        style=style,
        quarter=quarter,
        board=board,
        assumptions=assumptions.get(quarter.valued_at, {}),
        sections=sections,
        dates=packed_dates(quarter),
        scripts=_SCRIPTS,
        settings={
            "units": style.units._asdict(),
            "amountsIn": style.amounts_in(),
            "lines": list(LINES.items()),
            "headings": {name: style.column(name) for name in FILTERS},
            "bases": quarter.valuations[-1].about.bases if quarter.valuations else [],
            "assumptions": {str(day): list(lines.items()) for day, lines in assumptions.items()},
        },
    )
    return page.encode()


def withheld_page(on: date, status: str, why: str, has_earlier: bool, style: HouseStyle) -> bytes:
    """It has no figures, since none can be trusted."""
    template = _TEMPLATES.get_template("withheld.html")
    return template.render(on=on, style=style, status=status, why=why, has_earlier=has_earlier).encode()
