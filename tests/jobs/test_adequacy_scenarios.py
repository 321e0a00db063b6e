"""The cash-flow test on a file of scenarios, from the config to the published result."""

import pandas as pd
import pytest

from tests.jobs.test_adequacy import CASE, copy_of_case
from tests.support import csv_files


def on_a_file(folder, engine):
    """The worked case, on a file that spells out New York's first three scenarios."""
    office = copy_of_case(folder, engine)
    treasury = pd.read_csv(CASE / "treasury.csv", index_col="term")["rate"]
    shifts = {1: (0, 0, 0), 2: (0, 0.025, 0.05), 3: (0, 0.05, 0)}
    rows = [
        {"Run": name, "year": year, **(treasury + shift)}
        for name, by_year in shifts.items()
        for year, shift in zip((0, 5, 10), by_year, strict=True)
    ]
    office.write("rates.csv", pd.DataFrame(rows).to_csv(index=False))
    setting = '{ path = "rates.csv", columns = { scenario = "Run" } }'
    office.config.write_text(office.config.read_text().replace('"ny7"', setting))
    return office


@pytest.fixture(scope="module")
def office_on_a_file(tmp_path_factory):
    (office := on_a_file(tmp_path_factory.mktemp("file"), "local")).run("adequacy")
    return office


def test_a_file_of_new_yorks_scenarios_gives_the_worked_figures_and_is_fingerprinted(office_on_a_file):
    result, keys = office_on_a_file.result("adequacy"), ["segment", "scenario"]
    expected = pd.read_csv(CASE / "expected" / "adequacy-dewitt-summary.csv", dtype={"scenario": str})
    expected = expected[expected["scenario"] <= "3"].set_index(keys)[["needed", "ending_surplus"]]
    found = result.table("summary").set_index(keys).loc[expected.index, expected.columns]
    assert found.to_numpy(float) == pytest.approx(expected.to_numpy(), abs=1)
    size = (office_on_a_file.folder / "rates.csv").stat().st_size
    assert result.manifest["other_extracts"]["scenarios"]["bytes"] == size


def test_tasks_that_read_their_own_parts_give_the_same_bytes(spark, office_on_a_file, tmp_path, monkeypatch):
    monkeypatch.setattr("dewitt.config.scenario_opening.SMALL_LIMIT", 100)
    monkeypatch.setattr("dewitt.config.scenario_reading.IN_A_BLOCK", 2)
    (office := on_a_file(tmp_path, "spark")).run("adequacy")
    assert csv_files(office.output) == csv_files(office_on_a_file.output)
