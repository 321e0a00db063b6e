"""Plan a price. Its experience, reserve, expenses, step and scenarios are those of the projection."""

from collections.abc import Mapping
from dataclasses import replace

from dewitt.annuity.projection_sums import project_group
from dewitt.bases.choice import audits_of, prepare_bases
from dewitt.config.office_settings import NewBusinessSettings
from dewitt.config.pricing_settings import PricingSettings
from dewitt.config.requests import request_for
from dewitt.config.settings import BASE_SCENARIO
from dewitt.core.errors import ConfigError
from dewitt.core.findings import findings_in
from dewitt.files import store
from dewitt.files.locations import join
from dewitt.jobs.common.job import Job, bases_described
from dewitt.jobs.common.plan import Plan, Run, still_to_do
from dewitt.jobs.common.rejects import RejectLimit
from dewitt.jobs.projection.new_business import read_model_points
from dewitt.jobs.projection.plan import deferred_for_sales
from dewitt.jobs.projection.pricing import NAME, TABLES
from dewitt.jobs.projection.pricing.cases import Terms
from dewitt.jobs.projection.pricing.census import CENSUS, day_of_sale, open_census
from dewitt.jobs.projection.pricing.job import ALONE, CensusJob, refuse_long_census, with_points
from dewitt.jobs.projection.pricing.rate_sheet import rate_sheet
from dewitt.jobs.projection.profit import unearned_interest
from dewitt.jobs.projection.sums import MONTHS, Shape
from dewitt.records.inforce.columns import STANDARD
from dewitt.results.folders import tidy
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

_EVERY_LIFE = "Correct them. A price leaves out no life, whatever max_rejects is."


def plan_price(run: Run) -> Plan:
    on = run.config.dates(run.only)[-1]
    config = run.config.at(on)
    pricing, office = config.settings.pricing, config.settings.projection
    if not pricing:
        raise ConfigError(
            f"{config.name} has no [pricing]. Add one, with a target_return and a path of model points."
        )
    if not (office and office.profit):
        raise ConfigError(
            f"{config.name} has no [projection.profit], with a price's reserve, earned rate and expenses. Add one."
        )
    tidy(folder := join(config.output, NAME))
    [target] = still_to_do({on: join(folder, on)}, run.overwrite).values()

    each = [config.bases[office.experience], *config.scenarios.values(), config.bases[office.profit.reserve]]
    bases, scenarios, by = prepare_bases(each, on), config.settings.scenario, pricing.by or ALONE
    shifts = [0.0, *(scenario.interest_shift for scenario in scenarios.values())]
    shape = Shape(on, MONTHS[office.step], [BASE_SCENARIO, *scenarios], shifts, [office.profit.reserve], {})
    terms = Terms(pricing.target_return, office.profit, office.lapse_before_start, shape, bases)
    request = request_for(config, each, [by])
    _refuse_rules_by_amount(pricing, request.named_in)
    # Nothing here is booked, so the records need no entity.
    chosen_by = {*request.named_in, by}
    columns = {
        name: column
        for name, column in request.columns.items()
        if name != request.entity or name in chosen_by | STANDARD.keys()
    }
    settings = request.settings.model_copy(update={"deferred": deferred_for_sales(config, on)})
    sold = replace(request, settings=settings, columns=columns, entity=None)

    details = bases_described(bases) | pricing.model_dump(
        include={"target_return", "by", "rate_sheet"}, exclude_none=True
    )
    details |= office.model_dump(include={"experience", "step", "profit"})
    details |= {"scenarios": shape.scenarios, "bases": shape.reserves, "issue_dates": [str(day_of_sale(on))]}
    limit = RejectLimit(0, target, remedy=_EVERY_LIFE, of=CENSUS)

    def start() -> tuple[Job, list[Source]] | Draft:
        draft = Draft({}, {}, [], details, audits=audits_of(bases))
        if pricing.rate_sheet:
            sheet, findings = rate_sheet(pricing.rate_sheet, terms, sold)
            draft = replace(draft, tables={"rate_sheet": sheet}, findings=findings)
        if pricing.census:
            refuse_long_census(source := open_census(config, pricing.census, sold, on), by)
            return CensusJob(terms, by, limit, draft), [source]
        if pricing.path:
            sales = office.model_copy(
                update={
                    "new_business": NewBusinessSettings(path=pricing.path, years=1).model_copy(
                        update=pricing.layout
                    ),
                    "profit": None,
                }
            )
            # The result's copy of the file keeps the columns that are grouped by.
            grouped = replace(config, settings=config.settings.model_copy(update={"group_by": [by]}))
            if points := read_model_points(grouped, sales, sold, bases, "pricing"):
                draft = with_points(draft, points, terms, by)
        return replace(draft, findings=[*draft.findings, *findings_in(draft.audits)])

    return Plan(
        NAME,
        on,
        target,
        f"Pricing at {on}",
        start,
        config.inputs,
        project_group,
        lambda: store.delete(limit.file),
        findings=list(unearned_interest(scenarios)),
        tables=TABLES,
    )


def _refuse_rules_by_amount(pricing: PricingSettings, chosen_by: Mapping[str, str]) -> None:
    """A price is linear only while no table or rate depends on the amount that is being found."""
    for column in ("premium", *(("payment", "annual_payment") if pricing.rate_sheet else ())):
        if column in chosen_by:
            raise ConfigError(
                f"{chosen_by[column]} chooses by {column}, which a price is to find. "
                "Price on a basis whose rules do without it, such as one that chooses by a column for the band."
            )
