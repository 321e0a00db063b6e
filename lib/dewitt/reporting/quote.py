"""A price's workbooks. Those that are sent out hold only what is bought, and what it costs in the base scenario."""

import io
from collections.abc import Iterator
from datetime import date

import pandas as pd
import pyarrow as pa

from dewitt.config.pricing_settings import OptionSettings
from dewitt.config.settings import Settings
from dewitt.core.errors import counted
from dewitt.files import store
from dewitt.files.locations import file_names, join
from dewitt.jobs.projection.pricing import PARTS
from dewitt.reporting import price_views
from dewitt.reporting.display import View, money_columns
from dewitt.reporting.price_views import SEXES, Pricing, base_of
from dewitt.reporting.scenario_words import percent, scenario_lines
from dewitt.reporting.sheets import book_in
from dewitt.results.csv_files import LongTable
from dewitt.results.writing import Draft

_MOST_LISTED, _MOST_QUOTES = 2_000, 100
_PERIODS = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}


def write_quotes(settings: Settings, on: date, draft: Draft, folder: str) -> dict[str, object]:
    """Gives the manifest's keys for them."""
    long = {
        name: pa.concat_tables(pa.table(piece, names=list(table.columns)) for piece in table.pieces())
        for name, table in draft.tables.items()
        if isinstance(table, LongTable)
    }
    all_cases = _all_cases(long["prices"], long["build_up"]) if long else {}
    tables = price_views.added_up(all_cases) or {
        name: pd.DataFrame(each.to_pydict()) for name, each in long.items()
    }
    tables |= {name: each for name, each in draft.tables.items() if isinstance(each, pd.DataFrame)}
    pricing = Pricing(on, settings, draft.details["issue_dates"], tables)
    to_send = dict(_to_send(pricing))
    for name, content in (to_send | {"internal.xlsx": _internal(pricing)}).items():
        store.write(join(folder, name), content)
    return {"to_send": list(to_send), "all_cases": all_cases}


def _all_cases(prices: pa.Table, build_up: pa.Table) -> dict[str, list[dict[str, object]]]:
    """Their sums as one case, if there are too many to list."""
    if (cases := len(build_up) // len(PARTS)) <= _MOST_LISTED:
        return {}

    def summed(table: pa.Table, key: str, *figures: str) -> list[dict[str, object]]:
        sums = table.group_by(key, use_threads=False).aggregate([(name, "sum") for name in figures])
        return [
            {"case": f"All {cases:,}", **{name.removesuffix("_sum"): cell for name, cell in row.items()}}
            for row in sums.to_pylist()
        ]

    figures = ("records", "annual_income", "premium", "best_estimate", "reserve", "strain")
    return {"prices": summed(prices, "scenario", *figures), "build_up": summed(build_up, "part", "amount")}


def _to_send(pricing: Pricing) -> Iterator[tuple[str, bytes]]:
    if "prices" in pricing.tables:
        rows = base_of(pricing.tables["prices"])[["case", "records", "annual_income", "premium"]]
        yield "quote.xlsx", _workbook(pricing, "Quote", [_quote(pricing, rows)])
        # Cases may be different buyers, who must not see each other's prices.
        if pricing.asked.by not in (None, "contract_id") and 1 < len(rows) <= _MOST_QUOTES:
            for case, name in file_names("quote", rows["case"], "xlsx").items():
                yield name, _workbook(pricing, "Quote", [_quote(pricing, rows[rows["case"] == case])])
    if sheet := pricing.asked.rate_sheet:
        views = [_rates(pricing, name, option) for name, option in sheet.option.items()]
        yield "rate-sheet.xlsx", _workbook(pricing, "Annuity rates", views)


def _workbook(pricing: Pricing, name: str, views: list[View], note: str = "") -> bytes:
    house = pricing.settings.report
    words = f"Priced at {pricing.date}." + (f" Amounts in {house.currency}." if house.currency else "")
    with book_in(content := io.BytesIO()) as book:
        book.add_views(name, ": ".join(filter(None, [house.company, name])), f"{words} {note}".strip(), views)
    return content.getvalue()


def _internal(pricing: Pricing) -> bytes:
    views = [view for view in price_views.in_short(pricing) if view.rows]
    lines = [[f"{name}: {line}."] for name, line in scenario_lines(pricing.settings).items()]
    views += [View("The scenarios", [("", "text")], lines)] if pricing.settings.scenario else []
    return _workbook(pricing, "Not to be sent out", views, "These are the insurer's own figures.")


def _quote(pricing: Pricing, rows: pd.DataFrame) -> View:
    due = pricing.issue_dates[0] if len(pricing.issue_dates) == 1 else "the issue date that was asked for"
    note = (
        f"Each premium is a single payment, due on {due}. It buys the benefits as they were given to us, "
        "and changes if they do. The yearly income includes pensions that have yet to start."
    )
    columns = [
        (pricing.case_heading, "text"),
        ("Annuities", "count"),
        *money_columns("Yearly income", "Single premium"),
    ]
    view = View("The premium", columns, rows.to_numpy().tolist(), note=note)
    return view.with_total() if len(rows) > 1 else view


def _rates(pricing: Pricing, name: str, option: OptionSettings) -> View:
    sheet, period = base_of(pricing.tables["rate_sheet"]), _PERIODS[option.frequency]
    figures = {"annual_income": "year"} | ({"payment": period} if option.frequency > 1 else {})
    table = sheet[sheet["option"] == name].pivot(index="age", columns="sex", values=list(figures))
    pairs = [(figure, sex) for figure in figures for sex in SEXES]
    columns = [
        ("Age", "text"),
        *money_columns(*(f"{SEXES[sex]}, a {figures[figure]}" for figure, sex in pairs)),
    ]
    title = f"{name}: income {price_views.for_the_premium(pricing)}"
    return View(title, columns, list(table[pairs].itertuples(name=None)), note=" ".join(_terms(option)))


def _terms(option: OptionSettings) -> Iterator[str]:
    wait = 12 // option.frequency if option.first_payment_months is None else option.first_payment_months
    start = f"{counted(wait, 'month')} after the purchase" if wait else "the day of purchase"
    yield f"Paid each {_PERIODS[option.frequency]} for life, from {start}. Ages are exact, at the purchase."
    if option.certain_months:
        yield f"Payments are guaranteed for {counted(option.certain_months, 'month')}."
    if option.cola_rate:
        yield f"The income starts as shown, and rises by {percent(option.cola_rate)} a year."
    if option.survivor_fraction:
        gap = option.husband_older_by
        ages = f"{counted(abs(gap), 'year')} {'older' if gap > 0 else 'younger'}" if gap else "the same age"
        yield (
            f"After the annuitant's death, {percent(option.survivor_fraction)} goes on to a spouse of the other sex. "
            f"The husband is taken to be {ages}."
        )
