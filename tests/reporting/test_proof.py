import io
import shutil
from dataclasses import replace
from datetime import date
from itertools import cycle

import openpyxl
import pytest

import dewitt
from dewitt.jobs.explain.explanation import explain_contract
from dewitt.reporting.proof import proof_workbook
from tests import oracle
from tests.cases import CASES, CURVE, MORTALITIES, basis_of, record_of
from tests.libreoffice import convert, needs_libreoffice
from tests.support import BASIS, DATA, JOINT, LIFE, LIFE_RESERVE, YEAR_END, rows_of


def workbook_of(office, records, on=YEAR_END, as_of=None):
    batch, _, bases = office.classified(records, on, as_of)
    return proof_workbook(replace(explain_contract(batch, bases, "main"), contract_id="=C0"))


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def recalculated(books, folder):
    """Each workbook's reserve, as LibreOffice works it out once every stored result has been taken away."""
    convert(books, folder, "csv")
    cells = {name: (folder / f"{name}.csv").read_text(errors="replace").splitlines()[3] for name in books}
    return {
        name: float(line.removeprefix("Reserve,").replace(",", "").strip('"')) for name, line in cells.items()
    }


@needs_libreoffice
@pytest.mark.parametrize("sixth", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 6))])
def test_the_formulas_give_every_worked_reserve(office, tmp_path, sixth):
    office.write("curve.csv", CURVE)
    books = {}
    for case in CASES[sixth::6]:
        office.set_up(rest=basis_of(case) + MORTALITIES)
        books[case["contract_id"]] = workbook_of(
            office,
            [record_of(case)],
            *(
                date.fromisoformat(case[name] or case["valuation_date"])
                for name in ("valuation_date", "extract_date")
            ),
        )
    assert recalculated(books, tmp_path) == pytest.approx(
        {case["contract_id"]: float(case["reserve"]) for case in CASES[sixth::6]}, abs=0.0101
    )


@needs_libreoffice
def test_the_reserve_follows_the_inputs_and_covers_shocks_and_scales_by_year(office, tmp_path):
    books = {
        "moved": workbook_of(office.set_up(), [LIFE]),
        "two": workbook_of(office, [LIFE | {"contract_id": "A", "benefit_id": n} for n in "12"]),
    }
    moved = opened(books["moved"])
    [(sheet, cell)] = moved.defined_names["interest_rate"].destinations
    moved[sheet][cell] = 0.03
    moved.save(tmp_path / "edited.xlsx")
    books["moved"] = (tmp_path / "edited.xlsx").read_bytes()
    typed = {
        name: date.fromisoformat(cell) if name.endswith("_date") else cell for name, cell in LIFE.items()
    }
    expected = {"moved": oracle.reserve(typed, "gar-1994", 0.03, YEAR_END), "two": 2 * LIFE_RESERVE}

    weekly = {"frequency": 52, "birth_date": date(1930, 8, 9), "cola_rate": 0.03, "cola_month": 1}
    weekly = typed | weekly | {"refund": "cash", "refund_balance": 50_000}
    books["weekly"] = workbook_of(office.set_up(rest=BASIS + 'fractional = "woolhouse"'), [weekly])
    expected["weekly"] = oracle.reserve(weekly, "gar-1994", 0.05, YEAR_END, woolhouse=True)

    rows = [
        f"{age},{year},{(age % 7 + year % 5 - 2) / 400}"
        for age in range(20, 110)
        for year in range(2010, 2035)
    ]
    office.write("scale.csv", "\n".join(["age,year,rate", *rows]))
    for name, scale in (("by-year", "scale.csv"), ("shocked", "scale-g2")):
        own = (
            "improvement_shift = 0.01\nmortality_multiplier = 0.9\n[mortality.own]\n"
            f'table = "iam-2012-basic"\nimprovement = "{scale}"\nbase_year = 2030'
        )
        office.set_up(rest=BASIS.replace("gar-1994", "own") + own)
        books[name], expected[name] = workbook_of(office, [JOINT]), office.kernel([JOINT])["main"].item()
    assert recalculated(books, tmp_path) == pytest.approx(expected, abs=0.01)


@needs_libreoffice
@pytest.mark.parametrize("share", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_formulas_give_the_reserves_of_a_real_book(office, tmp_path, share):
    """The records with the newer benefits, each on the next of nine bases."""
    shutil.copytree(DATA / "benefits", office.folder, dirs_exist_ok=True)
    records, expected = rows_of(office.folder / "inforce.csv"), rows_of(office.folder / "expected.csv")
    picks = [[3, 11, 34, 60, 61, 43, 41, 26, 57], [0, 27, 32, 46, 58, 62, 68, 72, 78, 85, 87, 107, 109]][
        share
    ]
    books, reserves = {}, {}
    for number, basis in zip(picks, cycle(list(expected[0])[1:])):
        batch, _, bases = office.classified([records[number]])
        books[f"{number}"] = proof_workbook(explain_contract(batch, bases, basis))
        reserves[f"{number}"] = float(expected[number][basis])
    assert recalculated(books, tmp_path) == pytest.approx(reserves, abs=0.0101)


@needs_libreoffice
def test_the_formulas_give_the_tax_reserve(office, tmp_path):
    certain = LIFE | {"form": "certain", "end_date": "2027-01-15"}
    records = [LIFE | {"contract_id": "life"}, LIFE | {"contract_id": "floor", "surrender_value": 125_000}]
    records += [
        each | {"contract_id": "two", "benefit_id": name} for name, each in (("a", LIFE), ("b", certain))
    ]
    rest = '[basis.tax]\ntax_of = "main"\n[basis.low]\nextends = "main"\ninterest = 0.1\n'
    office.set_up(records, BASIS + rest + '[basis.capped]\ntax_of = "main"\ncap = "low"\n').run("value")
    books = {
        name: proof_workbook(dewitt.explain(office.config, name, basis="tax"))
        for name in ("life", "floor", "two")
    }
    books["capped"] = proof_workbook(dewitt.explain(office.config, "floor", basis="capped"))
    expected = {
        "life": round(0.9281 * LIFE_RESERVE, 2),
        "floor": 125_000,
        "two": round(0.9281 * LIFE_RESERVE, 2) + round(1000 * 1.05 ** (-14 / 360), 2),
        "capped": office.reserves(basis="low")["floor"],
    }
    assert recalculated(books, tmp_path) == pytest.approx(expected, abs=0.001)


def test_text_stays_text(office):
    record = opened(workbook_of(office.set_up(), [LIFE | {"block": "=SUM(A1)"}]))["Record"]
    assert {cell.data_type for row in record.iter_rows() for cell in row if cell.value == "=SUM(A1)"} == {"s"}
