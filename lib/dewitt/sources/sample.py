"""A synthetic book. Each contract follows from its number and the seed alone, so any split gives the same book."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import count

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.assumptions import Grid, build_grid
from dewitt.annuity.life_rates import FIRST_BIRTH_YEAR
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import NEVER, close_of, day_number
from dewitt.records.raw import BATCH_ROWS
from dewitt.sources.sample_benefits import Mix, with_more_benefits
from dewitt.tables.catalogue import load_table
from dewitt.tables.mortality import Mortality

QUARTER_ENDS = (date(2026, 6, 30), date(2026, 9, 30), date(2026, 12, 31))
FIRST_ISSUE, DEATHS_FROM = date(1982, 1, 1), date(2022, 1, 1)
_PRODUCTS = ("individual", "group", "settlement")
_BLOCKS = ("retail", "buyout", "settlements")
_LAST = int(close_of(QUARTER_ENDS[-1]))


@dataclass(frozen=True)
class ContractNumbers:
    """The part from which a job makes the sample: a column `number`, for each contract to be made."""

    numbers: range

    @property
    def rows(self) -> int:
        return len(self.numbers)

    @property
    def locations(self) -> list[str]:
        return []

    def splits(self) -> list["ContractNumbers"]:
        return [ContractNumbers(self.numbers[at : at + BATCH_ROWS]) for at in range(0, self.rows, BATCH_ROWS)]

    def only(self, names: Collection[str]) -> "ContractNumbers":
        return self

    def read(self) -> Iterator[pa.Table]:
        yield pa.table({"number": np.arange(self.numbers.start, self.numbers.stop)})


class Draws:
    """Random numbers that depend only on the seed, the contract and how many were drawn before (SplitMix64)."""

    def __init__(self, numbers: Ints, seed: int) -> None:
        self._state = self._mixed(
            self._mixed(np.full(1, seed % 2**64, np.uint64)) + numbers.astype(np.uint64)
        )
        self._streams = count(1)

    @staticmethod
    def _mixed(bits: np.ndarray) -> np.ndarray:
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return bits ^ (bits >> np.uint64(31))

    def uniform(self) -> Floats:
        step = np.uint64(next(self._streams) * 0x9E3779B97F4A7C15 % 2**64)
        return (self._mixed(self._state + step) >> np.uint64(11)) / 2**53

    def bell(self, mean: np.ndarray | float, spread: np.ndarray | float) -> Floats:
        return mean + spread * 2 * (self.uniform() + self.uniform() + self.uniform() - 1.5)

    def pick(self, values: Sequence[float], shares: Sequence[float]) -> np.ndarray:
        return np.array(values)[np.searchsorted(np.cumsum(shares)[:-1], self.uniform())]


def sample_extract(numbers: Ints, seed: int, as_of: date, mix: Mix = "usual") -> pd.DataFrame:
    """The contracts with these numbers, as the extract of a quarter-end shows them."""
    return with_more_benefits(*ordinary_annuities(numbers, seed, as_of), mix)


def ordinary_annuities(numbers: Ints, seed: int, as_of: date) -> tuple[pd.DataFrame, Floats, np.ndarray]:
    """The book before any other benefit is added, a random number for each contract, and who outlives the sample."""
    draw = Draws(numbers, seed)
    book = _terms(draw)
    now, outlives_sample = int(close_of(as_of)), np.zeros(len(numbers), bool)
    for prefix in ("", "joint_"):
        extra = np.nan_to_num(book["extra_deaths"]) if not prefix else 0.0
        death = _death_days(
            book[f"{prefix}birth_date"], book[f"{prefix}sex"], extra, book["issue_date"], draw
        )
        outlives_sample = outlives_sample if prefix else death >= _LAST
        # Some deaths are heard of late. The last extract has them all, so that a study of it is unbiased.
        late = np.where(draw.uniform() < 0.25, 60 * draw.uniform(), 0) * (as_of != QUARTER_ENDS[-1])
        book[f"{prefix}death_date"] = np.where(death + late < now, death, NEVER)
        book[f"{prefix}sex"] = np.array(["M", "F", None])[
            np.where(book[f"{prefix}birth_date"] < NEVER, book[f"{prefix}sex"], 2)
        ]

    step, start = 360 // book["frequency"], book["start_date"]
    last_day = np.minimum(
        book["end_date"], np.where(book["form"] == "certain", start + 30 * book["certain_months"] - 1, NEVER)
    )
    paid = np.maximum(-((start - np.minimum(now, last_day + 1)) // step), 0)
    phase = np.where(np.isnan(book["cola_month"]), 0, start // 30 % 12)
    rises = (phase + np.maximum(paid - 1, 0) * step // 30) // 12
    first_payment = book["payment"]
    book["payment"] = np.round(first_payment * (1 + book["cola_rate"]) ** rises, 2)
    book["refund_balance"] = np.round(np.maximum(book["refund_balance"] - paid * first_payment, 0), 2)
    issued = book["issue_date"] < now
    columns = {
        name: _dates(values[issued]) if name.endswith("_date") else values[issued]
        for name, values in book.items()
    }
    ids = [f"{number + 1:09}" for number in numbers[issued].tolist()]
    return pd.DataFrame({"contract_id": ids, **columns}), draw.uniform()[issued], outlives_sample[issued]


def _terms(draw: Draws) -> dict[str, np.ndarray]:
    """What was agreed at issue. Dates are day numbers, and `payment` is the first."""
    product = draw.pick([0, 1, 2], [0.45, 0.42, 0.13])
    retail, group, settlement = product == 0, product == 1, product == 2
    years_ago = (_LAST - day_number(FIRST_ISSUE)) / 360 * (1 - draw.uniform() ** 0.3)
    issue = _real_day(_LAST - 1 - (360 * years_ago).astype(np.int64))
    # Only those who were young enough at issue are still here.
    age = np.minimum(
        draw.bell(np.choose(product, [68, 66, 36]), np.choose(product, [7, 10, 10])),
        draw.bell(92, 4) - years_ago,
    )
    birth = _real_day(issue - (360 * age).astype(np.int64))
    chance = draw.uniform()
    no_life = chance < np.choose(product, [0.07, 0.0, 0.45])
    joint = ~no_life & (chance > np.choose(product, [0.66, 0.52, 1.0]))

    first_of_month = issue // 30 * 30 + 30
    waits = np.where(group, age < 62, draw.uniform() < np.where(settlement, 0.25, 0.5 * (age < 66))) & ~(
        retail & no_life
    )
    deferral = np.where(settlement, 2 + 13 * draw.uniform(), np.where(group, 65, 70) - age)
    start = (
        first_of_month
        + np.where(waits, (12 * deferral).astype(np.int64) * 30, 0)
        + retail * draw.pick([0, 14], [0.7, 0.3])
    )
    frequency = np.where(group, 12, draw.pick([12, 4, 2, 1], [0.84, 0.07, 0.02, 0.07]))
    payment = np.round(
        np.exp(draw.bell(np.choose(product, [9.1, 8.9, 9.6]), 0.75) - 0.02 * years_ago) / frequency, 2
    )

    refund = np.where(retail & ~no_life, draw.pick([0, 1, 2], [0.7, 0.22, 0.08]), 0)
    refund = np.where(waits & (refund == 2), 3, refund)
    months = np.where(
        settlement | no_life,
        draw.pick([240, 360, 480], [0.4, 0.4, 0.2]),
        draw.pick([0, 60, 120, 240], [0.55, 0.1, 0.27, 0.08]),
    )
    months = np.where(
        no_life, np.maximum(months, 60 * (years_ago // 5 + 1).astype(np.int64)), months * (refund == 0)
    )
    temporary = group & ~joint & ~waits & (age < 66) & (years_ago < 6) & (draw.uniform() < 0.5)
    cola = draw.pick([0.0, 0.01, 0.02, 0.03], [0.78, 0.04, 0.1, 0.08]) * (refund == 0)
    option = np.where(refund > 0, 2, draw.pick([0, 1, 2, 3, 4], [0.45, 0.13, 0.3, 0.07, 0.05]))

    sex = (draw.uniform() < np.where(joint, 0.25, 0.56)).astype(np.int64)
    spouse = _real_day(birth + (360 * draw.bell(2.5 - 5 * sex, 3)).astype(np.int64))
    rated_age = np.where(
        settlement & ~no_life & (draw.uniform() < 0.3), np.round(age + 6 + 14 * draw.uniform()), np.nan
    )
    return {
        "block": np.array(_BLOCKS, object)[product],
        "product": np.array(_PRODUCTS, object)[product],
        "form": np.array(["life", "joint", "certain"], object)[joint + 2 * no_life],
        "issue_date": issue,
        "start_date": start,
        "end_date": np.where(temporary, start + 6 * 360, NEVER),
        "payment": payment,
        "frequency": frequency.astype(np.int32),
        "sex": sex,
        "birth_date": np.where(no_life, NEVER, birth),
        "certain_months": (months * ~temporary).astype(np.int32),
        "joint_sex": 1 - sex,
        "joint_birth_date": np.where(joint, spouse, NEVER),
        "survivor_fraction": np.where(joint, np.array([0.5, 0.75, 1, 0.6667, 0.5])[option], np.nan),
        "annuitant_fraction": np.where(joint, np.array([1, 1, 1, 0.6667, 1.1])[option], np.nan),
        "cola_rate": cola,
        "cola_month": np.where(group & (cola > 0), 1.0, np.nan),
        "refund": np.array([None, "cash", "installment", "before_start"], object)[refund],
        "refund_balance": np.where(
            refund > 0, np.round(payment * frequency * draw.bell(np.where(waits, 10, 14), 1), -2), np.nan
        ),
        "rated_age": rated_age,
        "extra_deaths": np.round(1 / (92 - rated_age) - 1 / (92 - age + ~settlement), 4),
    }


@cache
def _grid() -> Grid:
    return build_grid(
        [Mortality("sample", load_table("iam-2012-basic"), load_table("scale-g2"), 2012)], DEATHS_FROM
    )


def _death_days(birth: Ints, sex: Ints, extra: Floats | float, issue: Ints, draw: Draws) -> Ints:
    """A day of death, for a life that was alive when the record of deaths opens. Uniform within a year of age."""
    alive_on = np.maximum(day_number(DEATHS_FROM), close_of(_dates(issue)))
    born = np.where(birth < NEVER, birth, issue)
    age, days = np.divmod(alive_on - born, 360)
    death = np.full(len(birth), NEVER)
    survivors = np.ones(len(birth))
    target = np.zeros(len(birth))
    for year in range(7):
        q = np.minimum(
            _grid().rates[0, sex, born // 360 - FIRST_BIRTH_YEAR, np.minimum(age + year, 120)] + extra, 1
        )
        target = target if year else (1 - draw.uniform()) * (1 - days / 360 * q)
        dies = (death == NEVER) & (birth < NEVER) & (target > survivors * (1 - q))
        death[dies] = (born + 360 * (age + year))[dies] + 360 * (1 - target[dies] / survivors[dies]) / q[dies]
        survivors *= 1 - q
    return _real_day(death)


def _real_day(days: Ints) -> Ints:
    """February's missing days fall back to its 28th."""
    return np.where(days // 30 % 12 == 1, np.minimum(days, days // 30 * 30 + 27), days)


def _dates(days: Ints) -> np.ndarray:
    dates = (days // 30 - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]") + days % 30
    return np.where(days < NEVER, dates, np.datetime64("NaT")).astype("datetime64[s]")
