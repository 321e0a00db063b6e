"""The VM-22 reserve as a job: the worked case, its three methods, its allocation, and what it refuses."""

import re
import shutil
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import dewitt
from dewitt.config.loading import load_config
from dewitt.config.settings import parse_settings
from dewitt.core.errors import ConfigError
from dewitt.engines.local import LocalEngine
from dewitt.jobs.common.allocation import Shares, Sharing
from dewitt.jobs.common.staleness import stale_findings
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.vm22.sharing import add_to_bins, factors_for
from dewitt.jobs.vm22.tail import Reserve
from dewitt.records import raw
from dewitt.sources import source
from tests.jobs.test_adequacy import CASE, copy_of_case
from tests.support import YEAR_END, codes, csv_files, rows_of

CONFIG = (CASE / "vm22.toml").read_text()
OWNER = ("all", "all")


def expected(name):
    return pd.read_csv(CASE / "expected" / f"vm22-{name}.csv", dtype={"scenario": str})


def with_keys(**keys):
    """The worked config with these keys of [vm22], which is its last section. None takes one out."""
    rest, _, section = CONFIG.partition("[vm22]\n")
    given = dict(line.split(" = ", 1) for line in section.splitlines()) | keys
    return rest + "[vm22]\n" + "".join(f"{key} = {value}\n" for key, value in given.items() if value)


def case_with(folder, **keys):
    office = copy_of_case(folder, name="vm22")
    office.config.write_text(with_keys(**keys))
    return office


def result_of(office):
    office.run("vm22")
    return office.result("vm22")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    office = case_with(tmp_path_factory.mktemp("vm22"))
    dewitt.vm22(office.config, engine="local")
    return office


@pytest.mark.parametrize("name", ["summary", "scenarios", "exclusion", "tests", "allocation"])
def test_the_worked_case_agrees(case, name):
    wanted = expected(name)
    found = case.result("vm22").table(name)
    assert len(found) == len(wanted)
    if keys := [
        each for each in wanted if each in ("segment", "strategy", "scenario", "improvement_shift", "test")
    ]:
        wanted, found = wanted.set_index(keys), found.set_index(keys)
    for column, figures in wanted.items():
        allowed = 1e-6 if column in ("ratio", "net_spread_adjustment") else 0.02
        assert found.loc[wanted.index, column].astype(float).to_numpy() == pytest.approx(figures, abs=allowed)


def test_spark_gives_the_same_bytes(spark, case, tmp_path):
    (office := copy_of_case(tmp_path, "spark", "vm22")).run("vm22")
    assert office.result("vm22").manifest["engine"] == "spark"
    assert csv_files(office.output) == csv_files(case.output)


def test_no_order_of_rows_and_no_splitting_of_records_changes_a_byte(case, tmp_path, monkeypatch):
    for module in (raw, source):
        monkeypatch.setattr(module, "BATCH_ROWS", 9)
    office = case_with(tmp_path)
    for name in ("inforce.csv", "holdings.csv"):
        header, *rows = (tmp_path / name).read_text().splitlines()
        office.write(name, "\n".join([header, *reversed(rows)]))
    office.run("vm22")
    assert csv_files(office.output) == csv_files(case.output)


def test_the_figures_of_a_tail_by_hand():
    """The totals are 100, 104, 98, 110 and 101, so the tail is 110 and half of 104."""
    needed = 100 * np.array([[70, 30], [44, 60], [50, 48], [66, 44], [61, 40]])
    reserve = Reserve("abcde", needed, floor=0)
    assert (reserve.amount, reserve.nearest) == (10_800, "b")
    assert reserve.by_segment([0, 0]).tolist() == [5867, 4933]
    assert reserve.standard_error == round(100 * ((8 + 0.7 * 4**2) / 1.5) ** 0.5)
    assert reserve.aggregation_benefit == round(100 * ((70 + 33) / 1.5 + (60 + 24) / 1.5 - 108))
    assert reserve.buffer == round(100 * (108 - (110 + 0.75 * 104) / 1.75))
    floored = Reserve("abcde", needed, floor=10_700)
    assert (floored.amount, floored.buffer) == (10_900, reserve.buffer)


