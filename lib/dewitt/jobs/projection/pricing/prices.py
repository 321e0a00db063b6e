"""Each case's price under each scenario, and the tables of those prices."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity import projection as measure
from dewitt.annuity.projection_sums import as_numbers
from dewitt.core.money import to_cents
from dewitt.finance.durations import durations_from
from dewitt.jobs.projection.pricing import PARTS, TABLES
from dewitt.jobs.projection.pricing.cases import Cases, Terms
from dewitt.jobs.projection.pricing.premiums import flows_of, refuse_unreached, solved
from dewitt.jobs.projection.sums import Tables
from dewitt.results.csv_files import LongTable
from dewitt.results.schemas import as_money, as_words

_PRICES, _BUILD_UP = (each.columns for each in TABLES[:2])


def priced(cases: Cases, terms: Terms) -> list[pd.DataFrame]:
    """For each scenario, a row for each case. Money is in cents."""
    tables, names = [], np.array(cases.names, object)
    for scenario in range(len(terms.shape.scenarios)):
        at_sale = as_numbers(cases.by_date[0, :, scenario])
        found = solved(flows_of(cases, terms, scenario), terms, scenario)._asdict()
        figures = {
            "records": at_sale[:, measure.RECORDS].round(6),
            "duration": np.nan_to_num(
                durations_from(as_numbers(cases.risk[:, scenario])).macaulay - cases.wait
            ).round(4)
            + 0.0,
            # What pays nothing and costs nothing, such as a point with a count of 0, has a price of 0.
            "is_reached": found.pop("is_reached") | ((found["benefits"] == 0) & (found["premium"] == 0)),
        }
        amounts = found | {
            "annual_income": at_sale[:, measure.INCOME],
            "best_estimate": at_sale[:, measure.EXPERIENCE_RESERVE],
            "reserve": at_sale[:, measure.RESERVES],
        }
        cents = {name: to_cents(each, names) for name, each in amounts.items()}
        tables.append(pd.DataFrame({"scenario": scenario, "case": names, **figures, **cents}))
    return tables


def price_tables(pieces: Sequence[pd.DataFrame], terms: Terms) -> Tables:
    rows = pd.concat(pieces)
    order = pc.rank(pa.array(rows["case"], pa.string())).to_numpy()
    rows = rows.take(np.lexsort((order, rows["scenario"])))
    base = rows[rows["scenario"] == 0]
    cases = base["case"].tolist()
    refuse_unreached(base["case"][~base["is_reached"]].tolist(), terms)
    base = base.assign(cost_of_capital=base["premium"] - base["benefits"] - base["expenses"] - base["tax"])
    return {
        "prices": LongTable(
            list(_PRICES), [*terms.shape.scenarios, *cases], partial(_prices, rows, cases, terms)
        ),
        "build_up": LongTable(list(_BUILD_UP), cases, partial(_build_up, base, cases)),
    }


def _prices(rows: pd.DataFrame, cases: list[str], terms: Terms) -> Iterator[list[pa.Array]]:
    figures = list(_PRICES.values())[2:]
    for _, own in rows.groupby("scenario"):
        yield [
            as_words(own["scenario"].to_numpy(), terms.shape.scenarios),
            as_words(np.arange(len(cases)), cases),
            *(
                (as_money if each.kind == "money" else pa.array)(own[each.name].to_numpy())
                for each in figures
            ),
        ]


def _build_up(base: pd.DataFrame, cases: list[str]) -> Iterator[list[pa.Array]]:
    case, part = np.indices((len(cases), len(PARTS))).reshape(2, -1)
    yield [as_words(case, cases), as_words(part, PARTS), as_money(base[list(PARTS)].to_numpy().ravel())]
