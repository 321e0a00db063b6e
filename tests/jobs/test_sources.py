"""A book of several systems gives what the same records give in one extract."""

import re
from decimal import Decimal

import pandas as pd
import pytest

import dewitt
from dewitt import DewittError
from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE, Office, codes, csv_files, messages, uncontrolled

Q3, Q4 = "2026-09-30", "2026-12-31"
SOURCES = """
[inforce]
payment_after_death = "full"
{shared}
[inforce.source.retail]
path = "retail"
columns = {{ contract_id = "POLICY_NO" }}
{retail}
[inforce.source.pensions]
path = "pensions"
columns = {{ contract_id = "Certificate", payment = "Benefit" }}
codes = {{ sex = {{ 1 = "M", 2 = "F" }} }}
{pensions}
"""
EVERY_JOB = f"""{BASIS}
[basis.tax]
tax_of = "main"
[treaty.re]
kind = "coinsurance"
share = 0.5
where = {{ source = "pensions" }}
[projection]
experience = "main"
years = 3
[simulation]
basis = "main"
paths = 3
random_deaths = true
[study]
from = 2026-01-01
to = 2026-12-31
[close]
"""


def write(office, source, day, records):
    """`records` are by id. Each system has its own headers, and the pensions have their own codes and format."""
    rows = pd.DataFrame(records.values()).assign(contract_id=list(records))
    folder = office.folder / source / f"as_of={day}"
    folder.mkdir(parents=True, exist_ok=True)
    if source == "retail":
        rows.rename(columns={"contract_id": "POLICY_NO"}).to_csv(folder / "policies.csv", index=False)
    else:
        rows = rows.replace({"sex": {"M": "1", "F": "2"}})
        rows.rename(columns={"contract_id": "Certificate", "payment": "Benefit"}).to_parquet(
            folder / "plan.parquet"
        )


def set_up(office, retail, pensions, rest=BASIS, top="", more=None):
    """Each system's records are by date and id."""
    for source, by_date in (("retail", retail), ("pensions", pensions)):
        for day, records in by_date.items():
            write(office, source, day, records)
    sources = SOURCES.format(**dict.fromkeys(("shared", "retail", "pensions"), "") | (more or {}))
    office.write("dewitt.toml", f"valuation_dates = [{', '.join(retail)}]\n{top}\n{sources}{rest}")
    return office


def small(office, pension_id="7", rest=BASIS, top="", **more):
    return set_up(office, {Q4: {"1": LIFE}}, {Q4: {pension_id: LIFE}}, rest, top, more=more)


def tables_of(office):
    return {path: rows for path, rows in csv_files(office.output).items() if "inputs" not in path.parts}


def test_every_job_gives_what_one_extract_gives(office, engine):
    """M moves from one system to the other, 9 dies, and 3 is sold."""
    dead, sold = (
        LIFE | {"death_date": "2026-11-05"},
        LIFE | {"issue_date": "2026-11-01", "start_date": "2026-12-01"},
    )
    retail = {Q3: {"1": LIFE, "2": JOINT, "M": LIFE}, Q4: {"1": LIFE, "2": JOINT, "3": sold}}
    pensions = {Q3: {"8": JOINT, "9": LIFE}, Q4: {"8": JOINT, "9": dead, "M": LIFE}}
    office.engine, top = engine, 'group_by = "source"'
    set_up(office, retail, pensions, EVERY_JOB, top).run("run")
    together = {
        day: [
            record | {"contract_id": name, "source": source}
            for source, records in (("retail", retail[day]), ("pensions", pensions[day]))
            for name, record in records.items()
        ]
        for day in (Q3, Q4)
    }
    one = Office(office.folder / "one").set_up(together, EVERY_JOB, f"{Q3}, {Q4}", top)
    one.run("run")
    assert tables_of(office) == tables_of(one) and len(tables_of(one)) > 40
    assert office.reserves(Q4)["M"] == LIFE_RESERVE
    assert not {"EXITS", "ENTRIES", "STALE_RESULT"} & {*codes(office.result("report"))}
    assert dewitt.explain(office.config, "M").reserve == Decimal(str(LIFE_RESERVE))