def shared(reserve, values, floors=0, on_a_life=True):
    """Each record's share, and how many passes found the factors."""
    values, floors, on_a_life = np.broadcast_arrays(np.array(values, float), floors, on_a_life)
    shares, passes = Shares(None, values, 1.0 * floors, on_a_life, None), []

    def binned(ranges):
        passes.append(totals := Totals())
        add_to_bins(totals, OWNER, shares, ranges[OWNER])
        return totals

    found = factors_for({OWNER: round(100 * reserve)}, binned)[OWNER]
    return shares._replace(sharing=Sharing(None, found.life_factor, found.certain_factor)).cents / 100, len(
        passes
    )


def test_table_13_1_b_of_the_valuation_manual():
    shares, passes = shared(410, [91, 111, 98, 104])
    assert (shares.round(1).tolist(), passes) == ([92.4, 112.6, 99.5, 105.5], 1)


@pytest.mark.parametrize(
    "wanted",
    [
        [132, 220, 330, 88, 440],
        [120, 190, 285, 76, 400],
        [120, 160, 270, 64, 400],
        [120, 0, 270, 0, 400],
        [120, 0, 270, 0, 300],
        [120, 0, 270, 0, 50],
    ],
)
def test_a_shortfall_falls_on_the_lives_down_to_their_floors_and_then_on_the_rest(wanted):
    values, floors = [100, 200, 300, 80, 400], [120, 0, 270, 0, 50]
    assert shared(sum(wanted), values, floors, [True] * 4 + [False])[0] == pytest.approx(wanted, abs=0.001)


@pytest.mark.parametrize("width", [0.3, 1e-4, 1e-9, 0])
def test_the_factor_is_exact_however_closely_the_floors_crowd_around_it(width):
    draw = np.random.default_rng(1)
    values = draw.uniform(1e4, 1e7, 20_000).round(2)
    floors = (values * (0.7 + width * draw.uniform(-1, 1, len(values)))).round(2)
    reserve = round(np.maximum(0.7 * values, floors).sum() + 1, 2)
    factor = brentq(lambda each: np.maximum(each * values, floors).sum() - reserve, 0, 1, xtol=1e-16)
    shares, passes = shared(reserve, values, floors)
    assert shares == pytest.approx(np.maximum(factor * values, floors), abs=0.00501)
    assert passes <= 4


def test_the_deterministic_reserve_is_that_of_scenario_12(tmp_path):
    result = result_of(case_with(tmp_path, method='"deterministic"', scenarios=None))
    [row] = result.table("summary").itertuples()
    wanted = expected("exclusion").query("scenario == '12' and improvement_shift == 0")["reserve"].item()
    assert float(row.guardrail) == pytest.approx(wanted, abs=0.02)
    assert (row.reserve, row.buffer, row.standard_error) == (max(row.company, row.guardrail), 0, None)
    assert row.additional_amount == row.standard_projection - row.reserve > 0
    assert set(result.table("scenarios")["scenario"]) == set(result.table("allocation")["scenario"]) == {"12"}


def test_a_method_whose_test_fails_publishes_nothing_unless_it_is_certified(tmp_path):
    office = case_with(tmp_path, method='"excluded"')
    error = office.run("vm22", status=1).err
    assert "fails the ratio test" in error and "6.5482%" in error and 'or "deterministic"' in error
    office.config.write_text(with_keys(method='"deterministic"', materiality=0.001, years=2))
    assert "fails the single_scenario test" in office.run("vm22", status=1).err
    assert not csv_files(office.output)

    office.config.write_text(with_keys(method='"excluded"', certified='"A. Actuary"'))
    result = result_of(office)
    assert result.table("summary")["reserve"].item() == Decimal("6084255.58")
    assert result.table("tests")["passed"].tolist() == ["false", "true"]
    assert codes(result) == ["METHOD_CERTIFIED"] and result.table("allocation").empty


def test_generated_scenarios_are_a_finding_and_more_of_them_take_no_more_passes(tmp_path, monkeypatch):
    passes, run = [], LocalEngine.run
    monkeypatch.setattr(LocalEngine, "run", lambda *given, **more: passes.append(1) or run(*given, **more))
    counts = set()
    for paths in (1, 26):
        generator = f'{{ generator = "airg", paths = {paths}, mean_reversion = 0.0325 }}'
        office = case_with(tmp_path / str(paths), scenarios=generator, exclusion_scenarios=None, years=5)
        assert codes(result := result_of(office)) == ["NOT_PRESCRIBED"]
        assert len(result.table("scenarios")) == 4 * paths
        counts.add(len(passes))
        passes.clear()
    assert len(counts) == 1


