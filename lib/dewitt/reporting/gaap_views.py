"""The GAAP disclosure as filings print it: a row for each line, and a column for each block."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.core.errors import counted
from dewitt.reporting.display import View, money_columns
from dewitt.reporting.views import declared, summed_view
from dewitt.results.balances import totals
from dewitt.results.lines import BENEFIT_LINES, DEFERRED_PROFIT_LINES
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_BENEFITS = ("opening", "opening_locked", "assumption_changes", "actual_variances", "adjusted")
"""These lines come first, in the order of a filing."""
_ROWS = {
    **{line: BENEFIT_LINES.get(line, "Adjusted opening balance") for line in (*_BENEFITS, *BENEFIT_LINES)},
    "opening": "Opening balance at current rates",
    "less_recoverable": "Reinsurance recoverable, at current rates",
    "net_liability": "Net liability, after reinsurance",
    **{f"deferred_profit_{line}": label for line, label in DEFERRED_PROFIT_LINES.items()},
    "premiums": "Premiums",
    "loss_at_issue": "Losses at issue",
    "loss": "Benefits above premiums, in cohorts with a loss",
    "loss_cohort_reserve": "Liability of those cohorts, at the locked-in rates",
    "undiscounted_benefits": "Undiscounted expected future benefits",
    "investment_contracts": "Investment contracts",
}
IN_THE_BOOKS = "US GAAP in the books"
_BOOKS = {
    "closing_locked": "Liability at the locked-in rates",
    "investment_contracts": "Investment contracts",
    "gross": "Gross, as booked",
    "claim_expenses": "Of which claim expenses, which the valuation lacks",
    "ceded_locked": "Recoverable at the locked-in rates",
    "ceded_investment_contracts": "Investment contracts ceded",
    "ceded": "Ceded, as booked",
    "ceded_above_valuation": "Of which above the valuation's credit",
    "aoci": "AOCI on the liability",
    "less_ceded_aoci": "AOCI on the recoverable",
    "net_aoci": "Net AOCI",
}
_MEANS = {
    "duration": ("Weighted-average duration, in years", "{:.1f}"),
    "locked_rate": ("Weighted-average locked-in rate", "{:.2%}"),
    "current_rate": ("Weighted-average current rate", "{:.2%}"),
}
_SUBTOTALS = ("adjusted", "closing_locked", "closing", "net_liability", "deferred_profit_closing")
_BOOKED = ("gross", "ceded", "net_aoci")
_BRIDGE = (
    ("Liability at the locked-in rates", "closing_locked", 1),
    ("Effect of current discount rates, taken to AOCI", "discount_rate_changes", 1),
    ("Liability for future policy benefits", None, 0),
    ("Deferred profit liability", "deferred_profit_closing", 1),
    ("Investment contracts", "investment_contracts", 1),
    ("Adjustments", "amount", 1),
    ("Liabilities on the balance sheet", None, 0),
    ("Reinsurance recoverable, at current rates", "recoverable", -1),
    ("Investment contracts ceded", "ceded_investment_contracts", -1),
    ("Adjustments ceded", "ceded", -1),
    ("Net of reinsurance", None, 0),
)
"""Each line's label, its column and its sign. One with no column is the sum so far."""
_DAYS_IN_A_MONTH = 365.25 / 12
_HEADLINE = ("locked", "current", "aoci", "deferred_profit", "loss", "ceded_aoci")


def period_of(gaap: Result) -> str:
    """The disclosure is for the year to date, and so opens at the last date of an earlier year, or at the first."""
    days = [date.fromisoformat(name[5:]) for name in gaap.about.results if name.startswith("gaap/")]
    if not days:
        return f"at {gaap.date}, its first date"
    opening = max((day for day in days if day.year < gaap.date.year), default=min(days))
    months = round((gaap.date - opening).days / _DAYS_IN_A_MONTH)
    length = "year" if months == 12 else counted(months, "month") if months > 1 else "period"
    return f"for the {length} from {opening} to {gaap.date}"