def test_each_source_has_its_own_settings_over_the_shared_ones(office):
    widow = JOINT | {"death_date": "2025-01-10"}
    quarterly = {name: cell for name, cell in LIFE.items() if name != "frequency"}
    more = {
        "shared": 'defaults = { frequency = 12, block = "all" }',
        "pensions": 'payment_after_death = "reduced"\ndefaults = { block = "plans" }',
    }
    set_up(office, {Q4: {"1": widow}}, {Q4: {"7": widow | {"payment": 500}, "8": quarterly}}, more=more).run(
        "value"
    )
    reserves = office.reserves()
    assert reserves["1"] == reserves["7"] and reserves["8"] == LIFE_RESERVE
    assert office.result().table()["block"].tolist() == ["all", "plans"]


def test_a_sources_own_formats_read_the_same_cells_another_way_and_diff_follows_its_ids(office, tmp_path):
    cells = LIFE | {"contract_id": "1", "birth_date": "08/09/1956", "cola_rate": 0.2}
    for name in "ab":
        office.write(f"{name}.csv", [cells])
    office.write(
        "dewitt.toml",
        f'valuation_dates = [{Q4}]\n[inforce]\ndate_format = "%m/%d/%Y"\npercent = {{ cola_rate = true }}\n'
        '[inforce.source.a]\npath = "a.csv"\n[inforce.source.b]\npath = "b.csv"\nid_prefix = "B"\n'
        f'date_format = "%d/%m/%Y"\npercent = {{ cola_rate = false }}\n{BASIS}',
    )
    plain = Office(tmp_path / "plain").set_up(
        [
            cells | {"birth_date": "1956-08-09", "cola_rate": 0.002},
            cells | {"birth_date": "1956-09-08", "contract_id": "B1"},
        ]
    )
    for each in (office, plain):
        each.run("value")
    assert office.reserves() == plain.reserves()
    changes = dewitt.diff(plain.result().path, office.result().path, to=tmp_path / "diff", engine="local")
    assert changes.counts == {"added": 0, "removed": 0, "changed": 0}


@pytest.mark.parametrize("job", ["value", "rollforward", "study", "simulate"])
def test_an_id_in_two_sources_is_rejected_in_both(office, job):
    records = {Q3: {"1": LIFE, "2": LIFE}, Q4: {"1": LIFE, "2": LIFE}}
    set_up(office, records, {Q3: {"7": LIFE}, Q4: {"7": LIFE, "2": LIFE | {"benefit_id": "b"}}}, EVERY_JOB)
    error = office.run(job, "--date", Q4, status=1).err
    assert "2 records rejected" in error and error.count("is in the sources retail and pensions") == 2
    assert not list(office.output.glob("*/*/manifest.json"))


def test_a_prefix_tells_ids_apart_and_leaves_a_total_or_an_error_as_it_is(office):
    small(office, "1", pensions='id_prefix = "P-"').run("value")
    assert office.reserves() == {"1": LIFE_RESERVE, "P-1": LIFE_RESERVE}
    rows = {"1": LIFE, "Total": {"payment": 1000}}
    set_up(
        office,
        {Q4: rows},
        {Q4: rows},
        more={"shared": 'control_totals = "trailer"', "pensions": 'id_prefix = "P-"'},
    )
    office.run("value", "--overwrite")
    assert [each.control for each in office.result().about.controls] == [
        "Payments, source retail",
        "Payments, source pensions",
    ]
    for cell in ("#REF!", "1.2E+15"):
        assert (
            "1 record rejected"
            in small(office, cell, pensions='id_prefix = "P-"').run("value", "--overwrite", status=1).err
        )