def test_a_whole_contracts_surrender_value_counts_once_and_floors_the_reserve(tmp_path):
    office = case_with(tmp_path, exclusion_scenarios=None, standard=None, years=5)
    records = pd.read_csv(tmp_path / "inforce.csv", dtype=str).query("contract_id == 'C13'")
    rows = [records.assign(benefit_id=number, surrender_value=900_000) for number in (1, 2)]
    office.write("inforce.csv", pd.concat(rows).to_csv(index=False))
    assert "SURRENDER_VALUE_IN_DOUBT" in office.run("vm22", status=1).err
    edit(office.config, "[inforce]", '[inforce]\nsurrender_value_per = "contract"')
    result = result_of(office)
    assert (
        result.table("summary")["reserve"].item() == result.table("allocation")["minimum"].item() == 900_000
    )
    assert "IDLE_HOLDINGS" in codes(result)


def test_with_no_covered_record_it_needs_no_scenarios_and_says_so(tmp_path):
    office = case_with(tmp_path, where="{ issue_date_from = 2027-01-01 }", scenarios='"absent.csv"')
    assert "covers no contract that was issued by 2026-12-31" in office.run("vm22", status=2).err
    edit(office.config, "issue_date_from = 2027-01-01", 'block = "retial"')
    result = result_of(office)
    assert "NOTHING_COVERED" in codes(result) and result.table("summary").empty


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"scenarios": None}, '"stochastic" needs scenarios'),
        ({"method": '"excluded"', "exclusion_scenarios": None}, '"excluded" needs exclusion_scenarios'),
        ({"method": '"formulaic"'}, "vm22.method = formulaic"),
        ({"scenarios": '"ny7"'}, "no stochastic set"),
        ({"exclusion_scenarios": '"ny7"'}, "sixteen scenarios"),
        ({"materiality": 0.061}, "no more than the 0.06"),
        ({"materiality": 6}, "write 5% as 0.05"),
        ({"certified": '"A. Actuary"'}, "needs no test"),
        ({"method": '"excluded"', "certified": '" "'}, "vm22.certified"),
        ({"guardrail": "{ treasury = 5, A2 = 95 }"}, "add up to 100"),
        ({"guardrail": "{ A = 0.5, A2 = 0.5 }"}, "one rating in two ways"),
        ({"guardrail": "{ gilts = 1 }"}, "'gilts' is no rating"),
        ({"expenses": "{ of_premium = 0.01 }"}, "no new business"),
        ({"standard": '"prescibed"'}, "Did you mean 'prescribed'"),
        ({"experience": '"tax"'}, "a tax basis"),
        ({"strategy": '"bold"'}, "no [strategy.bold]"),
    ],
)
def test_a_bad_setting_is_named(keys, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        parse_settings(with_keys(**keys).encode(), "dewitt.toml")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"guardrail": "{ Aaa = 1 }"}, "vm22.guardrail buys Aaa, and assets.spreads has no such rating"),
        ({"where": '{ plan = "new" }'}, "vm22.where"),
        ({"exclusion_scenarios": '"scenarios.csv"'}, "must have the NAIC's sixteen"),
        ({"scenarios": '"absent.csv"'}, "Check vm22.scenarios.path"),
        ({"exclusion_scenarios": '{ path = "sixteen.csv", paths = 15 }'}, "vm22.exclusion_scenarios.paths"),
    ],
)
def test_a_setting_that_its_files_cannot_meet_publishes_nothing(tmp_path, keys, words):
    with pytest.raises(dewitt.DewittError, match=re.escape(words)):
        dewitt.vm22(case_with(tmp_path, **keys).config, engine="local")
    assert not csv_files(tmp_path / "out")


