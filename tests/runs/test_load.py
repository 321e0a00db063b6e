from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE

SETTINGS = """payment_after_death = "reduced"
deaths = "deaths.csv"
columns = { annual_payment = "Yearly", plan = "Plan Code" }
codes = { sex = { M = "F", F = "M" } }
"""


def as_their_system_has_it(record, **more):
    own = {name: cell for name, cell in record.items() if name != "payment"}
    return (
        own
        | {
            "Yearly": 12 * record["payment"],
            "sex": "F",
            "Plan Code": "007",
            "Agent's Note": "keep",
            "Spouse DOD": "",
        }
        | more
    )


def test_a_loaded_extract_gives_the_same_reserves_under_the_same_config(spark, office):
    records = [
        as_their_system_has_it(LIFE, block="007"),
        as_their_system_has_it(JOINT, block="Québec / [x] =1%"),
    ]
    office.write("deaths.csv", "contract_id,death_date\nC1,2026-01-01")
    office.set_up(records, inforce=SETTINGS, top='cohort = "plan"').run("value")
    direct = office.result().table()
    assert any(
        "1 payment at 2026-12-31 counted as already reduced" in each for each in office.result().warnings
    )
    assert office.reserves()["C0"] == LIFE_RESERVE

    assert (
        "no valuation uses them: Agent's Note, Spouse DOD"
        in office.run("load", "--to", office.folder / "loaded").out
    )
    assert (office.folder / "loaded/as_of=2026-12-31/block=007").is_dir()
    assert {row["agent_s_note"] for row in spark.read.parquet(str(office.folder / "loaded")).collect()} == {
        "keep"
    }
    office.set_up(path="loaded", inforce=SETTINGS, top='cohort = "plan"').run("value", "--overwrite")
    assert office.result().table().equals(direct)


def test_a_quarter_is_added_and_any_reject_stops_it(spark, office):
    target = office.folder / "loaded"
    office.set_up([LIFE], dates="2026-09-30").run("load", "--to", target)
    before = {path: path.stat().st_mtime_ns for path in target.rglob("*")}
    office.run("load", "--to", target, status=2)
    office.set_up([LIFE, LIFE | {"sex": ""}], BASIS, top="max_rejects = 5").run(
        "load", "--to", target, status=1
    )
    assert set(target.rglob("*")) == set(before)
    office.set_up([LIFE]).run("load", "--to", target)
    assert sorted(path.name for path in target.iterdir()) == ["as_of=2026-09-30", "as_of=2026-12-31"]
    assert before.items() <= {path: path.stat().st_mtime_ns for path in target.rglob("*")}.items()