@pytest.mark.parametrize(
    ("under", "filed", "left"),
    [
        ("shared", "P-1", "1"),
        ("pensions", "1", "1"),
        ("retail", "1", "P-1"),
        ("shared", "1", None),
        ("pensions", "P-1", None),
    ],
)
def test_a_file_of_deaths_has_the_ids_of_the_section_that_names_it(office, under, filed, left):
    office.write("deaths.csv", f"contract_id,death_date\n{filed},2026-05-01\n")
    keys = {"shared": "", "retail": "", "pensions": 'id_prefix = "P-"\n'}
    keys[under] += 'deaths = "deaths.csv"'
    said = small(office, "1", **keys).run("value", status=0 if left else 1)
    assert office.reserves() == {left: LIFE_RESERVE} if left else "DEATH_NOT_APPLIED" in said.err


@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        (["Retail,1,1000", "PENSIONS,1,1000", ",2,2000"], None),
        ([",2,2000"], None),
        (
            ["retail,1,1000", "pensions,2,1000"],
            "Records, source pensions: controls.csv, line 3 has 2, and the extract 1",
        ),
        (["retail,1,1000"], "Records, source pensions.* has 0, and the extract 1"),
        (["retail,1,1000", "pension,1,1000"], "line 3: source is 'pension'.* Did you mean 'pensions'"),
    ],
)
def test_control_totals_may_be_by_source(office, lines, fault):
    office.write(
        "controls.csv", "as_of,source,records,payment\n" + "".join(f"{Q4},{line}\n" for line in lines)
    )
    small(office, shared='control_totals = "controls.csv"')
    if fault:
        with pytest.raises(DewittError, match=fault):
            dewitt.value(office.config)
    else:
        assert messages(dewitt.value(office.config)[0]) == []


def test_a_source_with_no_control_totals_of_its_own_is_named(office):
    office.write("controls.csv", f"as_of,records\n{Q4},1\n")
    small(office, retail='control_totals = "controls.csv"').run("value")
    [finding] = office.result().findings
    assert finding.code == "NO_CONTROL_TOTALS" and "extract of pensions" in finding.message


def test_a_source_that_is_missing_unreadable_or_read_twice_is_named(office):
    set_up(office, {Q3: {"1": LIFE}, Q4: {"1": LIFE}}, {Q4: {"7": LIFE}})
    assert re.search(
        f"source pensions: .* no extract for {Q3}.* from or to", office.run("value", status=2).err
    )
    config = office.config.read_text()
    office.write("dewitt.toml", config.replace('path = "pensions"', 'path = "retail"'))
    assert "The sources retail and pensions both read" in office.run("value", status=2).err
    office.write("dewitt.toml", config.replace("[inforce]", '[inforce]\npath = "old"'))
    assert "[inforce] names old, and every source names another place" in office.run("value", status=2).err
    office.write("dewitt.toml", config.replace('"Benefit"', '"Amount"'))
    assert (
        "inforce.source.pensions.columns.payment is 'Amount'"
        in office.run("value", "--date", Q4, status=2).err
    )
    office.write("dewitt.toml", config.replace("[inforce]", '[inforce]\ncolumns = { death_date = "DOD" }'))
    assert "inforce.columns.death_date is 'DOD'" in office.run("value", "--date", Q4, status=2).err
    office.write("dewitt.toml", config)
    office.write(f"pensions/as_of={Q4}/plan.parquet", "PAR1 cut short")
    assert "In the source pensions" in office.run("value", "--date", Q4, status=1).err
    assert not list(office.output.glob("*/*/manifest.json"))


