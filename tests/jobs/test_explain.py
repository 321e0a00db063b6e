from tests.support import BASIS, LIFE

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


TAX = '[basis.tax]\ntax_of = "main"\n'


def test_the_answer_on_every_basis_comes_before_the_working(office):
    office.set_up([LIFE], f'{BASIS}[basis.same]\nextends = "main"\n{TAX}').run("value")
    lines = [" ".join(line.split()) for line in office.run("explain", "C0").out.splitlines()]
    assert lines[:9] == [
        "Contract C0 at 2026-12-31",
        "The reserve on main is 129,225.68.",
        "This ties to the published reserve of 129,225.68, on that result's stored inputs.",
        "",
        "On each basis",
        "Basis Reserve Published Difference Ties",
        "main 129,225.68 129,225.68 0.00 yes",
        "same 129,225.68 129,225.68 0.00 yes",
        "tax 119,934.35 119,934.35 0.00 yes",
    ]
