from decimal import Decimal

import pytest

import dewitt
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
    page = dewitt.explain(office.config, "C0", basis="tax")._repr_html_()
    assert (
        page.index("on tax is 119,934.35. This ties") < page.index("92.81% of that") < page.index("payments")
    )


def test_the_tax_reserve_of_a_contract_of_several_rows(office):
    """The figures are those of the worked case for section 807."""
    man = LIFE | {"contract_id": "K", "birth_date": "1950-01-01", "surrender_value": 145_000}
    man |= {"issue_date": "2020-01-01", "start_date": "2020-01-01"}
    records = [man | {"benefit_id": "b", "payment": 500}, man | {"benefit_id": "a"}]
    rest = BASIS.replace("gar-1994", "iar-2012") + TAX
    office.set_up(records, rest)
    codes = [each.code for each in dewitt.explain(office.config, "K", basis="tax").findings]
    assert "SURRENDER_VALUE_IN_DOUBT" in codes

    for per, floor, tax in (("contract", 145_000, "162519.67"), ("row", 290_000, "175110.09")):
        office.set_up(records, f'surrender_value_per = "{per}"\n{rest}').run("value", "--overwrite")
        explained = dewitt.explain(office.config, "K", basis="tax")
        steps = ["175110.09", "162519.67", 0, floor, "175110.09", tax]
        assert explained.tax.steps["amount"].tolist() == list(map(Decimal, steps))
        assert (explained.reserve, explained.published, explained.ties) == (Decimal(tax), Decimal(tax), True)
        published = office.result().table("reserves").query("basis == 'tax'").sort_values("benefit_id")
        assert explained.tax.rows["tax_reserve"].tolist() == published["reserve"].tolist()
    assert "Shared among the rows" in office.run("explain", "K", "--basis", "tax").out


@pytest.mark.parametrize("per", ["row", "contract"])
def test_the_steps_of_a_tax_reserve_come_to_the_published_cents(office, per):
    ended, certain = {"death_date": "2025-01-01"}, {"form": "certain", "end_date": "2031-01-15"}
    contracts = {
        "mixed": [LIFE | {"payment": 333.33}, LIFE | certain, LIFE | {"payment": 77.77}],
        "floor on an ended row": [
            LIFE,
            LIFE | certain | {"end_date": "2025-01-15", "surrender_value": 125_000},
        ],
        "floor on a rejected row": [LIFE, LIFE | {"frequency": 5, "surrender_value": 125_000}],
        "certain": [LIFE | certain | {"surrender_value": 10}],
        "ended": [LIFE | ended | {"surrender_value": 10}],
    }
    records = [
        row | {"contract_id": name, "benefit_id": place}
        for name, rows in contracts.items()
        for place, row in enumerate(rows)
    ]
    office.set_up(records, f'surrender_value_per = "{per}"\n{BASIS}{TAX}', top="max_rejects = 1").run("value")
    for each in dewitt.explain(office.config, list(contracts), basis="tax"):
        assert each.tax.steps["amount"].iloc[-1] == each.reserve == each.published, each.contract_id
    assert "has no reserve" in office.run("explain", "ended", "--basis", "tax").out
    assert "2 of 2 tie" in office.run("explain", "--sample", 2, "--basis", "tax").out


def test_a_tax_basis_that_was_added_since_is_worked_from_todays_config(office):
    office.set_up([LIFE]).run("value")
    explained = dewitt.explain(office.set_up([LIFE], BASIS + TAX).config, "C0", basis="tax")
    assert (explained.reserve, explained.ties) == (Decimal("119934.35"), None)
    with pytest.raises(dewitt.ConfigError, match=r"no basis named 'mian'\. Did you mean 'main'"):
        dewitt.explain(office.config, "C0", basis="mian")
