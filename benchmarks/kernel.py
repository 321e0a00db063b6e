"""The kernel against a plain Numba loop over payments, and against heavylight. The answers must be equal.

Then a simulation against the kernel.
"""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, process_time
from typing import Any

import heavylight
import numpy as np
from numba import njit

import dewitt
from benchmarks.plain_book import plain_extract
from benchmarks.targets import Target, show
from dewitt.annuity import payments
from dewitt.annuity.assumptions import Assumptions, Grid, assume, build_grid, lives_assumed
from dewitt.annuity.contracts import Contracts, contracts_at, in_force_and_income
from dewitt.annuity.kernel import contract_reserves
from dewitt.annuity.life_rates import FIRST_BIRTH_YEAR
from dewitt.annuity.states import payment_coefficients, weighed
from dewitt.core.arrays import Floats
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.sources.file import in_memory
from dewitt.sources.reader import open_files, read_whole
from dewitt.sources.sample import QUARTER_ENDS
from dewitt.tables.catalogue import load_mortality


def sample(size: int) -> tuple[Contracts, Assumptions, Grid]:
    """The sample's records in force, each with a rate of its own."""
    on, request = QUARTER_ENDS[-1], InforceRequest(InforceSettings(path="sample", payment_after_death="full"))
    file = in_memory("sample", plain_extract(np.arange(size), 1, on).to_csv(index=False).encode())
    raw, source = read_whole(open_files(file.name, [file], request, on))
    records = checked(raw, source.reading, on).sound()
    grid, contracts = build_grid([load_mortality("iar-2012")], on), contracts_at(records, on, on)
    live = in_force_and_income(contracts)[0]
    return (
        contracts[live],
        assume(records, lives_assumed(records, "exact"), grid, 0, np.linspace(0.02, 0.08, len(records)))[
            live
        ],
        grid,
    )


@njit(error_model="numpy", _nrt=False)
def _payment_by_payment(contract: Any, basis: Any, grid: Grid, work: Floats) -> float:
    x, y = payments.lives_of(contract, basis, grid, contract.now, work, contract.alive, contract.joint_alive)
    g, last_day = payments.chance_of_vesting(contract, x), max(payments.last_day(x), payments.last_day(y))
    balance = contract.balance if contract.due <= contract.last_refund else 0.0
    k = contract.due if balance else max(contract.due, 0)
    day, amount = contract.start + k * contract.step, payments.amount_of(contract, max(k, 0))
    v, v_step = (1 + basis.rate) ** ((contract.now - day) / 360), (1 + basis.rate) ** (-contract.step / 360)
    on = payment_coefficients(contract)
    value, pending = 0.0, payments.refund_pending(contract, x, y, contract.now)
    while k < contract.count and (day < last_day + contract.step or k <= contract.guaranteed):
        if balance > 0 and k <= contract.last_refund:
            still = payments.refund_pending(contract, x, y, day)
            value, pending = value + balance * (pending - still) * v, still
        if k >= 0:
            sure = amount if k < contract.guaranteed else contract.part if k == contract.guaranteed else 0.0
            weight = weighed(on, payments.survival(x, day), payments.survival(y, day), g)
            value += (g * sure + weight * (amount - sure)) * v
            balance -= amount
            if (contract.phase + (k + 1) * contract.step) % 360 < contract.step:
                amount *= contract.growth
        k, day, v = k + 1, day + contract.step, v * v_step
    return value


