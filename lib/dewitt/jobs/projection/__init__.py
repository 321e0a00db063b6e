"""The projection: expected benefits and future reserves, with profit and capital."""

from dewitt.jobs.kind import JobKind
from dewitt.results.tables import GROUP, OWNER, REJECTS, Table

_PERIOD, _PAID = "scenario period_end:date", "benefits:money present_value:money"
_DATE, _HELD = (
    "scenario valuation_date:date basis",
    "records:expected_count annual_income:money reserve:money",
)
_BUSINESS = f"scenario business {OWNER}"
_RISK = "present_value:money change:money macaulay_duration:number modified_duration:number convexity:number"
_PROFIT = (
    f"{_BUSINESS} period_end:date premiums:money income:money benefits:money expenses:money "
    "reserve_change:money profit:money tax:money capital:money distributable:money"
)
_PROFIT_SUMMARY = (
    f"{_BUSINESS} present_value:money margin:rate strain:money return:rate stops_at:date "
    "distributable_value:money distributable_return:rate why_no_return why_no_distributable_return"
)

KIND = JobKind(
    name="projection",
    command="project",
    title="projection",
    summary="The model office: future benefits, reserves, profit and capital.",
    package=__name__,
    sections=("projection", "scenario"),
    after=("rollforward",),
    tables=(
        Table("cash_flows", "Cash flows", f"{_PERIOD} {GROUP} {_PAID}"),
        Table("reserves", "Future reserves", f"{_DATE} {GROUP} {_HELD}"),
        Table("cash_flows_by_business", "Cash flows by business", f"{_PERIOD} business {OWNER} {_PAID}"),
        Table("reserves_by_business", "Future reserves by business", f"{_DATE} business {OWNER} {_HELD}"),
        Table(
            "comparison",
            "Each basis against the experience",
            "scenario basis valuation_date:date reserve:money experience_reserve:money ratio:percent",
        ),
        Table(
            "adequacy",
            "Adequacy of each basis",
            "scenario basis opening_ratio:percent first_shortfall:date summed_ratio:percent",
            headline=(),
        ),
        # No projection writes this now. It is the only table of risk in a stored result of version 1.0.
        Table("risk", "Interest risk", f"scenario {OWNER} {_RISK}"),
        Table("risk_by_business", "Interest risk", f"{_BUSINESS} {_RISK} beyond:money", headline=()),
        Table("key_rates", "Key-rate durations", f"{OWNER} term:ordinal duration:number"),
        Table("profit", "Profit by period", _PROFIT),
        Table("profit_summary", "Present value of profits", _PROFIT_SUMMARY, headline=()),
        Table("retained_profit", "Retained profit by period", _PROFIT),
        Table("retained_profit_summary", "Present value of retained profits", _PROFIT_SUMMARY),
        Table("capital", "Capital", "scenario business valuation_date:date capital:money"),
        Table("risk_margin", "Risk margin", "scenario business risk_margin:money stops_at:date", headline=()),
        Table("ceded", "Ceded cash flows", f"{_PERIOD} treaty {_PAID}"),
        REJECTS,
    ),
)
