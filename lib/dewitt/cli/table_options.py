"""The options that `tables` and `factors` share."""

import re
from collections.abc import Container
from typing import Annotated, Any

import typer


def _in(panel: str, text: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


Name = Annotated[
    str, typer.Argument(metavar="TABLE", help="A built-in name, a file, soa:NUMBER, or a name in --config.")
]
Config = Annotated[str | None, _in("Mortality", "A config, whose mortalities may be named.", metavar="FILE")]
Sheet = Annotated[str | None, _in("Mortality", "The sheet of the table's workbook.", metavar="NAME")]
Columns = Annotated[
    str | None,
    _in("Mortality", "Its column of rates, by header or letter, or age=A,male=B,female=E.", metavar="NAMES"),
]
CloseAt = Annotated[
    int | None, _in("Mortality", "The age at which the rate is 1, if it ends below 1.", metavar="AGE")
]
ImprovementSign = Annotated[
    str | None, _in("Mortality", "positive or negative: how the scale writes improvement.", metavar="SIGN")
]
MoreColumns = Annotated[str | None, _in("Mortality", "As --columns, for that file.", metavar="NAMES")]
Improvement = Annotated[str | None, _in("Mortality", "A scale, by name or file.", metavar="SCALE")]
BaseYear = Annotated[int | None, _in("Mortality", "The year of the table's rates. Needed with a scale.")]
Multiplier = Annotated[str | None, _in("Mortality", "Scales the rates, as in 0.9.", metavar="NUMBER")]
Setback = Annotated[int | None, _in("Mortality", "Years by which lives are taken as younger.")]
ProjectTo = Annotated[int | None, _in("Mortality", "Project to this year only, for a static table.")]
Decimals = Annotated[int | None, _in("Mortality", "Places to which projected rates are rounded.")]
BeforeStart = Annotated[str | None, _in("Mortality", "The table until payments start.", metavar="TABLE")]
Joint = Annotated[str | None, _in("Mortality", "The joint annuitant's table.", metavar="TABLE")]
Select = Annotated[str | None, _in("Mortality", "Rates by issue age and duration.", metavar="FILE")]
Factors = Annotated[str | None, _in("Mortality", "Factors by age and contract year.", metavar="FILE")]

Sex = Annotated[str | None, _in("Lives", "male or female. By default, both.")]
Ages = Annotated[str | None, _in("Lives", "As in 65, 60-70, 55,65,75 or 55-85:5.", "--ages", "--age")]
Years = Annotated[
    str | None,
    _in("Lives", "The years in which lives are of those ages, written alike.", "--years", "--year"),
]
Year = Annotated[int | None, _in("Lives", "The rates of this calendar year.")]
BirthYear = Annotated[int | None, _in("Lives", "The rates of lives born in this year.")]

Interest = Annotated[str | None, _in("Annuity", "The yearly rate, as in 0.05 or 5%.", metavar="RATE")]
Frequency = Annotated[int | None, _in("Annuity", "Payments a year: 1 (the default), 2, 4 or 12.")]
Timing = Annotated[str | None, _in("Annuity", "due (the default) or arrears.")]
Fractional = Annotated[str | None, _in("Annuity", "udd (the default) or woolhouse.")]
DeferredYears = Annotated[int | None, _in("Annuity", "Years before it starts.")]
CertainYears = Annotated[int | None, _in("Annuity", "Years guaranteed once it has started.")]
TermYears = Annotated[int | None, _in("Annuity", "The most years for which it is paid.")]
SelectYears = Annotated[int | None, _in("Annuity", "Years of select mortality.")]
SelectFactor = Annotated[str | None, _in("Annuity", "Scales the rates in those years.", metavar="NUMBER")]
YearsSinceIssue = Annotated[int | None, _in("Annuity", "For a select table, or factors by contract year.")]

SurvivorFraction = Annotated[
    str | None, _in("Joint life", "Paid after the annuitant's death. Makes it joint.", metavar="NUMBER")
]
AnnuitantFraction = Annotated[
    str | None, _in("Joint life", "Paid after the joint annuitant's death. By default, 1.", metavar="NUMBER")
]
JointSex = Annotated[str | None, _in("Joint life", "By default, the other sex.")]
JointAge = Annotated[float | None, _in("Joint life", "By default, the annuitant's age.")]
JointAgeDifference = Annotated[
    float | None, _in("Joint life", "The joint annuitant's age less the annuitant's.")
]

Csv = Annotated[bool, _in("Output", "Print CSV, unrounded.", "--csv")]
To = Annotated[str | None, _in("Output", "Write that CSV to a file.", metavar="FILE.csv")]
Chart = Annotated[str | None, _in("Output", "Draw a chart, as .png, .svg or .pdf.", metavar="FILE")]


def _columns_of(text: str) -> str | dict[str, str]:
    key = "age|issue_age|duration|year|year_from|year_to|sex|male|female|rate|male_code|female_code|unit"
    pairs = re.findall(rf"(?:^|,) *({key}) *= *(.*?) *(?=$|, *(?:{key}) *=)", text)
    return dict(pairs) or text


def given(context: typer.Context, names: Container[str]) -> dict[str, Any]:
    """Those of these options that the user typed, so that the functions' defaults stand for the rest."""
    return {
        name: _columns_of(value) if name.endswith("columns") else value
        for name, value in context.params.items()
        if name in names and value is not None
    }
