from tests.support import LIFE

BY_RULES = '[basis.main]\nmortality = "gar-1994"\ninterest = { rules = "rules.csv" }'


def test_explain_uses_the_stored_inputs_and_says_whether_it_ties(engine, office):
    office.write("rules.csv", "sex,interest,note\nF,0.04,\nM,0.05,[bold]men")
    records = [
        LIFE | {"contract_id": "007", "payment": "$1,000"},
        LIFE | {"contract_id": "bad", "frequency": 5},
    ]
    office.set_up(records, BY_RULES, top="max_rejects = 1")
    assert "No valuation is published" in office.run("explain", "007").out
    office.run("value")

    office.write("rules.csv", "interest\n0.01")
    shown = office.run("explain", "007", "--xlsx", office.folder / "proof.xlsx").out
    for text in (
        "$1,000",
        "rules.csv, line 3: sex M, interest 0.05, note [bold]men",
        "2027-01-15",
        "ties to the published reserve of 129,225.68",
    ):
        assert text in shown
    assert (office.folder / "proof.xlsx").stat().st_size > 10_000
    assert (
        "rejected. frequency is not 1, 2, 4, 12, 24, 26, 52 or once. It is '5'."
        in office.run("explain", "bad").out
    )
    assert "Did you mean 007?" in office.run("explain", "7", status=1).err

    office.write("inforce.csv", [LIFE | {"contract_id": "007", "payment": 1001}])
    changed = office.run("explain", "007").out
    assert "does not tie" in changed
    assert "has changed since" in changed
