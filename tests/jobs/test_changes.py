"""Settings with a date. Each expected figure is a worked case, or that of a config which has no changes."""

import re
import tomllib
from decimal import Decimal

import pytest

import dewitt
from tests.support import BASIS, LIFE, LIFE_RESERVE, Office, codes, csv_files, uncontrolled, warnings_of

Q2, Q3, Q4 = "2026-06-30", "2026-09-30", "2026-12-31"
OLD = BASIS.replace("gar-1994", "iar-2012")
REVIEW = f'[[basis.main.change]]\nfrom = {Q4}\nreason = "Yearly review"\nmortality = "gar-1994"\n'
TOP = uncontrolled(Q2, Q3, Q4)


def book(office, rest, days=(Q3, Q4)):
    return office.set_up({day: [LIFE] for day in days}, rest, ", ".join(days), TOP)


def sign(office, *days):
    for day in days:
        office.run("sign", "--date", day, "--by", "Appointed actuary")


def lines(office, table="summary", day=Q4, basis="main"):
    rows = office.result("rollforward", day).table(table)
    return rows[rows["basis"] == basis].groupby("line")["amount"].sum().to_dict()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The reserve at each date on the old table, and on the new."""
    found = {}
    for name, basis in (("old", OLD), ("new", BASIS)):
        office = book(Office(tmp_path_factory.mktemp(name)), basis)
        office.run("value")
        found |= {(name, day): Decimal(str(office.reserves(day)["C0"])) for day in (Q3, Q4)}
    return found


def test_the_manuals_change_of_interest(office):
    payment = {"form": "certain", "issue_date": "2020-01-01", "start_date": "2027-10-01", "frequency": "once"}
    change = f'[[basis.main.change]]\nfrom = {Q4}\nreason = "Lower yields"\ninterest = 0.04\n'
    office.set_up(
        {day: [payment | {"payment": 10_000}] for day in (Q3, Q4)}, BASIS + change, f"{Q3}, {Q4}"
    ).run("run")
    old, new, closing = (round(10_000 / growth, 2) for growth in (1.05, 1.04, 1.04**0.75))
    moved = {line: float(amount) for line, amount in lines(office).items()}
    assert (moved["opening"], moved["basis_change"], moved["closing"]) == (old, round(new - old, 2), closing)
    assert (moved["interest"], moved["unexplained"]) == (round(new * (1.04**0.25 - 1), 2), 0.01)


def test_each_job_takes_the_settings_of_its_date(office, engine, plain):
    office.engine = engine
    jobs = '[projection]\nexperience = "main"\nyears = 1\n[simulation]\nbasis = "main"\npaths = 2\n'
    book(office, OLD + REVIEW + jobs + "[study]\nfrom = 2026-01-01\nto = 2026-12-31\n").run("run")
    assert (office.reserves(Q3), office.reserves(Q4)) == (
        {"C0": float(plain["old", Q3])},
        {"C0": LIFE_RESERVE},
    )
    moved = lines(office)
    assert (moved["opening"], moved["basis_change"]) == (
        plain["old", Q3],
        plain["new", Q3] - plain["old", Q3],
    )
    steps = office.result("rollforward").table("basis_steps").fillna({"reason": ""})
    assert dict(zip(steps["step"], steps["reason"], strict=True)) == {
        "mortality": "Yearly review",
        "interest": "",
        "other": "",
    }
    assert dewitt.explain(office.config, "C0", date=Q3).reserve == plain["old", Q3]
    other = book(
        Office(office.folder / "plain"), BASIS + jobs + "[study]\nfrom = 2026-01-01\nto = 2026-12-31\n"
    )
    other.run("run")
    for job in ("projection", "simulation", "study"):
        assert csv_files(office.output / job) == csv_files(other.output / job) != {}


def test_a_configs_mortality_is_that_of_its_last_valuation_date(office):
    mine = '[mortality.mine]\ntable = "annuity-2000"\n'
    for day, times in ((Q4, 2), ("2027-12-31", 3)):
        mine += f'[[mortality.mine.change]]\nfrom = {day}\nreason = "A study"\nmultiplier = {times}\n'
    assert dewitt.get_mortality("mine", config=book(office, BASIS + mine).config).multiplier == (2, 2)


def test_a_signed_study_stands_when_the_next_extract_comes(office):
    study = f"{BASIS}[study]\nfrom = 2026-01-01\nto = {Q3}\n"
    book(office, study, [Q3]).run("run")
    sign(office, Q3)
    book(office, study).run("run")
    assert "STALE_RESULT" not in codes(office.result("report"))


def test_a_projection_keeps_the_settings_of_its_starting_date(office):
    projection = '[projection]\nexperience = "main"\nyears = 2\n'
    other = book(Office(office.folder / "plain"), OLD + projection)
    for each in (book(office, OLD + REVIEW + projection), other):
        each.run("project", "--date", Q3)
    assert csv_files(office.output) == csv_files(other.output) != {}


def test_a_roll_forward_shows_the_change_though_its_opening_is_not_published(office, plain):
    book(office, OLD + REVIEW).run("rollforward")
    moved = lines(office)
    assert (moved["opening"], moved["basis_change"]) == (
        plain["old", Q3],
        plain["new", Q3] - plain["old", Q3],
    )


def test_extends_is_resolved_date_by_date_and_a_reason_goes_only_where_its_change_does(office, plain):
    heirs = '[basis.heir]\nextends = "main"\n[basis.own]\nextends = "main"\nmortality = "mine"\n'
    mine = '[mortality.mine]\ntable = "gar-1994"\nmultiplier = 2\n'
    mine += '[[mortality.mine.change]]\nfrom = 2026-11-01\nreason = "A study"\nunset = "multiplier"\n'
    book(office, OLD + REVIEW + heirs + mine).run("run")
    assert office.reserves(Q3, "heir") == {"C0": float(plain["old", Q3])}
    assert office.reserves(Q4, "heir") == office.reserves(Q4, "own") == {"C0": LIFE_RESERVE}
    assert office.result("rollforward").about.basis_reasons == {
        "main": {"mortality": "Yearly review"},
        "heir": {"mortality": "Yearly review"},
        "own": {"mortality": "A study"},
    }


def test_a_basis_that_is_added_later_leaves_the_signed_dates_alone(office, plain):
    book(office, OLD + "[close]\n", [Q3]).run("run")
    sign(office, Q3)
    added = f'[basis.new]\nfrom = {Q4}\nextends = "main"\nmortality = "gar-1994"\n'
    added += f'[basis.tax]\nfrom = {Q4}\ntax_of = "new"\n[projection]\nexperience = "new"\nyears = 1\n'
    book(office, OLD + "[close]\n" + added).run("run")
    sign(office, Q4)
    assert office.reserves(Q4, "new") == {"C0": LIFE_RESERVE} and "STALE_RESULT" not in codes(
        office.result("report")
    )
    assert lines(office, basis="new")["opening"] == plain["new", Q3]
    assert f"basis.new begins on {Q4}" in office.run("project", "--date", Q3, status=2).err
    book(office, OLD + added.replace(f"from = {Q4}\ntax_of", "tax_of"))
    assert f"basis.tax.tax_of is new, which begins on {Q4}" in office.run("value", status=2).err
    book(office, OLD + added.replace(f"from = {Q4}\n", "")).run("report")
    advice = next(each for each in warnings_of(office.result("report")) if "nowhere else" in each)
    assert {name: str(keys["from"]) for name, keys in printed_keys(advice)["basis"].items()} == {
        "new": Q4,
        "tax": Q4,
    }


def test_a_treaty_changes_its_share_and_its_kind(office):
    treaty = '[treaty.re]\nkind = "modco"\nshare = 0.25\n'
    treaty += f'[[treaty.re.change]]\nfrom = {Q4}\nreason = "Amended"\nshare = 0.5\nkind = "coinsurance"\n'
    book(office, BASIS + treaty + "[close]").run("run")
    ceded = lines(office, "ceded")
    assert ceded["closing"] == Decimal("64612.84")
    assert ceded["cession_change"] == Decimal("64612.84") - Decimal("32306.42")
    credit = office.result("rollforward").table("by_product").groupby("line")["ceded"].sum()
    assert (credit["opening"], credit["closing"]) == (0, Decimal("64612.84"))
    assert [sum(office.result("close", day).table("balances")["ceded"]) for day in (Q3, Q4)] == [
        0,
        ceded["closing"],
    ]


def test_a_new_layout_leaves_the_old_extracts_readable(office):
    def renamed(record, **names):
        return {names.get(name, name): cell for name, cell in record.items()}

    extracts = {
        Q3: [renamed(LIFE, payment="Amount")] * 2,
        Q4: [renamed(LIFE, payment="Cheque") | {"sex": "1"}] * 2,
    }
    inforce = 'deaths = "deaths.csv"\ncolumns = { payment = "Amount" }\n'
    office.write("deaths.csv", "contract_id,death_date\nC1,2026-11-02\n")
    study = "[study]\nfrom = 2026-01-01\nto = 2026-12-31\n"
    office.set_up(extracts, BASIS, Q3, TOP, inforce).run("run")
    sign(office, Q3)
    change = f'[[inforce.change]]\nfrom = {Q4}\nreason = "New system"\n'
    change += 'columns = { payment = "Cheque" }\ncodes = { sex = { 1 = "M" } }\n'
    office.set_up(extracts, change + BASIS + study, f"{Q3}, {Q4}", TOP, inforce).run("run")
    assert office.reserves(Q4) == {"C0": LIFE_RESERVE}
    assert lines(office)["data_changes"] == 0 and warnings_of(office.result("report")) == []
    assert office.result("study").table()["deaths"].sum() == 1


def test_a_change_of_path_lets_each_undated_file_serve_its_own_date(office):
    office.write("december.csv", [LIFE])
    change = f'[[inforce.change]]\nfrom = {Q4}\nreason = "The next export"\npath = "december.csv"\n'
    office.set_up([LIFE, LIFE], change + BASIS, f"{Q3}, {Q4}").run("value")
    assert (len(office.reserves(Q3)), office.reserves(Q4)) == (2, {"C0": LIFE_RESERVE})


def test_a_change_in_how_pensions_are_deferred_is_a_change_of_basis(office):
    pension = LIFE | {"birth_date": "1975-01-01", "start_date": "2040-01-01", "preretirement_fraction": 0.5}
    deferred = "deferred = { married = 0.5, husband_older_by = 3 }\n"
    change = f'[[inforce.change]]\nfrom = {Q4}\nreason = "Survey"\n{deferred.replace("0.5", "0.9")}'
    other = Office(office.folder / "plain")
    other.set_up({Q3: [pension]}, BASIS, Q3, inforce=deferred.replace("0.5", "0.9")).run("value")
    office.set_up({Q3: [pension], Q4: [pension]}, change + BASIS, f"{Q3}, {Q4}", inforce=deferred).run("run")
    moved = lines(office)
    assert (
        float(moved["opening"] + moved["basis_change"]) == other.reserves()["C0"] > office.reserves(Q3)["C0"]
    )
    assert moved["data_changes"] == 0
    assert office.result("rollforward").about.basis_reasons == {"main": {"other": "Survey"}}


def printed_keys(text):
    return tomllib.loads(re.split(r"nowhere else:\s", text)[1].split("[STALE_RESULT]")[0])


def test_an_edit_in_place_is_answered_with_the_change_that_keeps_both_dates(office):
    book(office, OLD, [Q3]).run("run")
    sign(office, Q3)
    edited = BASIS + 'mortality_multiplier = 0.9\n[treaty.re]\nkind = "modco"\nshare = 0.5\n'
    book(office, edited).run("run")
    sign(office, Q4)
    office.run("report")
    stale, advice = warnings_of(office.result("report"))
    assert f"--date {Q3} --through {Q4} --restate" in stale and "--overwrite" not in stale + advice
    keys = printed_keys(advice)
    [change] = keys["basis"]["main"].pop("change")
    assert keys == {"basis": {"main": {"mortality": "iar-2012"}}, "treaty": {"re": {"from": change["from"]}}}
    assert (str(change["from"]), change["mortality"], change["mortality_multiplier"]) == (Q4, "gar-1994", 0.9)

    # Restating alone is refused, with the same lines.
    error = office.run("run", "--date", Q3, "--restate", "A keying error", status=1).err
    assert f"The valuation of {Q4} booked a change in" in error and "[[basis.main.change]]" in error
    dated = (
        OLD + REVIEW + f'mortality_multiplier = 0.9\n[treaty.re]\nkind = "modco"\nshare = 0.5\nfrom = {Q4}\n'
    )
    book(office, dated).run("report")
    # Only the roll-forward is left, since it took the treaty to be in force at its opening.
    [stale] = warnings_of(office.result("report"))
    assert stale.startswith(f"The rollforward of {Q4} is stale: the treaties changed")


def test_a_later_change_moves_back_only_when_its_date_is_restated_too(office, plain):
    book(office, OLD + REVIEW).run("run")
    sign(office, Q3, Q4)
    book(office, OLD + REVIEW.replace(Q4, Q3) + "[close]")
    assert "booked a change" in office.run("value", "--date", Q3, "--restate", "Too late", status=1).err
    assert office.reserves(Q3) == {"C0": float(plain["old", Q3])}
    office.run("run", "--date", Q3, "--through", Q4, "--restate", "Too late")
    assert office.reserves(Q3) == {"C0": float(plain["new", Q3])} and lines(office)["basis_change"] == 0
    assert "STALE_RESULT" not in codes(office.result("report"))


def test_a_date_may_be_corrected_beneath_a_later_change(office):
    book(office, OLD + REVIEW).run("run")
    sign(office, Q3, Q4)
    signed = office.reserves(Q3)
    book(office, OLD.replace("iar-2012", "annuity-2000") + REVIEW).run(
        "value", "--date", Q3, "--restate", "Wrong table"
    )
    assert office.reserves(Q3) != signed and office.reserves(Q4) == {"C0": LIFE_RESERVE}


def test_advice_about_a_signed_date_is_not_refused(office):
    book(office, BASIS, [Q2, Q3]).run("run")
    sign(office, Q2)
    assert f"--date {Q3} --overwrite" in office.run("value", status=2).err
    sign(office, Q3)
    said = book(office, BASIS, [Q2, Q3, Q4]).run("run")
    assert f'--date {Q3} --restate "REASON"' in office.run("value", "--date", Q3, status=2).err
    assert "--overwrite" not in said.out + said.err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (REVIEW.replace('reason = "Yearly review"\n', ""), r"change 1 of \[basis.main\]: reason is missing"),
        (REVIEW.replace("Yearly review", " "), "reason"),
        (REVIEW.replace(f"from = {Q4}\n", ""), "from is missing"),
        (REVIEW.replace("mortality =", "mortalty ="), f"up to {Q4}: unknown key .* Did you mean 'mortality'"),
        (
            REVIEW.replace("gar-1994", "gar-1995"),
            f"up to {Q4}: basis.main: there is no mortality named 'gar-1995'",
        ),
        (REVIEW.replace('mortality = "gar-1994"', ""), "names no key"),
        (REVIEW + REVIEW, f"two changes of mortality from {Q4}"),
        (REVIEW + 'unset = "inflation"', "unsets inflation, which that section does not have"),
        (REVIEW + 'unset = "mortality"', "gives mortality and unsets it too"),
        (
            REVIEW.replace("main", "mian"),
            r"a change of \[basis.mian\], and no such section. Did you mean 'main'",
        ),
        ('[[inforce.source]]\npath = "plan"', "under a heading with its name"),
        ("[inforce.source.plan]\n[inforce.source.Plan]", "differ only by case"),
        ("change = 3", "is not a table"),
        (f'[[close.change]]\nfrom = {Q4}\nreason = "x"', "Only a basis, .* close.unreported, close.rbc, "),
        (REVIEW * 1001, "over 1,000 changes"),
        (
            f'[basis.tax]\ntax_of = "main"\n[[basis.tax.change]]\nfrom = {Q4}\nreason = "x"\nunset = "tax_of"',
            "a tax basis at some dates and not at others",
        ),
    ],
    ids=range(16),
)
def test_a_faulty_change_is_named_before_any_work(office, change, words):
    error = book(office, OLD + change).run("value", "--date", Q3, status=2).err
    assert re.search(words, error) and not office.output.exists()


@pytest.mark.parametrize("options", [("--through", Q4), ("--date", Q4, "--through", Q3)])
def test_through_needs_an_earlier_first_date(office, options):
    assert "Give the first" in book(office, BASIS).run("run", *options, status=2).err


TREATY = '[treaty.re]\nkind = "coinsurance"\nshare = 0.5\n'
UNREPORTED = '[close.unreported]\nbases = "main"\nlag = '


@pytest.mark.parametrize(
    ("old", "new", "job", "moved"),
    [
        (BASIS, BASIS.replace("0.05", '{ curve = "curve.csv" }'), "value", "the interest of main"),
        (BASIS + TREATY, BASIS, "value", "the treaty re"),
        (f"{BASIS}{UNREPORTED}0.3", f"{BASIS}{UNREPORTED}0.4", "close", "close.unreported"),
    ],
    ids=["a curve", "a deleted treaty", "a lag"],
)
def test_no_kind_of_later_change_is_restated_into_an_earlier_date(office, old, new, job, moved):
    office.write(
        "curve.csv",
        "valuation_date,term,spot\n" + "".join(f"{day},1,0.04\n{day},30,0.04\n" for day in (Q3, Q4)),
    )
    book(office, old, [Q3]).run("run")
    sign(office, Q3)
    book(office, new).run("run")
    error = office.run(job, "--date", Q3, "--restate", "A keying error", status=1).err
    assert f"of {Q4} booked a change in {moved}," in error
    if TREATY in old:
        book(office, new + error.split("nowhere else:")[1]).run(
            "value", "--date", Q3, "--restate", "An error"
        )
        assert [("ceded" in office.result("valuation", day).tables) for day in (Q3, Q4)] == [True, False]
        assert f"to = {Q3}" in error


def test_advice_says_when_a_change_stands_over_the_key_that_it_names(office):
    change = f'[[inforce.change]]\nfrom = {Q4}\nreason = "New system"\nignore_columns = ["Agent"]\n'
    office.set_up({Q4: [LIFE | {"Date of Death": "2026-01-05"}]}, change + BASIS)
    for job in ("check", "value"):
        assert f"From {Q4}, a change of [inforce] replaces ignore_columns" in office.run(job, status=1).err
