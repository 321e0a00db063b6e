"""The worked reserves in data/reserves.csv, and the bases that they name."""

import shutil

from tests.support import DATA, csv_of, rows_of

MORTALITIES = """
[mortality.light]
table = "gam-1994-static"
multiplier = 0.75
[mortality.heavy]
table = "gam-1994-static"
multiplier = 3
[mortality.gam83-h]
table = "gam-1983"
improvement = "scale-h"
base_year = 1983
setback = 2
[mortality.up94-2020]
table = "gam-1994-basic"
improvement = "scale-aa"
base_year = 1994
project_to = 2020
"""
CURVE = "term,spot\n1,0.04\n5,0.045\n10,0.05\n30,0.0525\n"
BASIS_COLUMNS = ("mortality", "interest", "age_basis", "fractional")
# Two tables of the Society of Actuaries are not ours to ship.
CASES = [row for row in rows_of(DATA / "reserves.csv") if row["mortality"] not in ("pri-mp", "gatt")]


def record_of(case):
    return {
        name: cell
        for name, cell in case.items()
        if name not in (*BASIS_COLUMNS, "valuation_date", "extract_date", "reserve")
    }


def copy_benefits_as_worked(folder):
    """The case in data/benefits was worked with weekly pay as a monthly payment of the same yearly amount.

    This copy says so in its records, and so keeps the case's figures.
    """
    shutil.copytree(DATA / "benefits", folder, dirs_exist_ok=True)
    rows = rows_of(folder / "inforce.csv")
    for row in rows:
        if row["frequency"] in ("24", "26", "52"):
            row |= {"frequency": 12, "payment": float(row["payment"]) * int(row["frequency"]) / 12}
    (folder / "inforce.csv").write_text(csv_of(rows))
    return folder


def basis_of(case, name="main"):
    interest = '{ curve = "curve.csv" }' if case["interest"] == "curve" else case["interest"]
    return (
        f'[basis.{name}]\nmortality = "{case["mortality"]}"\ninterest = {interest}\n'
        f'age_basis = "{case["age_basis"]}"\nfractional = "{case["fractional"]}"\n'
    )
