"""A user's file of scenarios, whether the driver holds it or each task reads its own part."""

import gzip
import io
import re
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest

from dewitt.config.scenario_settings import ScenarioFileSettings
from dewitt.core.errors import DataError, DewittError
from dewitt.engines.local import LocalEngine
from dewitt.files import store
from dewitt.finance.rate_paths import level
from dewitt.jobs.common.scenarios import filed_scenarios, on_each_block, scenario_named
from tests.support import YEAR_END

TREASURY = level(np.array([0.25, 1, 10]), np.array([0.03, 0.035, 0.04]))
CURVES = {
    str(number): [[(start + number * month) / 10_000 for start in (300, 350, 400)] for month in range(7)]
    for number in range(1, 6)
}
ROWS = pd.DataFrame(
    [[int(name), month, *curve] for name, curves in CURVES.items() for month, curve in enumerate(curves)],
    columns=["scenario", "month", "3M", "1Y", "10Y"],
)
TERMS = ["3M", "1Y", "10Y"]


def csv(rows=ROWS, **options):
    return rows.to_csv(index=False, lineterminator="\n", **options)


def in_percent(rows=ROWS):
    return rows.assign(**(100 * rows[TERMS]).round(2))


def workbook(rows):
    rows.to_excel(saved := io.BytesIO(), index=False, startrow=2)
    return saved.getvalue()


@pytest.fixture
def large(monkeypatch):
    """Any file counts as large, and its pieces end in the middle of a scenario."""
    monkeypatch.setattr("dewitt.config.scenario_opening.SMALL_LIMIT", 100)
    monkeypatch.setattr("dewitt.jobs.common.scenarios.SMALL_LIMIT", 500)
    monkeypatch.setattr("dewitt.sources.scenario_tables._PIECE_BYTES", 300)
    monkeypatch.setattr("dewitt.sources.scenario_tables._BATCH_ROWS", 4)


@pytest.fixture(params=["small", "large"])
def size(request):
    if request.param == "large":
        request.getfixturevalue("large")


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr("dewitt.config.scenario_reading.IN_A_BLOCK", 2)

    def read(content=None, path="rates.csv", **settings):
        if content is not None:
            (tmp_path / path).write_bytes(content.encode() if isinstance(content, str) else content)
        return filed_scenarios(ScenarioFileSettings(path=path, **settings), str(tmp_path), YEAR_END, TREASURY)

    return read


def curves_in(block):
    return [(path.name, path.yields.tolist()) for path in block.read(6)]


def curves_of(scenarios, spread=None):
    blocks = on_each_block(scenarios, curves_in, spread or LocalEngine().spread)
    found = dict(each for block in blocks for each in block)
    assert list(found) == list(scenarios.names)
    return found


def findings_of(scenarios):
    return {each.code: each.message for audit in scenarios.audits for each in audit.findings}


