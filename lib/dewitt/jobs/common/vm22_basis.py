"""The bases that hold the VM-22 reserve: which published result they take it from, and each record's cents on them."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from dewitt.bases.choice import Bases
from dewitt.config.dated import DatedConfig
from dewitt.core.arrays import Ints, Mask
from dewitt.core.errors import DataError
from dewitt.files.locations import join
from dewitt.jobs.common.allocation import Allocation, Shares, allocation_of, shares_of
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.outgo import Owner
from dewitt.jobs.common.staleness import stale_findings
from dewitt.records.inforce.batch import InforceBatch
from dewitt.results.integrity import differences
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result, published

JOB = "vm22"


class Held(NamedTuple):
    """Of the valued records of a batch."""

    cents: Ints
    covered: Mask
    shares: dict[Owner, Shares]
    """Empty where the covered records keep their formulaic reserves."""


@dataclass(frozen=True)
class Vm22Basis:
    """At one date. It travels to every task."""

    names: list[str]
    dependants: list[str]
    """Those, and the tax bases that are worked out from them."""
    allocation: Allocation
    result: Result | None
    lacking: str
    """With no result: why there is none to use, and what to do. Only a covered record needs one."""

    def held(
        self, batch: InforceBatch, valued: Valued, bases: Bases, formulaic: Ints, is_trial: bool = False
    ) -> Held:
        """With no result, a trial gives the formulaic cents. Its caller must not show them for a covered record."""
        covered = self._covered(valued, bases.on)
        if self.result is None:
            if not is_trial:
                self.refuse_covered(valued, bases.on)
            return Held(formulaic, covered, {})
        # A roll-forward also has the records that have ended, and those take no share.
        live, cents = np.flatnonzero(valued.in_force), formulaic.copy()
        in_force = valued if valued.in_force.all() else valued.take(live)
        shares = shares_of(self.allocation, batch, in_force, bases, formulaic[live])
        shares = {owner: each._replace(rows=live[each.rows]) for owner, each in shares.items()}
        for each in shares.values():
            cents[each.rows] = each.cents
        return Held(cents, covered, shares)

    def _covered(self, valued: Valued, on: date) -> Mask:
        return self.allocation.covers(valued.records, on) & valued.in_force

    def refuse_covered(self, valued: Valued, on: date) -> None:
        if len(ids := valued.records["contract_id"][self._covered(valued, on)]):
            raise DataError(
                f"basis.{self.names[0]} needs the VM-22 reserve at {on}, which covers contract {ids.min()}. "
                f"{self.lacking}"
            )

    def described(self) -> dict[str, object]:
        """For the manifest, by which a result goes stale once the VM-22 result is replaced."""
        result = self.result
        return {"results": {f"{JOB}/{result.date}": result.about.created}} if result else {}


def vm22_basis(config: DatedConfig, result: Result | None, lacking: str) -> Vm22Basis | None:
    """None if no basis holds the reserve."""
    if not (names := list(config.vm22_bases)):
        return None
    taxes = [name for name, tax in config.taxes.items() if tax.of in names or tax.cap in names]
    return Vm22Basis(names, names + taxes, allocation_of(config, result), result, lacking)


def current_vm22(config: DatedConfig, on: date) -> Vm22Basis | None:
    """It has the date's published result only if that is whole, and was made from today's inputs."""
    if not config.vm22_bases:
        return None
    if (result := published(join(config.output, JOB)).get(on)) is None:
        lacking = f"None is published. Give that date's holdings and scenarios, and use dewitt vm22 with --date {on}."
    elif altered := differences(result):
        lacking = f"{altered[0]}. Restore it, or use dewitt vm22 with {how_to_redo(config.output, on)}."
    else:
        stale = stale_findings(config.file, config.settings, config.output, [result], True, config.inforce)
        lacking = " ".join(each.message for each in stale)
    return vm22_basis(config, None if lacking else result, lacking)


def created_by(user: Result) -> str | None:
    """When the VM-22 result that a valuation shared out was created. None if it needed none."""
    return user.about.results.get(f"{JOB}/{user.date}")
