"""How a contract's tax reserve follows from its reserves, by Internal Revenue Code section 807(d)(1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pandas as pd

from dewitt.bases.measures import TAX_SHARE, TaxBasis, depends_on_a_life
from dewitt.core.arrays import Ints
from dewitt.core.money import from_cents, to_cents
from dewitt.jobs.common.classify import Valued
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.columns import SURRENDER_VALUE

LIFE_SHARE = Decimal(TAX_SHARE).scaleb(-4)


@dataclass(frozen=True, eq=False)
class TaxWorking:
    """The test is of the whole contract, and its result is then shared among the rows."""

    of: str
    """The basis whose reserve is reduced."""
    cap: str
    """The basis whose reserve it may not exceed."""
    rows: pd.DataFrame
    """For each valued row: its `benefit_id`, `reserve`, whether it `depends_on_a_life`, and its `tax_reserve`."""
    surrender_value: Decimal
    cap_reserve: Decimal

    @property
    def steps(self) -> pd.DataFrame:
        """Each `step` of the test, with its `amount`. The last is the tax reserve."""
        on_a_life = self.rows["depends_on_a_life"]
        life, certain = (sum(self.rows["reserve"][rows], Decimal("0.00")) for rows in (on_a_life, ~on_a_life))
        reduced = (LIFE_SHARE * life).quantize(Decimal("0.01"), ROUND_HALF_UP)
        steps = {
            f"Reserve on {self.of} that depends on a life": life,
            f"{LIFE_SHARE:.2%} of that": reduced,
            f"Plus the reserve on {self.of} that is certain": certain,
            "But at least the surrender value": self.surrender_value,
            f"And at most the reserve on {self.cap}": self.cap_reserve,
            "Tax reserve": min(self.cap_reserve, max(self.surrender_value, reduced + certain)),
        }
        return pd.DataFrame(steps.items(), columns=["step", "amount"])


def tax_working(
    name: str, tax: TaxBasis, batch: InforceBatch, valued: Valued, cents: Mapping[str, Ints]
) -> TaxWorking:
    """The batch is one contract. `cents` has its valued rows' reserves on every basis, this one included."""
    stated = np.nan_to_num(batch.records[SURRENDER_VALUE.name].to_numpy()) * ~batch.rejected
    stated = to_cents(stated, batch.records["contract_id"])
    is_per_contract = batch.layout.request.settings.surrender_value_per == "contract"
    surrender_value = stated.max() if is_per_contract else stated[valued.records.index].sum()
    rows = {
        "benefit_id": valued.records["benefit_id"].to_numpy(object, na_value=None),
        "reserve": list(map(from_cents, cents[tax.of])),
        "depends_on_a_life": depends_on_a_life(valued.parts),
        "tax_reserve": list(map(from_cents, cents[name])),
    }
    return TaxWorking(
        tax.of, tax.cap, pd.DataFrame(rows), from_cents(surrender_value), from_cents(cents[tax.cap].sum())
    )
