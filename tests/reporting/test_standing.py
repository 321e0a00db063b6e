"""What the page says of its quarter, from a draft to a restatement."""

from dataclasses import replace
from decimal import Decimal

import pytest

from dewitt.config.loading import load_config
from dewitt.core.errors import DataError
from dewitt.core.findings import Code, finding
from dewitt.reporting.board import board_of
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.page import report_page
from dewitt.reporting.quarter import gather
from dewitt.reporting.standing import Restatement, Standing
from dewitt.results.signatures import Signature
from tests.browser import MARKS, PAPER_HEIGHT, on_paper, page_in, rows_in, table_titled, too_wide
from tests.support import BASIS, uncontrolled
from tests.tested_books import book, copy_of, edit

pytestmark = MARKS
BEFORE, DAY = "2026-09-30", "2026-12-31"
ACCEPT = uncontrolled(BEFORE, DAY)
LUMP = {"form": "certain", "issue_date": "2026-01-01", "start_date": "2027-06-01", "frequency": "once"}
REST = f"""{BASIS.replace("0.05", "0")}
[close]
adjustments = "adjustments.csv"
[report]
units = "millions"
currency = "£"
"""


def set_up(office, payment=2_250_000, top=ACCEPT):
    """At no interest, a lump sum's reserve is its amount."""
    if not (office.folder / "adjustments.csv").exists():
        book(office)
    extracts = {BEFORE: [LUMP | {"payment": 2_250_000}], DAY: [LUMP | {"payment": payment}]}
    return office.set_up(extracts, REST, f"{BEFORE}, {DAY}", top)


def sign(office, day=DAY, status=0):
    return office.run("sign", "--date", day, "--by", "<i>Ann</i>", status=status)


@pytest.fixture
def read(office, browse):
    def words():
        page = browse(page_in(office.output), scripts=False)
        assert page.locator(".standing").bounding_box()["y"] < 200
        return " ".join(page.inner_text(".standing").split())

    return words


def test_a_draft_says_what_is_in_the_way_and_is_ready_just_when_sign_agrees(office, read):
    set_up(office, top="").run("run")
    assert read().startswith("Draft: cannot be signed yet No control totals show that the extract is whole.")
    sign(office, status=1)

    book(set_up(office), f"{DAY},main,all,all,300000")
    assert "In the way: The close of 2026-12-31 is not what a close gives today" in office.run("report").out
    assert "The close of 2026-12-31 is not what a close gives today. Run dewitt close" in read()
    sign(office, status=1)

    office.run("close")
    assert read() == "Draft: ready to sign Every control passes, and every review is settled."
    sign(office)


def test_a_draft_with_no_close_says_what_signing_will_add(office, read):
    book(office, f"{DAY},main,all,all,300000")
    for command in ("value", "rollforward", "report"):
        set_up(office).run(command)
    assert read().endswith(
        "A close made today would add £ 0.3 million, and make the net reserve £ 2.6 million."
    )


def test_signing_and_restating_bring_the_page_up_to_date(office, browse, read):
    set_up(office).run("run")
    assert "report.html. Signed by <i>Ann</i> on 20" in sign(office).out
    page = browse(page_in(office.output))
    assert page.inner_text("#status").startswith("Signed by <i>Ann</i> on 20")
    assert page.inner_text("#amounts") == "On Main. Amounts in £ millions."
    assert rows_in(page, "dates") == {BEFORE: ["Draft", "2.3", "2.3"], DAY: ["Signed", "2.3", "2.3"]}

    set_up(office, 3_000_000).run("value", "--date", DAY, "--restate", "A payment was <b>short</b>")
    assert read().startswith(
        "Draft: restated since it was signed, and cannot be signed yet Restated after <i>Ann</i>"
    )
    assert "The roll-forward of 2026-12-31 is stale" in read()

    office.run("run", "--date", DAY, "--overwrite")
    story = (
        ": A payment was <b>short</b>. The net reserve was £ 2.3 million, and is now £ 0.8 million higher."
    )
    assert "and ready to sign" in read() and read().endswith(story)
    sign(office)
    assert read().startswith("Signed by") and read().endswith(story)


