"""The book that the benchmarks time: the sample's ordinary annuities, with none of its other benefits."""

import sys
from datetime import date
from os import PathLike
from unittest.mock import patch

import pandas as pd

from dewitt.api.starter import write_sample
from dewitt.core.arrays import Ints
from dewitt.sources.sample import ordinary_annuities


def plain_extract(numbers: Ints, seed: int, as_of: date, *_: object) -> pd.DataFrame:
    return ordinary_annuities(numbers, seed, as_of)[0]


def write_plain_book(contracts: int, to: str | PathLike[str], only: str | None = None) -> None:
    with patch("dewitt.jobs.sample.sample_extract", plain_extract):
        write_sample(contracts, 1, to, date=only, engine="local")


if __name__ == "__main__":
    write_plain_book(int(sys.argv[1]), *sys.argv[2:])