LATER = '[[vm22.change]]\nfrom = {}\nreason = "The manual changed"\nguardrail = {{ A2 = 1 }}\n[assets]'


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("vm22.toml", "[assets]", LATER.format("2027-03-31"), None),
        ("vm22.toml", "[assets]", LATER.format("2026-12-31"), "vm22.guardrail"),
        ("vm22.toml", "0.95\ninterest = 0.05", "0.95\ninterest = 0.04", None),
        ("vm22.toml", "interest = 0.05", "interest = 0.04", "the interest of statutory"),
        ("vm22.toml", "multiplier = 0.8", "multiplier = 0.9", "the basis prescribed"),
        ("vm22.toml", "share = 0.4\n", "share = 0.5\n", "the coinsurance"),
        ("vm22.toml", "[assets]", '[treaty.other]\nkind = "modco"\nshare = 0.1\n[assets]', None),
        ("vm22.toml", "borrow_spread = 0.005", "borrow_spread = 0.01", None),
        ("vm22.toml", "term = 7", "term = 8", "the setting strategy"),
        ("vm22.toml", '"ny7"', '"ny7-modified"', None),
        ("vm22.toml", 'segment = "portfolio"', "", "the setting segment"),
        ("sixteen.csv", "0.04168", "0.04169", "the exclusion scenarios"),
        ("scenarios.csv", "0.04114", "0.04115", "the scenarios"),
        ("holdings.csv", "503084.66", "503084.67", "the holdings"),
    ],
)
def test_it_is_stale_just_when_what_it_read_changes(case, tmp_path, file, old, new, changed):
    shutil.copytree(case.folder, tmp_path, dirs_exist_ok=True)
    edit(tmp_path / file, old, new)
    config, result = (
        load_config(tmp_path / "vm22.toml"),
        dewitt.read_result(tmp_path / f"out/vm22/{YEAR_END}"),
    )
    found = [
        each.message for each in stale_findings(config.file, config.settings, config.output, [result], False)
    ]
    assert changed in found[0] if changed else not found


def test_a_where_that_drops_the_first_date_of_issue_is_a_review(tmp_path):
    office = case_with(tmp_path, where='{ block = "pensions" }')
    [result] = dewitt.vm22(office.config, engine="local")
    records = rows_of(office.folder / "inforce.csv")
    early = [each for each in records if each["block"] == "pensions" and each["issue_date"] < "2026"]
    [found] = (each for each in result.findings if each.code == "COVERED_TOO_EARLY")
    assert (found.kind, found.count) == ("review", len(early)) and "issue_date_from" in found.message


def of_2029(folder, where):
    """Only `left` and `taken` must be under VM-22: `early` came a day too soon, and `unissued` is not yet in force."""
    office = case_with(folder, where=where, exclusion_scenarios=None, standard=None, years="2")
    edit(office.config, "[2026-12-31]", "[2029-12-31]")
    edit(office.config, 'schedules = "schedules.csv"\n', "")
    office.write("holdings.csv", "asset_id,portfolio,kind,book_value\nA,retail,cash,9000\n")
    issues = {"early": "2028-12-31", "left": "2029-01-01", "taken": "2029-06-01", "unissued": "2030-01-01"}
    terms = {"form": "certain", "start_date": "2030-06-01", "end_date": "2031-06-01", "frequency": 1}
    terms |= {"payment": 1000, "portfolio": "retail"}
    office.write(
        "inforce.csv",
        [terms | {"contract_id": id, "block": id, "issue_date": day} for id, day in issues.items()],
    )
    return office


def test_a_where_that_leaves_out_an_issue_of_2029_is_a_review(tmp_path):
    office = of_2029(tmp_path, '{ block = "taken" }')
    dewitt.value(office.config, engine="local")
    for job in ("vm22", "valuation"):
        [found] = (each for each in office.result(job, "2029-12-31").findings if each.code == "NOT_COVERED")
        assert (found.kind, found.count) == ("review", 1) and found.message.endswith("See left.")


def test_it_is_a_review_though_no_vm22_reserve_is_worked_out(tmp_path, engine):
    office = of_2029(tmp_path, "{ issue_date_from = 2030-01-01 }")
    [valuation] = dewitt.value(office.config, engine=engine)
    [found] = (each for each in valuation.findings if each.code == "NOT_COVERED")
    assert found.message.endswith("See left, taken.") and not (office.output / "vm22").exists()