def test_a_signed_book_gains_a_second_system_and_nothing_is_stale(office):
    write(office, "pensions", Q4, {"7": LIFE})
    extracts, top = {Q3: [LIFE], Q4: [LIFE]}, uncontrolled(Q3)
    office.set_up(extracts, dates=Q3, top=top).run("run")
    office.run("sign", "--date", Q3, "--by", "Appointed actuary")
    pensions = SOURCES[SOURCES.index("[inforce.source.pensions]") :].format(pensions=f"from = {Q4}")
    office.set_up(extracts, f"{BASIS}[inforce.source.retail]\n{pensions}", f"{Q3}, {Q4}", top).run("run")
    assert office.reserves(Q4) == {"C0": LIFE_RESERVE, "7": LIFE_RESERVE}
    assert codes(office.result("report")) == ["ENTRIES"]
    write(office, "pensions", Q4, {"7": JOINT})
    office.run("report")
    assert re.search(r"is stale: the extract \S*pensions/as_of", messages(office.result("report"))[0])


def test_a_source_of_another_date_is_moved_along_alone(office):
    small(office, pensions=f'path = "pensions/as_of={Q3}"')
    office.write("dewitt.toml", office.config.read_text().replace('path = "pensions"\n', ""))
    write(office, "pensions", Q3, {"7": LIFE})
    office.run("value")
    [moved] = [each for each in office.result().findings if each.code == "OTHER_DATE"]
    assert (moved.count, office.reserves()["7"]) == (1, LIFE_RESERVE) and "of pensions" in moved.message
    assert (
        "A loaded extract has one date" in office.run("load", "--to", office.folder / "loaded", status=2).err
    )


def test_check_and_load_take_every_source(office):
    office.write("controls.csv", f"as_of,source,records\n{Q4},retail,1\n{Q4},pensions,1\n")
    controls = 'control_totals = "controls.csv"'
    more = {"shared": controls, "pensions": 'id_prefix = "P-"'}
    set_up(
        office,
        {Q4: {"1": LIFE | {"source": "agent"}}},
        {Q4: {"1": JOINT}},
        top='group_by = "source"',
        more=more,
    )
    [check] = dewitt.check(office.config)
    profile = check.profile.set_index("column")
    assert (profile.loc["contract_id", "header"], profile.loc["contract_id", "filled"]) == (
        "POLICY_NO, Certificate",
        2,
    )
    office.run("value")
    office.run("load", "--to", office.folder / "loaded")
    loaded = Office(office.folder / "again").set_up(None, top='group_by = "source"', path="../loaded")
    loaded.write(
        "dewitt.toml",
        loaded.config.read_text().replace("[inforce]", '[inforce]\ncontrol_totals = "../controls.csv"'),
    )
    loaded.run("value")
    assert loaded.result().table().equals(office.result().table())
    assert office.result().table()["source"].tolist() == ["pensions", "retail"]
    loaded.write("dewitt.toml", loaded.config.read_text().replace("[inforce]", '[inforce]\nid_prefix = "P-"'))
    assert "had its prefix when it was loaded" in loaded.run("value", "--overwrite", status=2).err


def test_a_source_may_be_a_view_and_one_dataframe_is_not_a_book_of_several(office, spark):
    small(office)
    frame = spark.read.parquet(str(office.folder / "pensions"))
    frame.createOrReplaceTempView("plans")
    office.write("dewitt.toml", office.config.read_text().replace('path = "pensions"', 'table = "plans"'))
    dewitt.value(office.config)
    assert office.reserves() == {"1": LIFE_RESERVE, "7": LIFE_RESERVE}
    with pytest.raises(DewittError, match="has several sources"):
        dewitt.value_frame(frame, office.config)


def deaths_file(office, name, *contracts, day="2026-11-05"):
    office.write(name, "contract_id,death_date\n" + "".join(f"{each},{day}\n" for each in contracts))
    return f'deaths = "{name}"\n'