def test_adjustments_that_await_a_new_close_are_not_taken_for_a_change(office, read):
    book(office, f"{DAY},main,all,all,300000")
    set_up(office).run("run")
    sign(office)
    office.run("value", "--date", DAY, "--restate", "Again")
    words = read()
    assert "would add £ 0.3 million" in words and "Again. The net reserve was £ 2.6 million. " in words


def test_a_restatement_that_stops_halfway_still_unsigns_the_page(office, read, monkeypatch):
    set_up(office).run("run")
    sign(office)

    def fail(*_):
        raise DataError("The disk is full.")

    monkeypatch.setattr("dewitt.api.quarter.copy_to_schema", fail)
    office.run("run", "--date", DAY, "--restate", "Again", status=1)
    assert read().startswith("Draft: restated since it was signed")


def test_a_signed_date_says_when_an_earlier_restatement_puts_it_out_of_step(office, read):
    set_up(office).run("run")
    for day in (BEFORE, DAY):
        sign(office, day)
    book(office, f"{BEFORE},main,all,all,1000")
    office.run("close", "--date", BEFORE, "--restate", "A late adjustment")
    assert (
        read().startswith("Signed by") and f"{BEFORE} has been restated, and is not signed again." in read()
    )
    sign(office, BEFORE)
    assert f"The signed journal of {DAY} opened from other balances" in read()


@pytest.mark.parametrize("is_signed", [True, False])
def test_a_tampered_quarter_shows_no_figure_and_keeps_the_last_true_report(office, browse, read, is_signed):
    set_up(office).run("run")
    if is_signed:
        sign(office)
    true, summary = page_in(office.output).read_bytes(), f"out/valuation/{DAY}/summary.csv"
    edit(office, "2250000.00", "1250000.00", summary)
    for _ in range(2):
        office.run("report", status=1)
    assert read().startswith("Withheld: a result has been altered") and "summary.csv has changed" in read()
    folder = page_in(office.output).parent
    assert not (folder / "summary.xlsx").exists() and (folder / "previous-report.html").read_bytes() == true
    page = browse(page_in(office.output))
    assert page.locator("table, #net").count() == 0
    page.click("text=The last report")
    assert page.inner_text("#net") == "2.3"

    edit(office, "1250000.00", "2250000.00", summary)
    office.run("report")
    assert read().startswith("Signed by" if is_signed else "Draft: ready") and not list(
        folder.glob("previous*")
    )


def test_a_board_with_all_that_it_can_have_to_say_still_has_one_sheet(checkout, office, browse):
    config, words = load_config(checkout / "conf/quarter_end.toml"), "A long reason runs on and on " * 30
    style = HouseStyle("The Mutual Life Insurance Company of the Long Name", "USD")
    quarter = gather(config.file, config.settings, config.output, None).labelled(style)
    open_ones = [finding(Code.EXITS, f"{number} {words}") for number in range(9)]
    settled = [replace(each, accepted=True, reason=each.message) for each in open_ones]
    notes = [finding(Code.LIST_CUT, f"Note {each.message}") for each in open_ones]
    undone = Restatement(Signature(quarter.date, "Ann", DAY, {}), [words], {"held": Decimal(1)})
    for standing, findings in ((Standing(False, open_ones[:5]), open_ones), (Standing(True), [])):
        board = board_of(quarter, standing, undone, [*findings, *settled, *notes], style)
        margins = replace(board.margins, rows=[*board.margins.rows] * 2)
        board = replace(board, adjustments=board.accepted, margins=margins, assets=board.assets * 2)
        page = on_paper(browse(office.write("page.html", report_page(quarter, board, {}, style))))
        box = page.locator("#board").bounding_box()
        assert box["y"] + box["height"] < PAPER_HEIGHT and too_wide(page) == []
        assert "more, under Balances." in page.inner_text("#adjusted")


def test_a_gaap_adjustment_reaches_the_balance_sheet(quarter, tmp_path, browse):
    office = copy_of(quarter, tmp_path)
    book(office, f"{DAY},gaap,NY,=SUM(A1),1234.56")
    office.run("close", "--date", DAY)
    rows = {row["Line"]: row for row in table_titled(browse(page_in(office.output)), "From the locked-in")}
    assert [rows["Adjustments"][name] for name in ("IN", "NY", "Total")] == ["0.00", "1,234.56", "1,234.56"]
