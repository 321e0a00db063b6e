"""The tax reserve and reinsurance."""

from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE

RESERVE = Decimal(str(LIFE_RESERVE))
TAX = '[basis.tax]\ntax_of = "main"\n'
HALF = '[treaty.half]\nkind = "coinsurance"\nshare = 0.5\n'


def cents(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def test_the_tax_share_is_for_records_that_still_depend_on_a_life(office):
    dead, certain = {"death_date": "2026-05-01"}, {"certain_months": 240}
    spouse = {"preretirement_fraction": 0.5, "guaranteed_from": "start"}
    records = {
        "life": (LIFE, True),
        "certain and life": (LIFE | certain, True),
        "survivor": (JOINT | dead, True),
        "not vested": (LIFE | certain | {"start_date": "2030-01-15", "end_date": "2035-01-15"}, True),
        "after the death": (LIFE | certain | dead, False),
        "all guaranteed": (LIFE | certain | {"end_date": "2035-01-15"}, False),
        "too late for a spouse": (JOINT | certain | {"end_date": "2035-01-15"} | spouse, False),
        "certain": (LIFE | certain | {"form": "certain"}, False),
    }
    office.set_up([record | {"contract_id": name} for name, (record, _) in records.items()], BASIS + TAX).run(
        "value"
    )
    held = office.result().table("reserves").set_index(["basis", "contract_id"])["reserve"]
    for name, (_, depends) in records.items():
        assert held["tax", name] == cents(held["main", name] * Decimal("0.9281" if depends else 1)), name


def test_the_tax_reserve_is_at_least_the_surrender_value_and_at_most_the_cap(office):
    records = [LIFE | {"surrender_value": value} for value in (1000, 125_000, 200_000)]
    capped = '[basis.low]\nextends = "main"\ninterest = 0.1\n[basis.capped]\ntax_of = "main"\ncap = "low"\n'
    office.set_up(records, BASIS + TAX + capped).run("value")
    assert list(office.reserves(basis="tax").values()) == [119_934.35, 125_000, LIFE_RESERVE]
    assert office.reserves(basis="capped") == office.reserves(basis="low")


def test_a_record_that_is_more_than_wholly_ceded_is_rejected(office):
    own = '[treaty.own]\nkind = "modco"\nshare = { column = "Ceded %" }\n'
    records = [LIFE | {"Ceded %": share} for share in ("", "50%", "0.51")]
    office.set_up(records, BASIS + HALF + own + "[close]", top="max_rejects = 1").run("run")
    [reason] = office.result().table("rejects")["reason"]
    assert "0.5 to half, 0.51 to own" in reason
    ceded = office.result().table("ceded")[["treaty", "records", "ceded"]].to_numpy().tolist()
    assert ceded == [["half", 2, RESERVE], ["own", 1, RESERVE / 2]]
    assert office.result("close").table("balances")[["entity", "ceded", "net"]].to_numpy().tolist() == [
        ["all", RESERVE, RESERVE]
    ]


def test_a_treaty_covers_its_dates_and_its_records_and_says_if_it_has_none(office):
    treaties = HALF + 'where = { block = ["a", "b"], issue_date_to = 2020-12-31 }\nto = 2026-12-31\n'
    treaties += '[treaty.later]\nkind = "modco"\nshare = { column = "absent" }\nfrom = 2027-01-01\n'
    treaties += '[treaty.misspelt]\nkind = "modco"\nshare = 0.1\nwhere = { block = "aa" }\n'
    late = {"block": "a", "issue_date": "2021-01-01", "start_date": "2021-01-15"}
    records = [*(LIFE | {"block": name} for name in "abc"), LIFE | late]
    assert (
        "misspelt is in force at 2026-12-31, and covers no record"
        in office.set_up(records, BASIS + treaties).run("value").out
    )
    assert office.result().table("ceded")[["block", "records"]].to_numpy().tolist() == [["a", 1], ["b", 1]]


def test_a_treaty_covers_a_name_however_it_is_spaced_or_its_accents_are_stored(office):
    names = ["Café Mills", "Café\u00a0Mills", "Cafe\u0301  Mills", "CaféMills"]
    treaty = HALF + 'where = { plan = "Café Mills" }\n'
    office.set_up([LIFE | {"plan": name} for name in names], BASIS + treaty).run("value")
    assert office.result().table("ceded")["records"].sum() == 3


def test_ceded_cash_flows_are_the_shares_of_the_records(office, engine):
    rest = (
        BASIS
        + HALF
        + 'where = { block = "a" }\n[projection]\nexperience = "main"\n[scenario.up]\ninterest_shift = 0.01'
    )
    office.set_up([LIFE | {"block": "a"}, JOINT | {"block": "b"}], rest).run("project")
    result = office.result("projection")
    gross, ceded = result.table("cash_flows").query("block == 'a'"), result.table("ceded")
    assert (
        ceded[["scenario", "period_end"]].to_numpy().tolist()
        == gross[["scenario", "period_end"]].to_numpy().tolist()
    )
    for name in ("benefits", "present_value"):
        assert ceded[name].astype(float).tolist() == pytest.approx(
            (gross[name].astype(float) / 2).tolist(), abs=0.01
        )
    assert float(ceded.query("scenario == 'base'")["present_value"].sum()) == pytest.approx(
        LIFE_RESERVE / 2, abs=0.25
    )


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (TAX + '[projection]\nexperience = "tax"', "projection.experience names 'tax', a tax basis"),
        (TAX + '[study]\nfrom = 2026-01-01\nto = 2026-12-31\nbases = "tax"', "study.bases names 'tax'"),
        (TAX + '[basis.other]\nextends = "tax"', "basis.other.extends names 'tax'"),
        (TAX + "interest = 0.04", "no interest of its own"),
        ('[basis.tax]\ntax_of = "mian"', "Did you mean 'main'"),
        (HALF.replace("0.5", "50"), "treaty.half.share"),
        (HALF.replace("coinsurance", "quota"), "treaty.half.kind"),
        (HALF + "from = 2027-01-01\nto = 2026-01-01", "from is after to"),
        (HALF + 'where = { product = "grop" }', "treaty.half.where: product is 'grop'"),
        (HALF + 'where = { block = "" }', "would match every record"),
        (HALF + 'where = { region = "west" }', "treaty.half uses the column region"),
    ],
)
def test_a_wrong_tax_basis_or_treaty(office, rest, message):
    assert message in office.set_up([LIFE], BASIS + rest).run("value", status=2).err


@pytest.mark.parametrize("name", ["line", "treaty", "ceded", "reserve", "scenario"])
def test_a_group_that_has_the_name_of_a_results_column_must_be_renamed(office, name):
    records = {day: [LIFE | {name: "old", "entity": "NY"}] for day in ("2026-09-30", "2026-12-31")}
    office.set_up(records, BASIS + HALF, ", ".join(records), f"group_by = {[name]}")
    for command in ("check", "rollforward"):
        assert f'my_{name} = "{name}" under [inforce.columns]' in office.run(command, status=2).err
    renamed = f'[inforce.columns]\nmy_{name} = "{name}"\n'
    office.set_up(records, renamed + BASIS + HALF, ", ".join(records), f'group_by = ["my_{name}", "entity"]')
    office.run("value")
    office.run("rollforward")
    [ceded] = office.result().table("ceded").to_dict("records")
    assert (ceded["treaty"], ceded[f"my_{name}"], ceded["ceded"]) == ("half", "old", RESERVE / 2)
    closing = office.result("rollforward").table("by_cohort").query("line == 'closing'")
    assert closing[[f"my_{name}", "amount"]].to_numpy().tolist() == [["old", RESERVE]]