NAIC = ROWS.set_axis(["Run", "Step", "Par_0.25", "Par_1", "Par_10"], axis=1).assign(Spot_1=0.2, Spot_10=0.3)
NAMED = {"scenario": "Run", "month": "Step"}
FORMS = {
    "plain": (csv(), {}),
    "no last line end": (csv().rstrip(), {}),
    "windows": ("\ufeff" + csv().replace("\n", "\r\n"), {}),
    "decimal commas": (csv(sep=";", decimal=","), {}),
    "quoted": (csv(quoting=1), {}),
    "titles and notes": ("Our rates\n\n" + csv().replace("\n3,0", "\n\n# next\n3,0") + "Source: us\n", {}),
    "any order of columns": (csv(ROWS[ROWS.columns[::-1]]), {}),
    "months backwards": (csv(ROWS.sort_values(["scenario", "month"], ascending=[True, False])), {}),
    "percent by setting": (csv(in_percent()), {"percent": True}),
    "percent by header": (csv(in_percent().rename(columns={each: f"{each} (%)" for each in TERMS})), {}),
    "percent by cell": (csv(in_percent(), float_format="%.2f%%"), {}),
    "a pattern": (csv(NAIC), {"columns": NAMED | {"terms": "Par_*"}}),
    "each term": (csv(NAIC), {"columns": NAMED | {"3M": "Par_0.25", "1": "Par_1", "10Y": "Par_10"}}),
    "parquet": (ROWS.to_parquet(row_group_size=10), {}),
    "parquet of singles": (ROWS.astype(dict.fromkeys(TERMS, "float32")).to_parquet(), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_curves(size, read, form):
    content, settings = FORMS[form]
    assert curves_of(scenarios := read(content, **settings)) == CURVES
    assert not findings_of(scenarios)


def test_a_small_file_may_be_packed_a_workbook_or_in_any_order(read):
    by_month = csv(ROWS.sort_values(["month", "scenario"]))
    for content in (gzip.compress(csv().encode()), workbook(ROWS), csv().encode("utf-16"), by_month):
        assert curves_of(read(content)) == CURVES


def test_a_large_file_that_cannot_be_read_in_parts_says_how_to_save_it(large, read):
    for content, remedy in [
        (gzip.compress(csv().encode()), "Unpack it"),
        (workbook(ROWS), "Save it as CSV"),
        (csv().encode("utf-16"), "Save it as CSV in UTF-8"),
        (csv(ROWS.sort_values(["month", "scenario"])), "Sort it by scenario"),
    ]:
        with pytest.raises(DewittError, match=remedy):
            read(content)


def test_a_folder_may_have_a_file_for_each_scenario(size, read, office):
    for name, rows in ROWS.groupby("scenario"):
        office.write(f"rates/as_of=2026-12-31/{name}.csv", csv(rows))
    office.write("rates/as_of=2025-12-31/1.csv", csv(in_percent()))
    assert curves_of(read(path="rates")) == CURVES
    office.write("rates/as_of=2026-12-31/4.csv", csv(rows.assign(scenario=4).drop(columns="1Y")))
    with pytest.raises(DataError, match=r"4\.csv has no column for 1Y"):
        read(path="rates")


def test_months_between_lie_on_a_straight_line_and_the_last_curve_stands(size, read):
    rows = "down,0,0.031,0.035,0.04\ndown,1,-0.005,0.011,0.04\ndown,3,0.019,0.011,0.064\n"
    path = scenario_named(read(f"scenario,year,0.25,1,10\n{rows}"), "down", 99).up_to(99)
    expected = [[0.031, 0.035, 0.04], [0.022, 0.029, 0.04], [0.001, 0.011, 0.046], [0.019, 0.011, 0.064]]
    assert path.yields[[0, 3, 18, 99]] == pytest.approx(np.array(expected))


def test_names_that_look_alike_are_one_scenario(read):
    names = ["Taux élevés", "Taux\u00a0élevés", "Taux e\u0301leve\u0301s ", *["Taux élevés"] * 4]
    names += ["1000", "1000.0", "1,000", *["1000"] * 4]
    scenarios = read(csv(ROWS[:14].assign(scenario=names)), paths=2)
    assert curves_of(scenarios) == {"Taux élevés": CURVES["1"], "1000": CURVES["2"]}


FAULTS = {
    "line 19: scenario 3 has no month 3, which scenario 1 has": csv(ROWS.drop(17)),
    "line 5: scenario 1 has no month 3, which scenario 2 has": csv(ROWS.drop(3)),
    "line 9: scenario 2 has no month 0": csv(ROWS.drop(7)),
    "line 34: scenario 5 stops at month 4, and scenario 1 goes on to month 6": csv(ROWS[:-2]),
    "line 20: scenario 3 has month 3 again, after line 19": csv().replace("\n3,4,", "\n3,3,"),
    "has no column for the term 1Y, which assets.treasury has": csv(ROWS.drop(columns="1Y")),
    "line 19: the cell under '1Y' is empty": csv().replace("3,3,0.0309,0.0359", "3,3,0.0309,"),
    "line 19: the cell under '1Y' is '#N/A'": csv().replace("3,3,0.0309,0.0359", "3,3,0.0309,#N/A"),
    "line 19: it has 4 fields, and the header has 5": csv().replace("3,3,0.0309,", "3,3,"),
    "has scenarios numbered up to 5, and no scenario 3": csv(ROWS[ROWS["scenario"] != 3]),
    "line 19: the scenario is empty": csv().replace("\n3,3,", "\n,3,"),
    "line 19: the month is '3.5'": csv().replace("\n3,3,", "\n3,3.5,"),
    "line 30: scenario 5 starts with a 3M yield of 3.110%": csv().replace("5,0,0.03,", "5,0,0.0311,"),
    "say percent = true": csv(in_percent()),
    "has a header and no rows": csv(ROWS[:0]),
    "has both a month and a year": csv(ROWS.assign(year=0)),
    "has two columns for the term of 1 years": csv(ROWS.assign(**{"12M": 0.035})),
    "has several sets of terms": csv(NAIC.rename(columns={"Run": "scenario", "Step": "month"})),
    "do not seem to be those of par yields": csv(
        ROWS.rename(columns={each: f"Spot {each}" for each in TERMS})
    ),
    "has no header row": csv(NAIC),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(size, read, message):
    with pytest.raises(DewittError, match=rf"rates\.csv.*{re.escape(message)}"):
        read(FAULTS[message])


def test_paths_says_how_many_scenarios_there_must_be(read):
    assert read(csv(ROWS[ROWS["scenario"] != 3]), paths=4).names == ["1", "2", "4", "5"]
    with pytest.raises(DataError, match=r"has 4 scenarios, and adequacy.scenarios.paths is 5"):
        read(csv(ROWS[ROWS["scenario"] != 5]), paths=5)


def test_a_file_may_have_fewer_terms_than_the_treasury_curve_if_the_config_lists_them(read):
    scenarios = read(csv(ROWS.drop(columns="1Y")), columns={"3M": "3M", "10Y": "10Y"})
    assert scenario_named(scenarios, "2", 6).terms.tolist() == [0.25, 10]


def test_a_month_that_every_scenario_skips_is_in_doubt_unless_the_steps_only_lengthen(read):
    assert "month 2 to month 4" in findings_of(read(csv(ROWS[ROWS["month"] != 3])))["SCENARIO_IN_DOUBT"]
    for months, gap in [
        ({5: 6, 6: 7, 4: 5, 3: 4, 2: 3, 1: 2}, 0),
        ({3: 4, 4: 6, 5: 7, 6: 8}, 2),
        ({6: 7}, 5),
    ]:
        doubt = findings_of(read(csv(ROWS.replace({"month": months}))))["SCENARIO_IN_DOUBT"]
        assert f"from month {gap} to month {gap + 2}" in doubt
    assert not findings_of(read(csv(ROWS.replace({"month": {4: 12, 5: 24, 6: 60}}))))


def test_the_fingerprint_covers_every_byte(size, read):
    stored = read(csv()).extract.fingerprint
    assert stored["sha256"] == sha256(f"[] {len(csv())}{csv()}".encode()).hexdigest()
    assert not read(csv().replace("0.0359", "0.0358")).extract.is_same_as(stored)


def test_a_file_that_changes_during_the_run_stops_it(large, read, tmp_path, monkeypatch):
    # The checksums must show it by themselves, as on a store whose files have no times to go by.
    monkeypatch.setattr("dewitt.sources.file._is_same_time", lambda *_: True)
    scenarios = read(csv())
    (tmp_path / "rates.csv").write_text(csv().replace("0.0359", "0.0358"))
    with pytest.raises(DataError, match=r"rates\.csv changed during the run"):
        curves_of(scenarios)


def test_tasks_read_their_own_parts_or_are_sent_those_that_only_the_driver_sees(
    request, engine, large, read, tmp_path
):
    spread, sent = LocalEngine().spread, []
    if engine == "spark":
        from dewitt.engines.spark.engine import SparkEngine

        spread = SparkEngine(request.getfixturevalue("spark"), 2).spread

    def out_of_sight(work, blocks):
        sent.append([name for block in blocks for name in block.names])
        hidden = (tmp_path / "rates" / "b.csv").rename(tmp_path / "hidden")
        answers = spread(work, blocks)
        hidden.rename(tmp_path / "rates" / "b.csv")
        return answers

    for name, rows in {"a": ROWS[:7], "b": ROWS[7:28], "c": ROWS[28:]}.items():
        store.write(str(tmp_path / "rates" / f"{name}.csv"), csv(rows).encode())
    assert curves_of(read(path="rates"), out_of_sight) == CURVES
    assert sent == [list("12345"), list("234")]


def test_a_large_file_on_s3_is_read_in_parts(large, read, bucket):
    store.write(f"{bucket}/rates.csv", csv().encode())
    assert curves_of(read(path=f"{bucket}/rates.csv")) == CURVES