@pytest.mark.parametrize("under", ["shared", "retail"])
def test_a_death_in_a_file_that_the_source_does_not_read_stops_the_valuation(office, under):
    keys = {under: deaths_file(office, "other.csv", "7"), "pensions": deaths_file(office, "own.csv", "6")}
    error = small(office, **keys).run("value", status=1).err
    assert "had a death in other.csv, which the source pensions does not read" in error
    deaths_file(office, "own.csv", "7")
    office.run("value")
    assert office.reserves() == {"1": LIFE_RESERVE}


def test_a_shared_prefix_is_not_added_to_the_deaths_of_a_source_with_its_own(office):
    shared = 'id_prefix = "R-"\n' + deaths_file(office, "deaths.csv", "2", "P-7")
    more = {"shared": shared, "pensions": 'id_prefix = "P-"'}
    set_up(office, {Q4: {"1": LIFE, "2": LIFE}}, {Q4: {"7": LIFE}}, more=more).run("value")
    assert office.reserves() == {"R-1": LIFE_RESERVE}


@pytest.mark.parametrize("under", ["retail", "pensions"])
def test_a_contract_that_dies_as_its_system_ends_is_a_death_whoever_files_it(office, under):
    more = {"retail": "", "pensions": f"to = {Q3}\n"}
    more[under] += deaths_file(office, "deaths.csv", "9")
    study = "[study]\nfrom = 2026-10-01\nto = 2026-12-31\n"
    retail = {Q3: {"1": LIFE}, Q4: {"1": LIFE, "8": LIFE}}
    set_up(office, retail, {Q3: {"8": LIFE, "9": LIFE}}, BASIS + study, more=more).run("run")
    moved = office.result("rollforward").table().groupby("line")[["records", "amount"]].sum()
    assert moved.loc["deaths"].tolist() == [-1, -Decimal(str(LIFE_RESERVE))] and not moved.loc["exits"].any()
    assert office.result("study").table()["deaths"].sum() == 1


def test_a_source_that_gains_a_file_of_deaths_or_loses_its_date_is_stale(office):
    deaths = deaths_file(office, "deaths.csv", "6")
    small(office, retail=deaths).run("value")
    small(office, shared=deaths).run("report")
    assert "is stale: the file of deaths changed" in messages(office.result("report"))[0]
    office.write("plan.csv", [LIFE])
    source = '[inforce.source.old]\n[inforce.source.plan]\npath = "plan.csv"\nid_prefix = "P-"\n'
    office.set_up([LIFE], f"{source}as_of = {Q3}\n{BASIS}").run("value", "--overwrite")
    office.set_up([LIFE], source + BASIS).run("report")
    assert re.search(r"is stale: the date of \S*plan.csv", messages(office.result("report"))[0])


def test_the_totals_of_a_source_that_is_left_out_of_the_book_stop_the_valuation(office):
    lines = f"as_of,source,records\n{Q4},retail,1\n"
    office.write("controls.csv", f"{lines}{Q4},pensions,1\n")
    controls = 'control_totals = "controls.csv"'
    error = small(office, shared=controls, pensions="from = 2027-12-31").run("value", status=1).err
    assert "line 3 has control totals for pensions" in error

    # The line for both sources at the earlier date does not control the late one alone.
    office.write("controls.csv", f"{lines}{Q3},pensions,1\n{Q3},retail,5\n{Q3},,6\n")
    write(office, "pensions", Q3, {"7": LIFE})
    config = small(office, shared=controls).config.read_text()
    office.write("dewitt.toml", config.replace('path = "pensions"', f'path = "pensions/as_of={Q3}"'))
    office.run("value")
    assert [each.found for each in office.result().about.controls] == [1, 1]


def test_a_study_takes_the_dates_that_every_source_has(office):
    both = {Q3: {"1": LIFE}, Q4: {"1": LIFE}}
    more = {"pensions": 'id_prefix = "P-"'}
    set_up(office, both, both, BASIS + "[study]\nfrom = 2026-10-01\nto = 2026-12-31\n", more=more)
    for day in ("2026-10-31", "2027-01-31"):
        write(office, "retail", day, {"1": LIFE})
    office.run("study")
    assert office.result("study").table()["exposure"].sum() == pytest.approx(2 * 0.25)


