import pytest

from tests.support import LIFE, csv_of

RECORDS = [
    LIFE | {"company": "IN", "block": "a", "payment": "1000.10"},
    LIFE | {"company": "NY", "block": "a", "payment": "200"},
    LIFE | {"company": "NY", "block": "b", "payment": "-50"},
]
TOP = 'entity = "company"\nmax_rejects = 1'


def controlled(office, totals):
    office.write("controls.csv", totals)
    return office.set_up(RECORDS, top=TOP, inforce='control_totals = "controls.csv"')


def test_rejects_count_as_the_file_has_them(office, engine):
    totals = "as_of,entity,block,records,payment\n2026-12-31,,,3,1150.10\n2026-12-31,NY,,2,\n2026-12-31,NY,b,,-50\n"
    controlled(office, totals).run("value")
    assert [each["found"] for each in office.result().manifest["controls"]] == [3, "1150.10", 2, "-50.00"]


@pytest.mark.parametrize(
    ("totals", "status", "message"),
    [
        ("as_of,records\n2026-12-31,4", 1, "line 2 has 4, and the extract 3"),
        ("as_of,payment\n2026-12-31,1150.11", 1, "line 2 has 1,150.11, and the extract 1,150.10"),
        ("as_of,block,records\n2026-12-31,a,2", 1, "block b: controls.csv has 0, and the extract 1"),
        ("as_of,records\n2026-09-30,3", 1, "no control totals as of 2026-12-31"),
        ("as_of,records\n2026-12-31,3\n2026-12-31,3", 2, "line 3: an earlier line has the same as_of"),
        ("as_of,records\n2026-12-31,2.5", 2, "line 2: records is '2.5'"),
        ("as_of,count\n2026-12-31,3", 2, "line 2: records and payment are both empty"),
    ],
)
def test_a_difference_stops_the_valuation(office, totals, status, message):
    assert message in controlled(office, totals).run("value", status=status).err
    assert not list(office.output.rglob("manifest.json"))


def test_a_trailer_is_the_control_and_is_neither_a_record_nor_a_reject(office, engine):
    def extract(total):
        return csv_of([LIFE, LIFE, {"contract_id": "Total: 2 records", "payment": total}])

    days, trailer = ["2026-09-30", "2026-12-31"], 'control_totals = "trailer"'
    office.set_up(dict.fromkeys(days, extract("2,000.00")), dates=", ".join(days), inforce=trailer).run(
        "value"
    )
    office.run("rollforward")
    for result in (office.result(), office.result("rollforward")):
        assert (result.counts["read"], result.counts["rejected"]) == (2, 0)
    for content, message in (
        (extract("3000"), "its total row has 3,000.00"),
        ([LIFE], "no row that says Total"),
    ):
        assert message in office.set_up(content, inforce=trailer).run("value", "--overwrite", status=1).err


def test_a_column_that_controls_nothing_is_named(office):
    assert "Total paid" in controlled(office, "as_of,records,Total paid\n2026-12-31,3,5").run("value").out
