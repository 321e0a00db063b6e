"""How a covered record's share of the VM-22 reserve follows from the present value of its benefits."""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pandas as pd

from dewitt.bases.choice import Bases
from dewitt.core.money import from_cents
from dewitt.jobs.common.allocation import Shares
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.outgo import name_of
from dewitt.jobs.common.vm22_basis import Held, Vm22Basis
from dewitt.jobs.explain.working import Working, working_of


@dataclass(frozen=True, eq=False)
class Share:
    """One record's. Only its `reserve` is rounded."""

    title: str
    of_record: Shares

    @property
    def reserve(self) -> Decimal:
        return from_cents(self.of_record.cents[0])

    @property
    def steps(self) -> pd.DataFrame:
        """Each `step`, with its `amount` and its `kind`. The last is the reserve."""
        one = self.of_record
        whose = "that depends on a life" if one.on_a_life[0] else "that is certain"
        rows = [
            ("Present value on the earned rates", one.present_value[0], "money"),
            ("Surrender value", one.surrender_value[0], "money"),
            ("Minimum, the greater of the two", one.minimum[0], "money"),
            (f"The segment's factor for a record {whose}", one.factor[0], "fine"),
            ("Share, and at least the surrender value", float(self.reserve), "money"),
        ]
        return pd.DataFrame(rows, columns=["step", "amount", "kind"])


def held_working(
    vm22: Vm22Basis, held: Held, valued: Valued, row: int, bases: Bases
) -> tuple[Working, Share | None]:
    """A record with no share is worked on the formulaic basis."""
    allocation = vm22.allocation
    for owner, shares in held.shares.items():
        if len(at := np.flatnonzero(shares.rows == row)):
            place = bases.names.index(allocation.experience)
            working = working_of(valued, row, bases, place, shares.sharing.curve)
            whose = name_of(owner)[0].lower() + name_of(owner)[1:]
            chosen = {"VM-22": f"it is covered, so its benefits are those of {allocation.experience}"}
            chosen |= working.chosen | {"interest": f"the curve that {whose} earned"}
            chosen.pop("interest_shift", None)
            value = np.array([working.payments["value"].sum()])
            one = Shares(at, value, shares.surrender_value[at], shares.on_a_life[at], shares.sharing)
            return replace(working, chosen=chosen), Share(f"Share of the VM-22 reserve of {whose}", one)
    working = working_of(valued, row, bases, bases.names.index(allocation.formulaic))
    why = "the method is excluded" if held.covered[row] else "it is not covered"
    chosen = {"VM-22": f"{why}, so its reserve is that on {allocation.formulaic}"} | working.chosen
    return replace(working, chosen=chosen), None
