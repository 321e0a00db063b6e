"""A basis: where each record's mortality and interest come from, and the shocks on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from dewitt.bases.curves import Curves
from dewitt.bases.rules import Rules
from dewitt.bases.shocks import Shocks
from dewitt.files.columns import Column
from dewitt.tables.mortality import Mortality


@dataclass(frozen=True, eq=False)
class Basis:
    name: str
    mortality: str | Rules | Column
    interest: float | Rules | Column | Curves
    tables: Mapping[str, Mortality]
    """Every mortality that it may choose, by the name in lower case."""
    age_basis: str
    fractional: str
    shocks: Shocks
    inflation: float | None = None
    vm22_of: str | None = None
    """For a basis that holds the VM-22 reserve: the formulaic one, whose assumptions these are."""

    @property
    def columns(self) -> Iterator[Column]:
        """The in-force columns that it chooses by."""
        for source in (self.mortality, self.interest):
            if isinstance(source, Rules):
                yield from source.columns
            elif isinstance(source, Column):
                yield source

    @property
    def needs_issue_date(self) -> bool:
        return self.age_basis != "exact" or any(each.needs_issue_date for each in self.tables.values())

    @property
    def curves(self) -> list[Curves]:
        """Every curve that it may discount on."""
        if isinstance(self.interest, Rules):
            return list(dict.fromkeys(each for each in self.interest.answers if isinstance(each, Curves)))
        return [self.interest] if isinstance(self.interest, Curves) else []

    def shocked(self, name: str, more: Shocks) -> "Basis":
        shocks = Shocks.model_construct(
            mortality_multiplier=self.shocks.mortality_multiplier * more.mortality_multiplier,
            improvement_shift=self.shocks.improvement_shift + more.improvement_shift,
            interest_shift=self.shocks.interest_shift + more.interest_shift,
            inflation_shift=self.shocks.inflation_shift + more.inflation_shift,
        )
        return replace(self, name=name, shocks=shocks)
