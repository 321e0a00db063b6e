import shutil
from decimal import Decimal

import pytest

import dewitt
from dewitt.files import store
from tests import year_end
from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE, Office, uncontrolled
from tests.support import dewitt as command
from tests.year_end import NEXT, SIGNED, files_in, signed_files


@pytest.fixture(scope="module")
def just_signed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    year_end.close(folder)
    year_end.sign(folder)
    return folder


@pytest.fixture
def signed(just_signed, tmp_path):
    return Office(shutil.copytree(just_signed, tmp_path / "copy"))


def test_a_keying_error_is_restated_and_what_was_signed_stays_whole(signed):
    before = {job: files_in(signed.output / job / SIGNED) for job in ("valuation", "rollforward", "close")}
    for job in ("value", "rollforward", "run", "close"):
        assert '--restate "REASON"' in signed.run(job, "--date", SIGNED, "--overwrite", status=2).err
    year_end.restate(signed.folder)
    assert {job: files_in(signed.output / "superseded" / job / SIGNED / "1") for job in before} == before
    assert signed.result().manifest["replaces"]["reason"] == "A payment was keyed as 10,000"

    difference = year_end.compare(signed.folder)
    assert difference.manifest["inputs_that_differ"] == ["the extract"]
    [record] = difference.table("records").to_dict("records")
    assert (record["contract_id"], record["status"]) == ("C1", "changed")
    assert float(record["old"]) == pytest.approx(10 * float(record["new"]), abs=0.06)
    assert difference.table()["change"].tolist() == [record["change"]]

    year_end.close_the_next(signed.folder)
    close = signed.result("close", NEXT)
    assert close.table("balances")["net"].tolist() == [2 * Decimal(str(LIFE_RESERVE))]
    year = close.table("year_to_date").set_index("line")["amount"]
    assert (year["basis_change"], year["data_changes"]) == (0, 0)
    history = dewitt.history(signed.config).query("job == 'valuation'")
    assert history[["version", "status", "signed_by"]].to_numpy().tolist()[1:3] == [
        [1, "superseded", "Appointed actuary"],
        [2, "current", ""],
    ]
    assert "A payment was keyed" in signed.run("history").out
    assert signed_files(signed.config) == before
    assert set(dewitt.verify(signed.config)["status"]) == {"unchanged"}
    assert "signed 2026-09-30" in signed.run("sign", "--date", SIGNED, "--by", "Chief actuary").out


def test_an_error_that_is_not_restated_is_a_correction_of_the_next_opening(signed):
    before = signed_files(signed.config)
    year_end.close_the_next(signed.folder)
    lines = signed.result("rollforward", NEXT).table().set_index("line")["amount"]
    assert float(lines["opening_correction"] / lines["opening"]) == pytest.approx(-9 / 11)
    assert lines["basis_change"] == 0
    assert signed_files(signed.config) == before
    assert "BROKEN_TIE" in signed.run("sign", "--date", NEXT, "--by", "Appointed actuary", status=1).err
    entry = f'{{ code = "BROKEN_TIE", date = {NEXT}, count = 1, reason = "A keying error" }}, '
    signed.write("dewitt.toml", signed.config.read_text().replace("accept = [", f"accept = [{entry}"))
    signed.run("sign", "--date", NEXT, "--by", "Appointed actuary")


def test_at_no_moment_of_a_restatement_is_anything_signed_lost(signed, tmp_path, monkeypatch):
    """The folder is copied before each change to it, which is what a kill would leave."""
    before, moments = signed_files(signed.config), []

    def copied_first(change):
        def changed(*arguments):
            moments.append(shutil.copytree(signed.output, tmp_path / str(len(moments))))
            return change(*arguments)

        return changed

    with monkeypatch.context() as patch:
        patch.setattr(store, "move", copied_first(store.move))
        year_end.restate(signed.folder)
    assert len(moments) > 10
    for output in moments:
        assert signed_files(signed.config, output) == before
        dewitt.verify(signed.config, output=output)


@pytest.mark.parametrize(
    ("pattern", "change", "message"),
    [
        (
            "summary.csv",
            lambda path: path.write_text(path.read_text().replace("1", "2")),
            "summary.csv has changed",
        ),
        ("reserves/*.parquet", lambda path: path.unlink(), "part-00000.parquet is missing"),
        (
            "reserves/*.parquet",
            lambda path: shutil.copy(path, path.with_stem("more")),
            "more.parquet was added",
        ),
        (
            "manifest.json",
            lambda path: path.write_text(path.read_text() + " "),
            "changed since it was signed",
        ),
        ("reserves", lambda path: shutil.rmtree(path.parent), "as Appointed actuary signed it, is missing"),
    ],
)
def test_verify_names_the_file(signed, pattern, change, message):
    assert "No file differs" in signed.run("verify").out
    change(next((signed.output / "valuation" / SIGNED).glob(pattern)))
    assert message in signed.run("verify", status=1).err


