"""A result's copy of an input has only what was used, and loads to the same values on the same lines."""

import gzip
import io
import shutil
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter

from dewitt.config.loading import from_copies, load_config
from dewitt.config.office_settings import NewBusinessSettings
from dewitt.config.requests import model_points
from dewitt.files.grids import read_grids
from dewitt.files.workbooks import is_workbook, read_workbook
from dewitt.results.result import stored_inputs
from tests.files.test_sheets import workbook
from tests.support import BASIS, DATA, LIFE, YEAR_END, batch_of, csv_of

SECRET = "Mrs Secret"
TABLE = [[SECRET, age, 1.1 ** (age - 120), 1.11 ** (age - 120)] for age in range(121)]
FILES = {
    "table": [["Our table"], [], ["by", "age", "male", "female"], *TABLE],
    "scale": [["Wer", "Alter", "Trend"], [SECRET, 60, 0.01], [SECRET, 61, 0.02]],
    "select": [["issue_age", "duration", "by", "rate"], [60, 1, SECRET, 0.004]],
    "factors": [["age", "rate", "by"], [60, 0.9, SECRET]],
    "curve": [["term", "by", "EUR", "USD"], [1, SECRET, 0.02, 0.03], [], [5, SECRET, 0.025, 0.035]],
    "rules": [
        ["", "sex", "interest", "note"],
        [SECRET, "M", 0.04, "two\nlines"],
        [SECRET, "F", 0.05, "a, b"],
    ],
    "controls": [["as_of", "records", "by"], [date(2026, 12, 31), 1, SECRET]],
    "adjustments": [
        ["insured", "valuation_date", "basis", "block", "amount", "reason"],
        [f"# {SECRET} checked this"],
        [f"{SECRET}\nand her son", date(2026, 12, 31), "main", "all", 10.5, 'a "late" death'],
        [SECRET, date(2026, 12, 31), "main", "all", -2, "more"],
    ],
    "payments": [["period_end", "block", "amount", "payee"], [date(2026, 12, 31), "all", 5, SECRET]],
    "accounts": [["item", "debit", "credit", "owner"], ["gross", "0100", "0200", SECRET]],
    "opening": [["block", "issue_year", "deferred_profit", "by"], ["all", 2020, 7, SECRET]],
}
CONFIG = """control_totals = "controls.X"
[mortality.own]
table = "table.X"
improvement = "scale.X"
improvement_columns = { age = "B", rate = "C" }
base_year = 2020
select = "select.X"
factors = "factors.X"
[basis.main]
mortality = "own"
interest = { rules = "rules.X" }
[basis.euro]
extends = "main"
interest = { curve = "curve.X", column = "EUR" }
[basis.dollar]
extends = "main"
interest = { curve = "curve.X", columns = { term = "A", rate = "D" } }
[close]
adjustments = "adjustments.X"
payments = "payments.X"
accounts = "accounts.X"
[gaap]
locked = "main"
current = "euro"
opening = "opening.X"
"""


def as_text(rows, separator):
    def cell(value):
        own = str(value).replace(".", "," if separator == ";" else ".")
        return '"' + own.replace('"', '""') + '"' if isinstance(value, str) and value[:1] != "#" else own

    return "\r\n".join(separator.join(map(cell, row)) for row in rows).encode("utf-16")


def words_in(content):
    return str(read_grids(content, "copy", len)) if is_workbook(content) else content.decode()


def values_of(config):
    rules = config.bases["main"].interest
    return (
        {key: table.fingerprint() for key, table in config.bases["main"].tables["own"].tables.items()},
        [rules.described(rule) for rule in range(2)],
        [config.bases[name].interest.on(None).spots.tolist() for name in ("euro", "dollar")],
        {key: value for key, value in vars(config.ledgers).items() if key != "audits"},
        config.gaap.opening,
    )


@pytest.mark.parametrize("form", [",", ";", " ", "xlsx"])
def test_every_kind_of_file_is_cut_to_what_was_used(office, form):
    suffix = "xlsx" if form == "xlsx" else "csv"
    for name, rows in FILES.items():
        content = workbook(Staff=[[SECRET]], Own=rows) if form == "xlsx" else as_text(rows, form)
        office.write(f"{name}.{suffix}", content)
    office.set_up([LIFE], CONFIG.replace(".X", f".{suffix}")).run("value")
    name, copies = stored_inputs(office.result())
    assert len(copies) == 1 + len(FILES)
    for copy in (office.output / "valuation/2026-12-31/inputs").iterdir():
        assert "Secret" not in words_in(copy.read_bytes()), copy.name
    today = load_config(office.config)
    then = from_copies(today, name, copies)
    assert values_of(then.at(YEAR_END)) == values_of(today.at(YEAR_END))
    assert all(each.used_part is None for each in then.inputs.used.values())


