"""Config, rules, tables, in-force and results on a file system that only Hadoop can reach."""

from tests.support import LIFE, LIFE_RESERVE, ROOT, dewitt

BASIS = """[basis.main]
mortality = "own"
interest = { rules = "rules/interest.csv" }
[mortality.own]
table = "../table.csv"
improvement = "scale-aa"
base_year = 1994
"""


def test_a_quarter_on_viewfs(spark, office):
    spark.sparkContext._jsc.hadoopConfiguration().set(
        "fs.viewfs.mounttable.office.link./mount", office.folder.as_uri()
    )
    office.write("table.csv", (ROOT / "lib/dewitt/tables/data/gam-1994-static.csv").read_bytes())
    office.write("conf/rules/interest.csv", "interest\n0.05")
    office.set_up([LIFE], BASIS, "2026-09-30, 2026-12-31", 'output = "../out"', "as_of = 2026-12-31")
    config = office.config.read_text()
    office.write("conf/csv.toml", config.replace('"inforce.csv"', '"../inforce.csv"'))
    office.write(
        "conf/loaded.toml", config.replace('"inforce.csv"', '"viewfs://office/mount/loaded/as_of=2026-12-31"')
    )

    root = "viewfs://office/mount"
    for arguments in (
        ("load", f"{root}/conf/csv.toml", "--to", f"{root}/loaded"),
        ("run", f"{root}/conf/loaded.toml"),
        ("value", f"{root}/conf/loaded.toml", "--overwrite", "--date", "2026-12-31"),
        ("explain", f"{root}/conf/loaded.toml", "C0"),
    ):
        outcome = dewitt(*arguments)
        assert outcome.status == 0, outcome.err
    assert "ties to the published reserve" in outcome.out
    assert office.reserves() == {"C0": LIFE_RESERVE}
    assert office.result().manifest["extracts"][0]["path"].startswith("viewfs:")
    assert [
        path.name
        for path in sorted((office.output / "valuation").iterdir())
        if not path.name.endswith(".crc")
    ] == ["2026-09-30", "2026-12-31", "summary.csv"]
    assert (office.output / "report/2026-12-31/report.html").exists()
