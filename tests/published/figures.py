"""The figures printed in the papers, and how they are checked."""

from functools import cache
from pathlib import Path

import pandas as pd

from dewitt import build_table, get_mortality

DATA = Path(__file__).parent / "data"
RECIPES = Path(__file__).parents[2] / "conf" / "tables"
MONTHLY = {"frequency": 12, "fractional": "woolhouse"}
"""The papers' monthly annuity-due: the yearly one less 11/24."""

mortality = cache(get_mortality)


def printed(name: str) -> pd.DataFrame:
    """A paper's table, with the figure in the column `published` and None in each empty cell."""
    frame = pd.read_csv(DATA / f"{name}.csv").rename(columns={"value": "published"})
    return frame.convert_dtypes().astype(object).where(frame.notna(), None)


@cache
def rebuilt(name: str) -> pd.DataFrame:
    return build_table(RECIPES / f"{name}.toml").rates


def timing(row) -> str:
    return {"immediate": "arrears", "due": "due"}[row.timing]


def assert_reproduced(rows: pd.DataFrame, compute, count: int) -> None:
    """Each of the `count` rows is within its tolerance of what `compute` gives for it."""
    rows = rows.assign(computed=[compute(row) for row in rows.itertuples()])
    error = (rows["computed"].astype(float) - rows["published"].astype(float)).abs()
    # A figure may lie exactly at its tolerance, and the subtraction itself is not exact.
    allowed = rows["tolerance"].astype(float) + 1e-14 * rows["published"].astype(float).abs() + 1e-15
    wrong = rows[~(error <= allowed)]
    assert wrong.empty, f"{len(wrong)} figures are not reproduced:\n{wrong.head(20).to_string()}"
    assert len(rows) == count
