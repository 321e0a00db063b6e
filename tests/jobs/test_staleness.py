"""A kept result against today's extract and inputs."""

import pytest

from tests.support import LIFE, codes, messages, warnings_of

FILES = {
    "rates.csv": "issue_date_from,issue_date_to,interest,note\n2000-01-01,,0.05,ours\n",
    "curve.csv": "valuation_date,term,spot\n2026-09-30,1,0.04\n2026-12-31,1,0.045\n",
    "deaths.csv": "contract_id,death_date\nC1,2026-01-05\n",
}
BASES = (
    '[basis.main]\nmortality = "gar-1994"\ninterest = { rules = "rates.csv" }\n'
    '[basis.market]\nmortality = "gar-1994"\ninterest = { curve = "curve.csv" }\n'
)


@pytest.fixture
def closed(office):
    for name, text in FILES.items():
        office.write(name, text)
    extracts = {day: [LIFE, LIFE] for day in ("2026-09-30", "2026-12-31")}
    office.set_up(extracts, BASES, "2026-09-30, 2026-12-31", inforce='deaths = "deaths.csv"').run("run")
    return office


def edit(office, name, old, new):
    text = (office.folder / name).read_text()
    assert old in text
    office.write(name, text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("inforce/as_of=2026-12-31/extract.csv", "1000", "1100", "the extract"),
        ("rates.csv", "0.05", "0.06", "the interest of main"),
        ("curve.csv", "0.045", "0.046", "the curve of market"),
        ("deaths.csv", "C1,", "C0,2026-11-11\nC1,", "the file of deaths"),
        ("dewitt.toml", "gar-1994", "iar-2012", "the mortality of main"),
    ],
)
def test_a_change_at_the_last_date_stops_the_run(closed, name, old, new, named):
    edit(closed, name, old, new)
    error = closed.run("run", status=1).err
    assert named in error and "--date 2026-12-31 --overwrite" in error
    closed.run("report")
    assert closed.result("report").findings[0].code == "STALE_RESULT"
    closed.run("run", "--date", "2026-12-31", "--overwrite")
    assert not any("of 2026-12-31 is stale" in each for each in messages(closed.result("report")))
    closed.run("run")


def test_what_cannot_alter_a_date_does_not_count(closed):
    edit(closed, "rates.csv", ",,0.05,ours", ",2026-12-31,5%,theirs\n2027-01-01,,0.06,")
    edit(closed, "curve.csv", "spot\n", "spot\n2027-03-31,1,0.05\n")
    edit(closed, "deaths.csv", "C1,", "C0,2027-02-02\nC1,")
    edit(closed, "dewitt.toml", "2026-12-31]", "2026-12-31, 2027-03-31] # a new quarter\nmax_rejects = 3")
    closed.write("inforce/as_of=2027-03-31/extract.csv", [LIFE, LIFE])
    closed.run("run")
    assert warnings_of(closed.result("report")) == []


def test_jobs_that_ran_on_a_config_before_and_after_it_grew_agree(closed):
    edit(closed, "dewitt.toml", "[basis.main]", '[projection]\nexperience = "main"\n[basis.main]')
    closed.run("run")
    assert warnings_of(closed.result("report")) == []


def test_a_change_at_an_earlier_date_heads_the_report(closed):
    closed.write("inforce/as_of=2027-03-31/extract.csv", [LIFE | {"payment_status": "suspended"}] * 2)
    edit(closed, "curve.csv", "spot\n2026-09-30,1,0.04", "spot\n2027-03-31,1,0.05\n2026-09-30,1,0.03")
    edit(closed, "dewitt.toml", "2026-12-31]", "2026-12-31, 2027-03-31]")
    closed.run("run")
    report = closed.result("report")
    assert codes(report) == ["STALE_RESULT", "STALE_RESULT", "SUSPENDED"]
    assert "If the new curve.csv is for later dates alone" in warnings_of(report)[1]
    assert "valuation of 2026-09-30 is stale" in (closed.output / "report/2027-03-31/report.html").read_text()


def test_an_extract_that_is_gone_is_said_not_to_be_compared(closed):
    (closed.folder / "inforce").rename(closed.folder / "archive")
    closed.run("report")
    assert set(codes(closed.result("report"))) == {"NOT_COMPARED"}
