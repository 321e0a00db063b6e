"""What must keep a date from being signed, and what a signature then protects."""

import json
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

import dewitt
from dewitt.files import store
from tests.support import BASIS, LIFE, LIFE_RESERVE, Office, messages, uncontrolled

BEFORE, DAY = "2026-09-30", "2026-12-31"
TOP = uncontrolled(BEFORE, DAY)
ADJUSTED = BASIS + '[close]\nadjustments = "a.csv"'
ADJUSTMENTS = "valuation_date,basis,block,amount,reason,prepared_by,approved_by\n"


def refusal(office):
    error = office.run("sign", "--date", DAY, "--by", "Appointed actuary", status=1).err
    assert not list(office.output.glob("signatures/*/*.json"))
    return error


def sign(office, day=DAY, by="Appointed actuary"):
    return dewitt.sign(office.config, date=day, by=by)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_draft_is_signed_once_its_reviews_are_accepted_and_the_signature_keeps_why(office):
    records = [LIFE] * 20 + [LIFE | {"payment": 100_000}]
    office.set_up(records, BASIS + "[close]").run("run")
    error = refusal(office)
    assert "LARGE_RECORD" in error and "NO_CONTROL_TOTALS" in error
    office.set_up(records, BASIS + "[close]", top='accept = ["LARGE_RECORD", "NO_CONTROL_TOTALS"]')
    assert "LARGE_RECORD" in refusal(office)

    accept = re.search(r"(?s)accept = .*", error)[0].replace("...", "The founder's pension", 1)
    office.set_up(records, BASIS + "[close]", top=accept)
    assert "Because: The founder's pension" in office.run("sign", "--date", DAY, "--by", "Chief actuary").out
    [file] = office.output.glob(f"signatures/{DAY}/*")
    kept = {
        each["code"]: (each["date"], each["count"], each["reason"])
        for each in json.loads(file.read_text())["accepted"]
    }
    assert kept == {"LARGE_RECORD": (DAY, 1, "The founder's pension"), "NO_CONTROL_TOTALS": (DAY, 1, "...")}

    office.set_up(records, BASIS + "[close]").run("report")
    assert messages(office.result("report")) == []
    assert "The founder&#39;s pension" in (office.output / "report" / DAY / "report.html").read_text()


def test_an_extract_with_half_its_records_gone_is_not_signed(office):
    office.set_up({BEFORE: [LIFE] * 4, DAY: [LIFE] * 2}, dates=f"{BEFORE}, {DAY}", top=TOP).run("run")
    assert f'code = "EXITS", date = {DAY}, count = 2' in refusal(office)


def test_guesses_stop_a_signature_until_their_marks_are_gone(office):
    office.set_up([LIFE], top=TOP, inforce='payment_after_death = "full"  # CONFIRM').run("value")
    assert "NOT_CONFIRMED" in refusal(office)
    edit(office.config, "# CONFIRM", "")
    assert [each["code"] for each in sign(office).accepted] == ["NO_CONTROL_TOTALS"]


@pytest.fixture(scope="module")
def just_valued(tmp_path_factory):
    """An extract of the quarter before, in a block's folder, with a reject and a column that is not used."""
    office = Office(tmp_path_factory.mktemp("valued"))
    entries = "".join(
        f'{{ code = "{code}", date = {DAY}, count = 1, reason = "Known" }}, '
        for code in ("REJECTS", "OTHER_DATE")
    )
    records = [LIFE | {"Agent": "x", "cola_rate": 0.1, "cola_month": 11}, LIFE | {"sex": "?"}]
    top = TOP.replace("[", f"[{entries}") + "\nmax_rejects = 1"
    office.set_up(records, top=top, inforce=f"as_of = {BEFORE}", path="block=a/in.csv").run("value")
    office.write("controls.csv", f"as_of,records\n{BEFORE},2\n")
    return office.folder


@pytest.fixture
def valued(just_valued, tmp_path):
    return Office(shutil.copytree(just_valued, tmp_path / "copy"))


