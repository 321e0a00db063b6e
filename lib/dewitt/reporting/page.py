"""report.html: one file that works offline, prints well, and shows its main figures with no scripts."""

from dataclasses import asdict
from importlib.resources import files as package_files

from jinja2 import Environment, StrictUndefined

from dewitt.core.findings import Finding
from dewitt.reporting import charts, position
from dewitt.reporting.explorer import FILTERS, packed_dates
from dewitt.reporting.house_style import EXACT, HouseStyle
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.sections import Sections
from dewitt.results.balances import gross_by_basis
from dewitt.results.lines import LINES

_MOST_ROWS = 60
_SCRIPTS = ("chart.js/chart.umd.min.js", "charts.js", "explore.js")


def report_page(quarter: Quarter, sections: Sections, findings: list[Finding], style: HouseStyle) -> bytes:
    def text_of(name: str) -> str:
        return (package_files("dewitt.reporting") / "templates" / name).read_text("utf-8")

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    rollforward = quarter.latest.get("rollforward")
    template = environment.from_string(text_of("report.html"))
    return template.render(
        css=text_of("report.css"),
        scripts=list(map(text_of, _SCRIPTS)),
        style=style,
        exact=EXACT,
        quarter=quarter,
        headline=_headline(quarter) if quarter.valuations else None,
        reasons=charts.reasons(rollforward) if rollforward else None,
        findings=[each for each in findings if not each.accepted],
        sections=sections,
        dates=packed_dates(quarter),
        settings={
            "units": style.units._asdict(),
            "amountsIn": style.amounts_in(),
            "lines": list(LINES.items()),
            "headings": {name: style.column(name) for name in FILTERS},
            "bases": quarter.valuations[-1].about.bases if quarter.valuations else [],
        },
        most_rows=_MOST_ROWS,
        asdict=asdict,
    ).encode()


def _headline(quarter: Quarter) -> dict[str, object]:
    """The figures of the first screen, on the first basis."""
    *earlier, last = quarter.valuations
    basis = last.about.bases[0]
    return position.balances_by_basis(quarter, last).loc[basis].to_dict() | {
        "basis": basis,
        "date": last.date,
        "before": gross_by_basis(earlier[-1]).get(basis) if earlier else None,
        "since": earlier[-1].date if earlier else None,
        "counts": last.counts,
        "income": quarter.annual_income,
    }