@njit
def plain_loop(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    reserves, work = np.empty(len(contracts)), np.zeros((2, payments.LONGEST_LIFE))
    for index in range(len(contracts)):
        reserves[index] = _payment_by_payment(contracts[index], bases[index], grid, work)
    return reserves


class LifeAnnuities(heavylight.LightModel):
    """Level monthly life annuities in payment, vectorised over the records. `t` counts payments from the next."""

    def __init__(self, contracts: Contracts, bases: Assumptions, grid: Grid) -> None:
        self.wait = contracts["start"] + 30 * contracts["due"] - contracts["now"]
        self.days_old = contracts["now"] - bases["birth"]
        self.payment = contracts["amount"].copy()
        self.rate = bases["rate"].copy()
        self.rates = grid.rates[0]
        self.sex = contracts["sex"].copy()
        self.born = bases["birth"] // 360 - FIRST_BIRTH_YEAR
        self.monthly_discount = (1 + self.rate) ** (-1 / 12)
        super().__init__()

    def age_in_days(self, t: int) -> Any:
        return self.days_old if t < 0 else self.days_old + self.wait + 30 * t

    def age(self, t: int) -> Any:
        return self.age_in_days(t) // 360

    def q(self, t: int) -> Any:
        return self.rates[self.sex, self.born, np.minimum(self.age(t), 120)]

    def at_birthday(self, t: int) -> Any:
        if t < 0:
            return 1 / (1 - self.days_old % 360 / 360 * self.q(t))
        return self.at_birthday(t - 1) * (1 - self.q(t - 1) * (self.age(t) > self.age(t - 1)))

    def discount(self, t: int) -> Any:
        return (
            (1 + self.rate) ** (-self.wait / 360) if t <= 0 else self.discount(t - 1) * self.monthly_discount
        )

    def value(self, t: int) -> Any:
        alive = self.at_birthday(t) * (1 - (self.age_in_days(t) - 360 * self.age(t)) / 360 * self.q(t))
        return self.payment * alive * self.discount(t)


def with_heavylight(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """In batches that stay in the processor's cache, each run only until its youngest life is dead."""
    parts = []
    for start in range(0, len(contracts), 5000):
        model = LifeAnnuities(contracts[start : start + 5000], bases[start : start + 5000], grid)
        parts.append(sum(model.value(t) for t in range((121 * 360 - model.days_old.min()) // 30 + 1)))
    return np.concatenate(parts)


def against(
    name: str,
    rival: Callable[..., Floats],
    least: float,
    contracts: Contracts,
    bases: Assumptions,
    grid: Grid,
) -> Target:
    def timed(method: Callable[..., Floats]) -> float:
        began = process_time()
        method(contracts, bases, grid)
        return process_time() - began

    answers = [method(contracts, bases, grid) for method in (rival, contract_reserves)]
    # In turns, so that a slow second of the machine's cannot fall on every run of one of them.
    seconds = np.min([(timed(rival), timed(contract_reserves)) for _ in range(7)], axis=0)
    np.testing.assert_allclose(answers[1], answers[0], rtol=1e-10)
    print(
        f"{len(contracts) / seconds[1]:,.0f} records a CPU-second in the kernel, "
        f"{len(contracts) / seconds[0]:,.0f} in {name}"
    )
    return Target(f"kernel's speed over {name}", seconds[0] / seconds[1], least=least)


def simulation(records: int = 100_000, paths: int = 1000) -> Target:
    """The whole job, from reading the file to publishing, against as many passes of the kernel alone."""
    contracts, bases, grid = sample(records)
    began = process_time()
    for _ in range(paths // 10):
        contract_reserves(contracts, bases, grid)
    bare = 10 * (process_time() - began)
    with TemporaryDirectory() as folder:
        extract = plain_extract(np.arange(records), 1, QUARTER_ENDS[-1])
        extract.to_parquet(f"{folder}/book.parquet")
        config = {
            "valuation_dates": QUARTER_ENDS[-1:],
            "output": f"{folder}/out",
            "inforce": {"path": f"{folder}/book.parquet", "payment_after_death": "full"},
            "basis": {"main": {"mortality": "iar-2012", "interest": 0.05}},
        }
        model = {"basis": "main", "model": str(Path(__file__).parent.parent / "conf" / "trend.toml")}
        dewitt.simulate(config | {"simulation": model | {"paths": 1}}, engine="local")  # this compiles
        began, clock = process_time(), monotonic()
        dewitt.simulate(config | {"simulation": model | {"paths": paths}}, engine="local", overwrite=True)
        seconds = process_time() - began
        print(
            f"{seconds:.1f} CPU-seconds in {monotonic() - clock:.1f} s to simulate, and {bare:.1f} in the kernel"
        )
    return Target(f"CPU of a simulation over {paths:,} passes of the kernel", seconds / bare, most=1)


def main() -> None:
    contracts, bases, grid = sample(200_000)
    level = (
        (contracts["step"] == 30)
        & (contracts["growth"] == 1)
        & (contracts["refund"] == 0)
        & (contracts["count"] > 2000)
    )
    single = (
        contracts["alive"]
        & ~contracts["joint_alive"]
        & (contracts["annuitant_fraction"] == 1)
        & (bases["extra_deaths"] == 0)
    )
    simple = level & single & (contracts["due"] > 0) & (contracts["guaranteed"] <= contracts["due"])
    show(
        [
            against("a plain Numba loop", plain_loop, 6, contracts, bases, grid),
            against("heavylight", with_heavylight, 40, contracts[simple], bases[simple], grid),
            simulation(),
        ]
    )


if __name__ == "__main__":
    main()