def test_with_nothing_changed_it_is_signed_though_it_has_moved(valued):
    assert list(sign(valued).results) == ["valuation", "close"]


@pytest.mark.parametrize(
    ("edits", "named"),
    [
        ({"in.csv": "out.csv"}, "could not be compared"),
        ({"in.csv": "out.csv", "0.05": "0.06"}, "could not be compared"),
        ({"as_of =": 'control_totals = "controls.csv"\nas_of ='}, "the control totals"),
        ({"as_of =": 'control_totals = "trailer"\nas_of ='}, "the control totals"),
        ({f"as_of = {BEFORE}": ""}, "the date of"),
        ({"block=a": "block=b"}, "the extract"),
        ({"max_rejects = 1": ""}, "max_rejects"),
        ({"max_rejects = 1": "max_rejects = 1\nstrict = true"}, "UNUSED_COLUMNS"),
        ({"as_of =": "defaults = { certain_months = 120 }\nas_of ="}, "inforce.defaults"),
        ({"max_rejects = 1": 'max_rejects = 1\ncohort = "birth_year"'}, "cohort"),
        ({"0.05": '0.05\n[basis.tax]\ntax_of = "main"'}, "the tax basis"),
    ],
)
def test_what_changes_after_the_valuation_stops_the_signature(valued, edits, named):
    shutil.copytree(valued.folder / "block=a", valued.folder / "block=b")
    for old, new in edits.items():
        edit(valued.config, old, new)
    assert named in refusal(valued)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("2026-12-30,main,all,5,Late,Ann,Bob", "ADJUSTMENT_NOT_USED"),
        ("2027-01-01,main,all,5,Late,Ann,Bob", "ADJUSTMENT_NOT_USED"),
        ("2025-12-31,main,all,5,Late,Ann,Bob", "OTHER_ADJUSTMENTS"),
        (f"{DAY},main,all,5,Late,Ann Lee,ann  LEE", "its own preparer"),
        (f"{DAY},main,all,5,Late,,Bob", "no prepared_by"),
        (f"{DAY},main,all,{-LIFE_RESERVE - 0.01:.2f},Late,Ann,Bob", "expected 0.00 or more, and found -0.01"),
    ],
)
def test_an_adjustment_in_doubt(office, line, named):
    office.write("a.csv", ADJUSTMENTS + line)
    office.set_up([LIFE], ADJUSTED, top=TOP).run("value")
    office.run("close", status=int(named == "ADJUSTMENT_NOT_USED"))
    assert named in refusal(office)


def test_an_unchanged_close_does_not_escape_strict(office):
    office.write("a.csv", f"{ADJUSTMENTS}2025-12-31,main,all,5,Late,Ann,Bob")
    office.set_up([LIFE], ADJUSTED, top=TOP).run("run")
    assert (
        "OTHER_ADJUSTMENTS"
        in office.set_up([LIFE], ADJUSTED, top=f"{TOP}\nstrict = true").run("close", status=1).err
    )


def test_the_statement_is_on_no_tax_basis_unless_asked(office):
    office.set_up([LIFE], '[basis.tax]\ntax_of = "main"\n' + BASIS).run("run")
    sheet = openpyxl.load_workbook(office.output / "report" / DAY / "company-statement.xlsx")["Exhibit 5"]
    assert [row[-1] for row in sheet.values if row[0] == "Total reserve"] == [LIFE_RESERVE]


@pytest.mark.parametrize("day", [BEFORE, DAY])
@pytest.mark.parametrize("hides_it", [False, True])
def test_a_signed_figure_that_is_altered_is_not_reported(office, day, hides_it):
    office.set_up({BEFORE: [LIFE], DAY: [LIFE]}, dates=f"{BEFORE}, {DAY}", top=TOP).run("run")
    sign(office, day)
    folder = office.output / "valuation" / day
    edit(folder / "summary.csv", "12000.00", "13000.00")
    if hides_it:
        manifest = json.loads((folder / "manifest.json").read_text())
        del manifest["files"]["summary.csv"]
        (folder / "manifest.json").write_text(json.dumps(manifest))
    for command in ("run", "report"):
        assert "has changed" in office.run(command, status=1).err