def bridge(gaap: Result, close: Result | None) -> View:
    """From the liability at the locked-in rates to the balance sheet, with a column for each entity."""
    table, basis = gaap.table("disclosure"), gaap.about.locked
    amounts = table.drop(columns=["valuation_date", "block", *_MEANS]).groupby("entity").sum()
    if close:
        adjusted = close.table("adjustments")
        sums = totals([adjusted[adjusted["basis"] == basis]], ["entity"], ["amount", "ceded"]).set_index(
            "entity"
        )
        amounts = amounts.join(sums.reindex(amounts.index, fill_value=ZERO))
    lines: list[tuple[str, pd.Series]] = []
    subtotals, level = [], pd.Series(ZERO, amounts.index)
    for label, name, sign in _BRIDGE:
        if name is None:
            subtotals.append(len(lines))
            lines.append((label, level))
        elif name in amounts:
            lines.append((label, step := sign * amounts[name] + ZERO))
            level = level + step
    entities = [] if len(amounts) == 1 else list(amounts.index)
    rows = [[label, *each[entities], sum(each, ZERO)] for label, each in lines]
    note = (
        f"The net reserve on {basis}, under Balances, is at the locked-in rates and has no deferred profit. "
        "Less the net AOCI, and with the deferred profit, it comes to the last line. All is before tax"
    )
    note += "." if close else ", and before adjustments, since the date is not closed."
    if "recoverable" not in amounts:  # a result of release 1.1.0 has no reinsurance
        rows, note = rows[: subtotals[1] + 1], "Before tax and reinsurance."
    columns = [("Line", "text"), *money_columns(*entities, "Total")]
    return View(
        f"From the locked-in liability to the balance sheet at {gaap.date}",
        columns,
        rows,
        True,
        note,
        subtotals,
    )


def disclosures(gaap: Result) -> Iterator[View]:
    """For each entity, its disclosure, and then how that comes to the balances that are booked."""
    table = gaap.table("disclosure")
    table["adjusted"] = table["opening_locked"] + table["assumption_changes"] + table["actual_variances"]
    if has_reinsurance := "recoverable" in table:  # a result of release 1.1.0 has not
        table = table.assign(
            less_recoverable=ZERO - table["recoverable"],
            gross=table["closing_locked"] + table["investment_contracts"],
            ceded=table["ceded_locked"] + table["ceded_investment_contracts"],
            aoci=ZERO - table["discount_rate_changes"],
            less_ceded_aoci=ZERO - table["ceded_aoci"],
            net_aoci=ZERO - table["discount_rate_changes"] - table["ceded_aoci"],
        )
    for entity, blocks in table.groupby("entity"):
        whose = "" if entity == ALL else f", {entity}"
        view = _by_block(f"US GAAP {period_of(gaap)}{whose}", _ROWS, blocks, _SUBTOTALS)
        note = (
            "Before tax and adjustments." if has_reinsurance else "Before tax, adjustments and reinsurance."
        )
        yield replace(view, rows=[*view.rows, *_means(blocks)], note=note)
        if has_reinsurance:
            view = _by_block(f"{IN_THE_BOOKS} at {gaap.date}{whose}", _BOOKS, blocks, _BOOKED)
            yield replace(view, note=f"{note} A gain in AOCI is positive.")


def _by_block(title: str, labels: Mapping[str, str], blocks: pd.DataFrame, subtotals: Sequence[str]) -> View:
    names = [name for name in labels if name in blocks]
    return View(
        title,
        [("Line", "text"), *money_columns(*blocks["block"], "Total")],
        [[labels[name], *blocks[name], sum(blocks[name])] for name in names],
        subtotals=[place for place, name in enumerate(names) if name in subtotals],
    )


def _means(blocks: pd.DataFrame) -> Iterator[list[str]]:
    weights = blocks["closing_locked"].astype(float)
    for name, (label, spelling) in _MEANS.items():
        means = [*blocks[name], (blocks[name] * weights).sum() / weights.sum() if weights.sum() else None]
        yield [label, *("" if pd.isna(mean) else spelling.format(mean) for mean in means)]


def in_short(gaap: Result) -> View:
    rows = gaap.table("cohorts").filter(["entity", "block", *_HEADLINE])
    return summed_view(declared("gaap", "cohorts"), rows, ["entity", "block"], f"US GAAP at {gaap.date}")
