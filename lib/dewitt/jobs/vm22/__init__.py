"""The principle-based reserve of VM-22: the assets that the covered records need, over many scenarios of interest."""

from dewitt.jobs.kind import JobKind, Total
from dewitt.results.tables import REJECTS, Table

STRATEGIES = COMPANY, GUARDRAIL = "company", "guardrail"

KIND = JobKind(
    name="vm22",
    command="vm22",
    title="VM-22 reserve",
    summary="The principle-based reserve of VM-22, with its exclusion tests and its standard projection.",
    package=__name__,
    sections=("vm22", "assets", "strategy", "segment"),
    is_adopted=lambda config, on: not config.is_before_vm22(on),
    has_dated_terms=True,
    total=Total("summary", "reserve"),
    tables=(
        Table(
            "summary",
            "The VM-22 reserve",
            "entity method formulaic:money company:money guardrail:money reserve:money standard_error:money "
            "aggregation_benefit:money standard_projection:money buffer:money additional_amount:money "
            "strategy records:count surrender_value:money",
            headline=(),
        ),
        Table("scenarios", "Each segment on each scenario", "entity segment strategy scenario needed:money"),
        Table(
            "tests",
            "The exclusion tests",
            "entity test baseline:money largest:money benefits:money ratio:percent passed strategy",
        ),
        Table(
            "exclusion",
            "Reserves on the sixteen scenarios",
            "entity scenario improvement_shift:rate reserve:money",
        ),
        Table(
            "allocation",
            "Each segment's reserve",
            "entity segment scenario present_value:money reserve:money net_spread_adjustment:rate "
            "minimum:money life_factor:factor certain_factor:factor",
        ),
        Table(
            "earned_rates", "Earned rates by month, not rounded", "entity segment month:ordinal rate:factor"
        ),
        Table(
            "segments",
            "What each segment starts with",
            "entity segment records:count formulaic:money surrender_value:money held:money gross_up:factor",
        ),
        Table(
            "outgo",
            "Each segment's outgo by month, not rounded",
            "entity segment month:ordinal benefits:unrounded_money expenses:unrounded_money",
        ),
        REJECTS,
    ),
)