def test_of_two_signings_at_once_one_succeeds(office, monkeypatch):
    office.set_up([LIFE], BASIS + "[close]", top=TOP).run("run")
    both_have_checked, write = threading.Barrier(2, timeout=60), dewitt.api.signing.write_signature
    monkeypatch.setattr(
        "dewitt.api.signing.write_signature", lambda *each: (both_have_checked.wait(), write(*each))[1]
    )
    with ThreadPoolExecutor(2) as pool:
        errors = [
            each.exception() for each in [pool.submit(sign, office, by=name) for name in ("Ann", "Bob")]
        ]
    assert {type(each) for each in errors} == {type(None), dewitt.AlreadyPublished}
    assert len(list(office.output.glob(f"signatures/{DAY}/*"))) == 1


def test_a_signing_at_any_step_of_an_overwrite_loses_nothing(office, monkeypatch):
    office.set_up([LIFE], BASIS + "[close]", top=TOP).run("run")
    move, refusals = store.move, []

    def signed_first(source, target):
        if not source.endswith(".parquet") and "superseded" not in target:
            with pytest.raises(dewitt.DewittError) as refused:
                sign(office)
            refusals.append(str(refused.value))
        return move(source, target)

    monkeypatch.setattr(store, "move", signed_first)
    office.run("value", "--overwrite")
    assert any("Another run is publishing" in each for each in refusals)
    assert not list(office.output.glob("signatures/*/*"))


def test_an_overwrite_during_a_signing_is_refused(office, monkeypatch):
    office.set_up([LIFE], BASIS + "[close]", top=TOP).run("run")
    write = store.write_whole

    def overwritten_first(location, content):
        if "signatures" in location:
            assert "Another run is signing" in office.run("value", "--overwrite", status=1).err
        write(location, content)

    monkeypatch.setattr(store, "write_whole", overwritten_first)
    assert sign(office).covers(office.result().manifest)
    assert office.reserves() == {"C0": LIFE_RESERVE}


def test_a_result_that_is_replaced_while_its_controls_run_is_not_signed(office, monkeypatch):
    office.set_up([LIFE], BASIS + "[close]", top=TOP).run("run")
    write = dewitt.api.signing.write_signature
    monkeypatch.setattr(
        "dewitt.api.signing.write_signature",
        lambda *each: (office.run("value", "--overwrite"), write(*each))[1],
    )
    assert "was replaced while it was being checked" in refusal(office)


def test_the_mark_of_a_signer_on_another_machine_keeps_others_out(office):
    office.set_up([LIFE], top=TOP).run("value")
    office.write(f"out/signatures/{DAY}/.signing-{'0' * 20}", "")
    assert "Another run is signing" in refusal(office)
    assert "Another run is signing" in office.run("value", "--overwrite", status=1).err


def test_restating_does_not_take_in_a_later_change_of_basis(office):
    extracts, days = {BEFORE: [LIFE], DAY: [LIFE]}, f"{BEFORE}, {DAY}"
    office.set_up(extracts, dates=BEFORE, top=TOP).run("run")
    sign(office, BEFORE)
    office.set_up(extracts, BASIS.replace("gar-1994", "iar-2012"), days, TOP).run("run")
    signed, restate = office.reserves(BEFORE), ("--date", BEFORE, "--restate", "A keying error")
    for command in ("value", "run"):
        error = office.run(command, *restate, status=1).err
        assert f"{DAY} booked a change in the mortality of main" in error
    assert office.reserves(BEFORE) == signed
    office.set_up(extracts, BASIS.replace("0.05", "0.04"), days, TOP).run("value", *restate)
    assert office.reserves(BEFORE)["C0"] > signed["C0"]
