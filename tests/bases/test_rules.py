from datetime import date, timedelta

import numpy as np
import pytest

from dewitt.bases.rules import RulesSettings, parse_rules
from dewitt.core.errors import ConfigError
from tests.support import LIFE, ROOT

BY_RULES = '[basis.main]\nmortality = "gar-1994"\ninterest = { rules = "rules.csv" }'


def rates(office, rules, records):
    office.set_up(rest=BY_RULES).write("rules.csv", rules)
    batch, live, _ = office.classified([LIFE | record for record in records])
    return live.choices[0].rate.tolist(), batch.rejects()["reason"].tolist()


@pytest.mark.parametrize(
    ("product", "issued", "table"),
    [
        ("individual", "1986-12-31", "iam-1971"),
        ("individual", "1987-01-01", "iam-1983"),
        ("individual", "1999-12-30", "iam-1983"),
        ("individual", "1999-12-31", "annuity-2000"),
        ("individual", "2015-01-01", "iar-2012"),
        ("settlement", "2020-01-01", "iam-1983"),
        ("group", "1986-12-31", "gam-1971"),
        ("group", "1999-12-30", "gam-1983"),
        ("group", "1999-12-31", "gar-1994"),
    ],
)
def test_indianas_tables(office, product, issued, table):
    office.set_up(
        rest=f'[basis.main]\nmortality = {{ rules = "{ROOT}/conf/mortality_rules.csv" }}\ninterest = 0.05'
    )
    _, live, bases = office.classified([LIFE | {"product": product, "issue_date": issued}])
    assert bases.mortalities[live.choices[0].table.item()].name == table


def test_any_column_can_be_matched_or_bounded(office):
    rules = (
        "Plan,Sex,premium_from,premium_to,sold_from,Interest,Note\n007,Male,,99.5,,1%,x\n"
        "007,M,100,,2020-01-01,2%,\n7,,,,,0.03,\n"
    )
    records = [
        {"plan": "007", "premium": 99.5},
        {"plan": "007", "premium": "$1,000", "sold": "2020-01-01"},
        {"plan": "7"},
        {"plan": "007"},
    ]
    found, reasons = rates(office, rules, records)
    assert found == [0.01, 0.02, 0.03]
    assert "matches no rule in rules.csv, with plan 007, sex M, premium empty" in reasons[0]


def test_priority_ranks_overlaps(office):
    assert rates(
        office,
        "block,interest,priority,note,remarks\n,0.01,2,a,b\nA,0.02,1,,\n",
        [{"block": "a"}, {"block": "B"}],
    ) == ([0.02, 0.01], [])


@pytest.mark.parametrize("name", ["NA", "None"])
def test_a_name_that_looks_like_nothing_does_not_match_everything(office, name):
    rules = f"region,interest,priority\n{name},0.02,1\n,0.01,2\n"
    assert rates(office, rules, [{"region": name}, {"region": "EU"}]) == ([0.02, 0.01], [])


def test_an_ended_record_needs_no_rule(office):
    assert rates(office, "block,interest\nA,0.01\n", [{"block": "B", "death_date": "2025-01-01"}]) == ([], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "issue_date_from,issue_date_to,interest\n,2000-01-01,0.05\n2000-01-01,,0.04",
            "lines 2 and 3 overlap",
        ),
        ("block,interest,priority\nA,0.05,1\n,0.04,1", "lines 2 and 3 overlap"),
        ("interest\n0.05\n0.04", "overlap"),
        (
            "issue_date_from,issue_date_to,interest\n2001-01-01,2000-01-01,0.05",
            "line 2: issue_date_from is after",
        ),
        ("refund,interest\nnone,0.05", "refund is 'none', and a rule cannot ask for an empty cell"),
        ("block,interest\nA,5", "write 5% as 0.05"),
        ("block,interest\nA,", "interest is empty"),
        ("product,interest\ngrop,0.05", "product is 'grop'"),
        ("block,rate\nA,0.05", "Add one named interest"),
        ("issue_date_from,interest\n01/02/2000,0.05", "whether the day or the month"),
    ],
)
def test_faulty_rules(text, message):
    with pytest.raises(ConfigError, match=message):
        parse_rules(text.encode(), RulesSettings(rules="rules.csv"), "interest")


def test_ten_thousand_rules_find_the_same_as_a_plain_search(office):
    first = date(2000, 1, 1)
    lines = [
        f"P{plan},{first + timedelta(70 * band)},{first + timedelta(70 * band + 69)},{(100 * plan + band) / 1e5}"
        for plan in range(100)
        for band in range(100)
    ]
    plans, days = np.random.default_rng(1).integers(0, [[100], [7000]], (2, 3000)).tolist()
    records = [
        {"plan": f"P{plan}", "issue_date": first + timedelta(day)}
        for plan, day in zip(plans, days, strict=True)
    ]
    found, _ = rates(office, "\n".join(["plan,issue_date_from,issue_date_to,interest", *lines]), records)
    assert found == [(100 * plan + day // 70) / 1e5 for plan, day in zip(plans, days, strict=True)]