def test_what_stops_a_signature(office):
    def refusal():
        return office.run("sign", "--date", NEXT, "--by", "Appointed actuary", status=1).err

    header = "valuation_date,basis,block,amount,reason,prepared_by,approved_by\n2026-12-31,main,all,"
    office.write("adjustments.csv", header + "5,Late,valuation,")
    office.set_up(
        [LIFE],
        BASIS + '[close]\nadjustments = "adjustments.csv"',
        top=uncontrolled(NEXT).replace("[", '["NOT_APPROVED", '),
    ).run("run")
    assert "line 2: the adjustment of 5.00 at 2026-12-31 has no approved_by" in refusal()
    office.write("adjustments.csv", header + "6,Late,valuation,review")
    assert "is not what a close gives today" in refusal()
    office.run("close")
    office.write("inforce.csv", [JOINT])
    assert "Inputs of the valuation" in refusal()
    office.write("inforce.csv", [LIFE])
    exhibit = office.output / "valuation" / NEXT / "exhibit.csv"
    exhibit.write_text(exhibit.read_text().replace("129", "128"))
    assert "exhibit.csv has changed" in refusal()
    assert not (office.output / "signatures").exists()


def test_an_unsigned_result_keeps_all_but_its_parquet(office, engine):
    for records in ([LIFE], [JOINT], [LIFE, LIFE]):
        office.set_up(records).run("value", "--overwrite")
    first = dewitt.read_result(office.output / "superseded/valuation" / NEXT / "1")
    assert first.table()["reserve"].tolist() == [Decimal(str(LIFE_RESERVE))]
    with pytest.raises(dewitt.DataError, match="were not kept"):
        first.table("reserves")
    assert dewitt.history(office.config)["version"].tolist() == [1, 2, 3]
    assert set(dewitt.verify(office.config)["status"]) == {"unchanged"}
    outcome = command(
        "diff", first.path, office.result().path, "--to", office.folder / "difference", "--engine", engine
    )
    assert "Only the totals were compared" in outcome.out


def test_a_difference_lists_each_record(office, engine):
    old = [LIFE | {"contract_id": name, "block": "a"} for name in ("same", "gone", "moved", "more")]
    new = [old[0], old[2] | {"block": "b"}, old[3] | {"payment": 2000}, old[0] | {"contract_id": "come"}]
    results = [
        dewitt.value(office.set_up(own).config, output=office.folder / name, engine="local")[0]
        for name, own in (("old", old), ("new", new))
    ]
    difference = dewitt.diff(*results, office.folder / "difference", engine=engine)
    records = difference.table("records").set_index("contract_id")
    assert records["status"].to_dict() == {
        "come": "added",
        "gone": "removed",
        "more": "changed",
        "moved": "changed",
    }
    assert difference.table()["change"].astype(float).tolist() == pytest.approx([0, LIFE_RESERVE], abs=0.011)
    with pytest.raises(dewitt.AlreadyPublished):
        dewitt.diff(*results, office.folder / "difference")


def test_on_an_object_store_too_a_signed_result_moves_whole(office, bucket):
    config = office.set_up([LIFE], top=f'output = "{bucket}/out"\n{uncontrolled(NEXT)}').config
    dewitt.value(config)
    dewitt.sign(config, date=NEXT, by="Appointed actuary")
    before = files_in(f"{bucket}/out/valuation/{NEXT}")
    dewitt.value(
        office.set_up([JOINT], top=f'output = "{bucket}/out"').config, restate="A spouse was left out"
    )
    assert files_in(f"{bucket}/out/superseded/valuation/{NEXT}/1") == before
    assert set(dewitt.verify(config)["status"]) == {"unchanged"}


def test_a_journal_starts_from_what_was_signed(office):
    header, rest = (
        "valuation_date,basis,block,amount,reason,prepared_by,approved_by\n",
        BASIS + '[close]\nadjustments = "a.csv"',
    )
    office.write("a.csv", f"{header}{SIGNED},main,all,500,Late,valuation,review")
    office.set_up({SIGNED: [LIFE], NEXT: [LIFE]}, rest, SIGNED, uncontrolled(SIGNED)).run("run")
    office.run("sign", "--date", SIGNED, "--by", "Appointed actuary")
    office.write("a.csv", header)
    office.set_up(None, rest, f"{SIGNED}, {NEXT}", path="inforce").run("run")
    assert office.result("close").table("journal").query("account == 'Reserve adjustments'")[
        "debit"
    ].tolist() == [500]


def test_a_comparison_is_never_written_over_a_result(signed):
    folders = [signed.output / "valuation" / day for day in (year_end.FIRST, SIGNED)]
    with pytest.raises(dewitt.ConfigError, match="holds a close"):
        dewitt.diff(*folders, signed.output / "close" / SIGNED, overwrite=True)
