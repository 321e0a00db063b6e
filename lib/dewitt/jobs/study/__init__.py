"""The experience study: exposure, deaths and expected deaths, over every extract of a period."""

from dewitt.jobs.kind import JobKind
from dewitt.results.tables import OWNER, REJECTS, Table

_LIVES = "exposure:expected_count deaths:count expected_deaths:number"
_INCOME = (
    "income_exposure:unrounded_money income_deaths:unrounded_money expected_income_deaths:unrounded_money"
)
_RATIOS = (
    "ratio:percent low:percent high:percent credibility:percent "
    "income_ratio:percent income_low:percent income_high:percent income_credibility:percent"
)

KIND = JobKind(
    name="study",
    command="study",
    title="study",
    summary="Actual to expected deaths.",
    package=__name__,
    sections=("study",),
    after=("rollforward",),
    reads="every extract",
    tables=(
        Table(
            "summary",
            "Exposure and deaths",
            f"basis {OWNER} sex age:ordinal year:ordinal duration:ordinal? * {_LIVES} {_INCOME}",
        ),
        Table(
            "ratios", "Actual to expected deaths", f"basis by value {_LIVES} {_INCOME} {_RATIOS}", headline=()
        ),
        Table("crude_rates", "Crude rates", f"sex age:ordinal {_LIVES} rate:rate {_INCOME} income_rate:rate"),
        Table(
            "reporting_lag",
            "How soon deaths reached the extracts",
            "months:ordinal deaths:number known:count share_unknown:percent seen:count",
        ),
        REJECTS,
    ),
)
