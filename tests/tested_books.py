"""Books that have a cash-flow test, for the tests of the close and of the report."""

import shutil

from tests.support import DATA, Office, rows_of, uncontrolled


def worked_case(folder):
    office = Office(shutil.copytree(DATA / "assets", folder / "case"))
    short = '{ code = "HOLDINGS_SHORT", date = 2026-12-31, count = 1, reason = "A test" }'
    edit(office, "segment =", f"{uncontrolled('2026-12-31')[:-1]}, {short}]\nsegment =")
    edit(office, "[assets]", '[close]\nadjustments = "adjustments.csv"\n[assets]\nas_of = 2026-12-31')
    book(office)
    office.run("value")
    office.run("adequacy")
    return office


def additional_reserve(office):
    [amount] = office.result("adequacy").table("opinion")["additional_reserve"]
    return amount


def copy_of(office, folder):
    return Office(shutil.copytree(office.folder, folder / "copy"))


def edit(office, old, new, name="dewitt.toml"):
    text = (office.folder / name).read_text()
    assert old in text
    office.write(name, text.replace(old, new, 1))


def book(office, *adjustments):
    """Each is a line's date, basis, entity, block and amount."""
    header = "valuation_date,basis,entity,block,amount,reason,prepared_by,approved_by\n"
    office.write("adjustments.csv", header + "".join(f"{each},Test,Ann,Bob\n" for each in adjustments))


def failures(office, day="2026-12-31"):
    """Close a date. By name, what each control that failed expected and found."""
    office.run("close", "--date", day)
    rows = rows_of(office.output / f"close/{day}/controls.csv")
    return {row["control"]: (row["expected"], row["found"]) for row in rows if row["passed"] != "true"}
