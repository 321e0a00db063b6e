"""Write the manual's references for columns, config keys, findings, tables and functions: python -m tests.references"""

import inspect
import json
import re
import textwrap
from functools import partial

import dewitt
from dewitt import building
from dewitt.config import (
    adequacy_settings,
    asset_settings,
    basis_settings,
    close_settings,
    gaap_settings,
    office_settings,
    pricing_settings,
    rbc_settings,
    scenario_settings,
    settings,
    treaty_settings,
    vm22_settings,
)
from dewitt.core.findings import Code
from dewitt.files.changes import ChangeSettings
from dewitt.jobs.registry import JOBS
from dewitt.records.holdings import columns as holdings
from dewitt.records.inforce.columns import COLUMNS
from dewitt.records.inforce.settings import DeferredSettings, InforceSettings, SourceSettings
from dewitt.results.tables import REJECTS
from dewitt.tables.settings import MortalitySettings
from tests.support import ROOT

SECTIONS = {
    "Top level": settings.Settings,
    "`[inforce]`": InforceSettings,
    "`[inforce.deferred]`": DeferredSettings,
    "`[inforce.source.NAME]`": SourceSettings,
    "`[[SECTION.change]]`": ChangeSettings,
    "`[basis.NAME]`": basis_settings.BasisSettings,
    "`[mortality.NAME]`": MortalitySettings,
    "`[projection]`": office_settings.ProjectionSettings,
    "`[projection.new_business]`": office_settings.NewBusinessSettings,
    "`[projection.profit]`": office_settings.ProfitSettings,
    "`[projection.profit.expenses]`": office_settings.ExpenseSettings,
    "`[projection.capital]`": office_settings.CapitalSettings,
    "`[scenario.NAME]`": basis_settings.ScenarioSettings,
    "`[pricing]`": pricing_settings.PricingSettings,
    "`[pricing.rate_sheet]`": pricing_settings.RateSheetSettings,
    "`[pricing.rate_sheet.option.NAME]`": pricing_settings.OptionSettings,
    "`[simulation]`": office_settings.SimulationSettings,
    "`[study]`": office_settings.StudySettings,
    "`[assets]`": asset_settings.AssetSettings,
    "`[strategy.NAME]`": adequacy_settings.StrategySettings,
    "`[[strategy.NAME.buy]]`": adequacy_settings.PurchaseSettings,
    "`[adequacy]`": adequacy_settings.AdequacySettings,
    "`[adequacy.scenarios]`, for a file": scenario_settings.ScenarioFileSettings,
    "`[adequacy.scenarios]`, for a generator": scenario_settings.GeneratorSettings,
    "`[vm22]`": vm22_settings.Vm22Settings,
    "`[treaty.NAME]`": treaty_settings.TreatySettings,
    "`[close]`": close_settings.CloseSettings,
    "`[close.unreported]`": close_settings.UnreportedSettings,
    "`[close.rbc]`": rbc_settings.RbcSettings,
    "`[close.rbc.interest]`": rbc_settings.InterestFactors,
    "`[gaap]`": gaap_settings.GaapSettings,
    "`[report]`": settings.ReportSettings,
    "`[publish]`": settings.PublishSettings,
}


def columns(declared=COLUMNS):
    yield "| Column | Meaning | If empty or absent |\n|---|---|---|"
    for column in declared.values():
        words = (
            f" One of {', '.join(f'`{word}`' for word in column.vocabulary)}."
            if column.kind == "word"
            else ""
        )
        yield f"| `{column.name}` | {column.meaning}{words} | {column.if_empty} |"


