"""A price as the tables that the insurer reads. None of these may be sent out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import pandas as pd

from dewitt.config.pricing_settings import PricingSettings
from dewitt.config.settings import Settings
from dewitt.core.errors import listed
from dewitt.jobs.common.settling import stored_settings
from dewitt.jobs.projection.pricing import PARTS, TABLES
from dewitt.reporting.display import View, money_columns
from dewitt.reporting.profit_views import terms
from dewitt.reporting.scenario_words import percent
from dewitt.reporting.views import view_of
from dewitt.results.result import Result
from dewitt.results.tables import heading_of

SEXES = {"M": "Male", "F": "Female"}
_PRICES = TABLES[0]


@dataclass(frozen=True)
class Pricing:
    date: date
    settings: Settings
    """As they stand at that date."""
    issue_dates: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    """Where there are too many cases to list, they are added up into one."""
    edited: Sequence[str] = ()
    """The inputs that have been edited since."""

    @property
    def asked(self) -> PricingSettings:
        assert self.settings.pricing
        return self.settings.pricing

    @property
    def case_heading(self) -> str:
        return heading_of(self.asked.by or "contract")


def added_up(rows: Mapping[str, list[dict[str, object]]]) -> dict[str, pd.DataFrame]:
    """The tables that a manifest keeps under `all_cases`, where money is text."""
    tables = {}
    for table in (each for each in TABLES if each.name in rows):
        frame = pd.DataFrame(rows[table.name], columns=list(table.columns))
        money = [name for name, column in table.columns.items() if column.kind == "money"]
        tables[table.name] = frame.assign(**{name: frame[name].map(Decimal) for name in money})
    return tables


def pricing_of(result: Result) -> Pricing:
    tables = added_up(result.about.all_cases)
    tables |= {name: result.table(name) for name in result.tables if name not in tables}
    return Pricing(result.date, stored_settings(result).at(result.date), result.about.issue_dates, tables)


def base_of(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["scenario"] == "base"]


def verdict(pricing: Pricing) -> str:
    words = f"Priced on the assumptions of {pricing.date}, for a return of {percent(pricing.asked.target_return)}."
    if pricing.edited:
        words += (
            f" These prices may be out of date, because of an edit to {listed(pricing.edited, 3)}."
            " To redo them, use dewitt price with --overwrite."
        )
    return words


def prices(pricing: Pricing) -> View:
    """A single contract's income is a cell of its record, which no report quotes."""
    rows = base_of(pricing.tables["prices"]).drop(columns="scenario")
    rows = rows if pricing.asked.by else rows.drop(columns="annual_income")
    office = pricing.settings.projection
    assert office and office.profit
    note = (
        f"Each premium earns {percent(pricing.asked.target_return)} on the distributable earnings, before "
        f"reinsurance. {terms(office.profit.model_dump())} The strain is the deepest running loss before tax."
    )
    headers = {"case": (pricing.case_heading, "text"), "duration": ("Duration in years", "number")}
    return _totalled(view_of(_PRICES, rows, "Prices", note, **headers))


def _totalled(view: View) -> View:
    return (view.with_total(but="Strain") if len(view.rows) > 1 else view).exact()


def build_up(pricing: Pricing) -> View:
    parts = pricing.tables["build_up"].pivot(index="case", columns="part", values="amount")[list(PARTS)]
    rows = [[case, *amounts, sum(amounts)] for case, *amounts in parts.itertuples(name=None)]
    columns = [(pricing.case_heading, "text"), *money_columns(*map(heading_of, PARTS), "Premium")]
    note = "Present values at the earned rate. The cost of capital is what the target return needs beyond that rate."
    return _totalled(View("What the premium is made of", columns, rows, note=note))


def scenarios(pricing: Pricing) -> View:
    totals = pricing.tables["prices"].groupby("scenario", sort=False)["premium"].sum()
    base = totals["base"]
    rows = [
        [name, total, total - base, float((total - base) / base) if base else None]
        for name, total in totals.items()
    ]
    columns = [("Scenario", "text"), *money_columns("Premium", "Change"), ("Change %", "rate")]
    note = "What all the cases together would have to pay, to earn the target in that scenario."
    return View("The premium under each scenario", columns, rows, note=note).exact()


def for_the_premium(pricing: Pricing) -> str:
    return f"for a premium of {pricing.tables['rate_sheet']['premium'].iloc[0]:,}".removesuffix(".00")


def incomes(pricing: Pricing) -> View:
    sheet = base_of(pricing.tables["rate_sheet"])
    table = sheet.set_index(["option", "age", "sex"])["annual_income"]
    rows = [
        [option, age, *(table[option, age, sex] for sex in SEXES)]
        for option, age in sheet[["option", "age"]].drop_duplicates().itertuples(index=False)
    ]
    columns = [("Option", "text"), ("Age", "text"), *money_columns(*SEXES.values())]
    return View(f"Yearly income {for_the_premium(pricing)}", columns, rows).exact()


def income_scenarios(pricing: Pricing) -> View:
    sheet = pricing.tables["rate_sheet"]
    base, rows = base_of(sheet)["annual_income"].to_numpy(float), []
    for name, own in sheet[sheet["scenario"] != "base"].groupby("scenario", sort=False):
        changes = pd.Series(own["annual_income"].to_numpy(float)) / base - 1
        rows.append([name, changes.min(), changes.max()])
    columns = [("Scenario", "text"), ("From", "rate"), ("To", "rate")]
    note = "The range over the rate sheet's options, sexes and ages."
    return View("The change in that income under each scenario", columns, rows, note=note)


def in_short(pricing: Pricing) -> Iterator[View]:
    """For the terminal and a sheet."""
    if "prices" in pricing.tables:
        yield from (prices(pricing), build_up(pricing), scenarios(pricing))
    if "rate_sheet" in pricing.tables:
        yield from (incomes(pricing), income_scenarios(pricing))
