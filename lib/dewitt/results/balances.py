"""Rows of balances, from published results. The journal, the controls, the statement and the report show them."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.results.lines import LINES
from dewitt.results.result import Result, has_entities
from dewitt.results.schemas import ZERO

KEYS = ["basis", "entity", "block"]
BALANCES = ["gross", "adjustments", "ceded"]
_ABOVE_THE_VALUATION = {"claim_expenses": "gross", "ceded_above_valuation": "ceded"}
"""The columns of GAAP's balances by which the books differ from the valuation, and the balance that each adds to."""


def with_entity(result: Result, table: str = "summary") -> pd.DataFrame:
    """A table with the column `entity`, which is `all` if the result was published without entities."""
    rows = result.table(table)
    return rows if has_entities(result) else rows.assign(entity=ALL)


def totals(
    parts: Iterable[pd.DataFrame], keys: Sequence[str], amounts: Sequence[str], **order: Iterable[str]
) -> pd.DataFrame:
    """Add up the rows of several tables, exactly. A table that lacks one of the amounts adds zero to it.

    The sums are sorted by their keys. `order` may list, for any key, the values that come first.
    """

    def rank(cells: pd.Series) -> pd.Series:
        values = dict.fromkeys([*order.get(str(cells.name), ()), *sorted(cells.unique())])
        return cells.map({value: place for place, value in enumerate(values)})

    columns = [*keys, *amounts]
    filled = [part.reindex(columns=columns, fill_value=ZERO) for part in parts if len(part)]
    rows = pd.concat(filled or [pd.DataFrame(columns=columns)])
    sums = rows.groupby(list(keys), as_index=False, sort=False)[list(amounts)].sum()
    return sums.sort_values(list(keys), key=rank, ignore_index=True)


def valued_rows(valuation: Result) -> list[pd.DataFrame]:
    """By KEYS and cohort: the `gross` reserves, and as `ceded` the credit taken for reinsurance."""
    keys = [*KEYS, "cohort"]
    parts = [with_entity(valuation)[[*keys, "reserve"]].rename(columns={"reserve": "gross"})]
    if "ceded" in valuation.tables:
        parts.append(with_entity(valuation, "ceded").query("kind != 'modco'")[[*keys, "ceded"]])
    return parts


def above_the_valuation(gaap: pd.DataFrame) -> pd.DataFrame:
    """From GAAP's balances: what claim expenses and the treaties' own interest add to `gross` and `ceded`, by KEYS."""
    added = totals([gaap], KEYS, list(_ABOVE_THE_VALUATION)).rename(columns=_ABOVE_THE_VALUATION)
    return added[(added["gross"] != 0) | (added["ceded"] != 0)]


def net_balances(parts: Iterable[pd.DataFrame], keys: Sequence[str], bases: Sequence[str]) -> pd.DataFrame:
    """The BALANCES by these keys, and the `net` reserve that they come to."""
    table = totals(parts, keys, BALANCES, basis=bases)
    return table.assign(net=table["gross"] + table["adjustments"] - table["ceded"])


def in_journal(table: pd.DataFrame) -> pd.DataFrame:
    """Each date's balances say for themselves what the ledger holds. Up to release 1.1.0, that was all of them."""
    return table[table["in_journal"] == "true"] if "in_journal" in table else table


def gross_by_basis(valuation: Result) -> dict[str, Decimal]:
    reserves = valuation.table().groupby("basis")["reserve"].sum()
    return {basis: reserves.get(basis, ZERO) for basis in valuation.about.bases}


def year_to_date(periods: Sequence[pd.DataFrame], keys: list[str], amounts: list[str]) -> pd.DataFrame:
    """Join roll-forwards into one, from the first opening to the last close.

    Where a period does not open at the close before it, as after a restatement, the gap is a correction.
    """
    parts = []
    for place, table in enumerate(periods):
        carried_in = (table["line"] == "opening") & (place > 0)
        carried_out = (table["line"] == "closing") & (place < len(periods) - 1)
        gap = [table[carried_in], negated(table[carried_out], amounts)]
        parts += [
            table[~(carried_in | carried_out)],
            *(each.assign(line="opening_correction") for each in gap),
        ]
    bases = [basis for table in periods for basis in table["basis"].unique()]
    return totals(parts, [*keys, "line"], amounts, basis=bases, line=LINES)


def negated(table: pd.DataFrame, amounts: Iterable[str]) -> pd.DataFrame:
    return table.assign(**{name: [-each for each in table[name]] for name in amounts if name in table})