def config():
    for title, model in SECTIONS.items():
        shared = InforceSettings.model_fields if model is SourceSettings else {}
        lead = "It takes any key of `[inforce]`, and these.\n\n" if shared else ""
        yield f"\n### {title}\n\n{lead}| Key | Default | Meaning |\n|---|---|---|"
        for name, field in (each for each in model.model_fields.items() if each[0] not in shared):
            default = (
                "required"
                if field.is_required()
                else ""
                if field.default_factory
                or field.default in (None, {}, [])
                or field.default_factory
                or not field.description
                else f"`{json.dumps(field.default)}`"
            )
            if field.description:
                yield f"| `{field.alias or name}` | {default} | {field.description} |"
            else:
                assert f"{name}]`" in str(SECTIONS) or f"{name}.NAME]" in str(SECTIONS), (
                    f"{name} needs a description"
                )


def findings():
    yield "| Code | Kind | Means |\n|---|---|---|"
    yield from (
        f"| `{code.name}` | {code.kind} | {code.meaning} |"
        for code in Code
        if not code.meaning.startswith("In a result of")
    )


ONLY_STORED = {("projection", "risk")}


def tables(job):
    yield "| File | Holds | Columns |\n|---|---|---|"
    for table in JOBS[job].tables:
        if table is not REJECTS and (job, table.name) not in ONLY_STORED:
            columns = (each.partition(":")[0].removesuffix("?") for each in table.schema.split())
            names = ", ".join("the `group_by` columns" if name == "*" else f"`{name}`" for name in columns)
            yield f"| `{table.name}{'/' if table.is_parquet else '.csv'}` | {table.title} | {names} |"


PUBLIC = {
    "Jobs": "run vm22 value rollforward movement adequacy project price simulate study check load value_frame",
    "Closing the books": "close gaap sign diff verify history",
    "Results": "report read_result explain explain_holding explain_segment payment_schedule",
    "Interest": "statutory_rates",
    "Lives": "mortality_rate life_expectancy annuity_value annuity_factors commutation_columns",
    "Tables": "list_tables get_table get_mortality compare_tables build_table fit_trend",
}
FUNCTIONS = {
    title: {name: getattr(dewitt, name) for name in names.split()} for title, names in PUBLIC.items()
}
FUNCTIONS["Steps that build a table"] = {
    f"building.{name}": getattr(building, name) for name in building.__all__
}


def parts_of_docstring(function):
    """Its opening text, each line of Args by the names that it describes, what it returns, and its example."""
    text, *rest = re.split(r"\n\n(Args|Returns|Example):\n", inspect.getdoc(function))
    parts = {name: textwrap.dedent(part) for name, part in zip(rest[::2], rest[1::2], strict=True)}
    arguments = dict(line.split(": ", 1) for line in parts["Args"].replace("\n    ", " ").splitlines())
    return text, arguments, parts.get("Returns"), parts["Example"]


def api():
    for title, functions in FUNCTIONS.items():
        yield f"\n## {title}"
        for name, function in functions.items():
            text, arguments, returns, example = parts_of_docstring(function)
            signature = inspect.signature(function)
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            yield f"\n### {name}\n\n`dewitt.{name}{inspect.Signature(bare)}`\n\n{text}\n"
            yield from (
                f"- `{names.replace(', ', '`, `')}`: {meaning}" for names, meaning in arguments.items()
            )
            yield (f"\n**Returns:** {returns}\n" if returns else "") + f"\n```pycon\n{example}\n```"


def up_to_date(text):
    blocks = {"columns": columns, "config": config, "findings": findings, "api": api}
    blocks |= {"holdings_columns": partial(columns, holdings.COLUMNS)}
    blocks |= {"schedule_columns": partial(columns, holdings.SCHEDULE_COLUMNS)}
    blocks |= {f"{job}_tables": partial(tables, job) for job in JOBS}

    def written(found):
        return f"{found[1]}\n" + "\n".join(blocks[found[2]]()) + "\n\n<!-- end -->"

    return re.sub(r"(<!-- reference: (\w+) -->).*?<!-- end -->", written, text, flags=re.DOTALL)


if __name__ == "__main__":
    for page in (ROOT / "docs").glob("*.md"):
        page.write_text(up_to_date(page.read_text("utf-8")), "utf-8")