def test_advice_names_the_source_and_a_load_keeps_each_ones_figures(office):
    rows = [LIFE | {"contract_id": "7", "benefit_id": each, "surrender_value": 9000} for each in "ab"]
    office.write("plan.csv", rows)
    rest = '[inforce.source.old]\nsurrender_value_per = "row"\n[inforce.source.plan]\npath = "plan.csv"\n'
    bases = BASIS + '[basis.tax]\ntax_of = "main"\n'
    error = office.set_up([LIFE], rest + bases).run("value", status=1).err
    assert re.search(r"\[inforce.source.plan\]\s+surrender_value_per", error)
    office.set_up([LIFE], f'{rest}surrender_value_per = "contract"\n{bases}')
    error = office.run("load", "--to", office.folder / "loaded", status=2).err
    assert "has one surrender_value_per, and the sources old, plan differ" in error


def test_drops_dead_settles_the_review_of_that_sources_file(office):
    retail, pensions = deaths_file(office, "retail.csv", "1"), deaths_file(office, "plan.csv", "6")
    small(office, top=uncontrolled(Q4), retail=retail, pensions=pensions).run("value")
    assert "DEATHS_UNMATCHED" in office.run("sign", "--date", Q4, "--by", "An actuary", status=1).err
    small(office, top=uncontrolled(Q4), retail=retail, pensions=pensions + "drops_dead = true")
    office.run("sign", "--date", Q4, "--by", "An actuary")


def test_lines_by_source_that_add_up_to_no_control_are_refused(office):
    office.write("controls.csv", f"as_of,source,records,payment\n{Q4},retail,5,\n{Q4},pensions,,7000\n")
    office.set_up([LIFE], inforce='control_totals = "controls.csv"')
    assert "no figure is on them all" in office.run("value", status=2).err


def test_model_points_take_the_deferred_of_a_books_one_source(office):
    pension = LIFE | {"birth_date": "1975-01-01", "start_date": "2040-01-01", "preretirement_fraction": 0.5}
    deferred = "deferred = { married = 0.5, husband_older_by = 3 }\n"
    rest = (
        BASIS
        + '[projection]\nexperience = "main"\nyears = 2\nnew_business = { path = "points.csv", years = 1 }\n'
    )
    other = Office(office.folder / "plain")
    for each, heading in ((office, "[inforce.source.plan]\n"), (other, "")):
        each.write("points.csv", [pension | {"count": 2}])
        each.set_up([pension], rest, inforce=heading + deferred).run("project")
    assert tables_of(office) == tables_of(other) != {}


def test_a_change_of_one_sources_deferred_pensions_leaves_the_other_alone(office):
    pension = LIFE | {"birth_date": "1975-01-01", "start_date": "2040-01-01", "preretirement_fraction": 0.5}
    deferred, plain = "deferred = {{ married = {}, husband_older_by = 3 }}\n".format, {}
    for married in (0.2, 0.5, 0.9):
        other = Office(office.folder / str(married))
        other.set_up([pension], dates=Q3, inforce=deferred(married)).run("value")
        plain[married] = Decimal(str(other.reserves()["C0"]))
    change = f'[[inforce.source.pensions.change]]\nfrom = {Q4}\nreason = "Survey"\n{deferred(0.9)}'
    more = {"shared": deferred(0.2), "pensions": deferred(0.5) + change}
    set_up(office, *({day: {name: pension} for day in (Q3, Q4)} for name in "17"), more=more).run("run")
    moved = office.result("rollforward").table().groupby("line")["amount"].sum()
    assert (moved["opening"], moved["basis_change"]) == (plain[0.2] + plain[0.5], plain[0.9] - plain[0.5])
    assert moved["data_changes"] == 0 and "opening_correction" not in moved