def test_a_file_with_nothing_unused_is_copied_as_it_is(office):
    files = {
        "rules.csv": b"\xef\xbb\xbfOurs\r\n# checked\r\nsex; mortality;interest;\r\nM;gar-1994;0,05;\r\n",
        "spot.xlsx": workbook(Curve=[["term", "spot"], [1, 0.05]]),
    }
    for name, content in files.items():
        office.write(name, content)
    rest = '[basis.main]\nmortality = { rules = "rules.csv" }\ninterest = { curve = "spot.xlsx" }'
    office.set_up([LIFE], rest).run("value")
    assert {
        name: (office.output / "valuation/2026-12-31/inputs" / name).read_bytes() for name in files
    } == files


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("sexes-side-by-side/t.csv", 'columns = "Table for women qx"'),
        ("rate-columns-ignored/t.csv", 'columns = { male = "qx2000", female = "C" }'),
        ("workbook-wrong-sheet/t.xlsx", 'sheet = "Adults"\ncolumns = { male = "Staff; men Retired" }'),
        ("life-table-lx-and-Lx/t.csv#2019", ""),
    ],
)
def test_a_publishers_layout_loads_again(office, case, keys):
    shutil.copytree(DATA / "tables" / case.split("/")[0], office.folder / case.split("/")[0])
    office.set_up([LIFE], BASIS.replace("gar-1994", "own") + f'[mortality.own]\ntable = "{case}"\n{keys}')
    today = load_config(office.config)
    [config, table] = today.inputs.used.values()
    copies = {config.path: str(office.config), table.path: str(office.write("copy", table.used_part))}
    tables = [
        each.at(YEAR_END).bases["main"].tables["own"].table
        for each in (today, from_copies(today, config.path, copies))
    ]
    assert tables[0].fingerprint() == tables[1].fingerprint()


def test_a_workbooks_copy_keeps_every_digit_and_its_first_day(office):
    with xlsxwriter.Workbook(office.folder / "rules.xlsm", {"date_1904": True}) as book:
        book.add_worksheet().write(0, 0, SECRET)
        sheet = book.add_worksheet("Rules")
        sheet.write(0, 0, "interest")
        sheet.write_formula(1, 0, "=0.1*0.4", None, 0.1 * 0.4)
    office.set_up([LIFE], BASIS.replace("0.05", '{ rules = "rules.xlsm#Rules" }'))
    copy = load_config(office.config).inputs.used["rules.xlsm"]
    [kept] = read_workbook(copy.kept, copy.copy)
    assert (copy.copy, kept.name, kept.counts_from_1904) == ("rules.xlsm.xlsx", "Rules", True)
    assert read_grids(copy.kept, copy.copy, len)[0].rows[1][1][0] == 0.04000000000000001 != 0.04


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("points.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("pack", "unpack"),
    [
        (bytes, bytes),
        (gzip.compress, gzip.decompress),
        (zipped, bytes),
        (
            lambda text: pd.read_csv(io.BytesIO(text)).to_parquet(),
            lambda own: pd.read_parquet(io.BytesIO(own)).to_csv().encode(),
        ),
        (lambda text: workbook(Points=[line.split(",") for line in text.decode().splitlines()]), bytes),
    ],
    ids=["csv", "gzip", "zip", "parquet", "xlsx"],
)
def test_model_points_are_cut_in_any_format(office, pack, unpack):
    original = pack(csv_of([{"modelled_on": SECRET} | LIFE | {"count": 3}] * 2).encode())
    office.write("points", original)
    points = NewBusinessSettings(path="points", years=1)
    copy = model_points(load_config(office.set_up([LIFE]).config).at(YEAR_END), points).kept
    plain = unpack(copy)
    assert b"Secret" not in (words_in(plain).encode() if b"xl/workbook" in plain else plain)
    pd.testing.assert_frame_equal(batch_of(copy).records, batch_of(original).records)
    assert batch_of(copy).raw == batch_of(original).raw
    office.write("points", copy)
    assert model_points(load_config(office.config).at(YEAR_END), points).kept == copy


def test_a_journal_number_in_a_ledger_is_only_a_note(office):
    office.write("controls.csv", "as_of,records,journal,rate\n2026-12-31,1,4711,1.25\n")
    office.set_up([LIFE], f'control_totals = "controls.csv"\n{BASIS}').run("value")
    assert [(each.code, each.kind) for each in office.result().findings] == [("UNUSED_COLUMNS", "note")]
