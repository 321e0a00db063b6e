"""The report's page in a real browser. A module that uses the fixture `browse` takes `MARKS`."""

import shutil
from decimal import ROUND_HALF_UP, Decimal

import pytest

MARKS = [
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed"),
    pytest.mark.xdist_group("report"),
]
PAPER_WIDTH, PAPER_HEIGHT = 687, 950
"""In pixels, inside the margins: the width of A4, and the height of US Letter. Each is the smaller of the two."""


def browsing():
    """Opens a page with the network off. A script's error, or a request for anything else, fails the test."""
    playwright, faults = pytest.importorskip("playwright.sync_api"), []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))

        def opened(path, width=1280, height=860, scripts=True, address=""):
            for context in browser.contexts:
                context.close()
            page = browser.new_page(
                viewport={"width": width, "height": height}, java_script_enabled=scripts, offline=True
            )
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda each: each.url.startswith("file:") or faults.append(each.url))
            page.goto(path.as_uri() + address)
            if scripts and page.locator("#explore").count():
                page.wait_for_selector("#chosen-basis:not(:empty), #dates td")
            return page

        yield opened
    assert faults == []


def page_in(output, day="2026-12-31"):
    return output / f"report/{day}/report.html"


def cells_in(table):
    return table.evaluate("table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))")


def rows_in(page, table):
    """By their first cells, the rows of one of Explore's tables."""
    return {name: cells for name, *cells in cells_in(page.locator(f"#{table}"))[1:]}


def table_titled(page, title):
    """The rows of the first table whose title starts so, each by its headers."""
    holder = page.locator("section figure, section details").filter(
        has=page.locator("h3, summary").filter(has_text=title)
    )
    headers, *rows = cells_in(holder.first.locator("table").first)
    return [dict(zip(headers, row, strict=True)) for row in rows]


def thousands(amount, sign=""):
    return f"{(Decimal(amount) / 1000).quantize(Decimal(1), ROUND_HALF_UP):{sign}z,}"


def figure(text):
    return Decimal(text.replace(",", ""))


def on_paper(page):
    page.set_viewport_size({"width": PAPER_WIDTH, "height": PAPER_HEIGHT})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    return page


def too_wide(page):
    """The headers of each table that is cut off, or that sticks out of its place."""
    return page.evaluate("""() => [...document.querySelectorAll("table")]
        .filter(table => table.offsetWidth > table.parentElement.clientWidth + 1)
        .map(table => table.rows[0].textContent)""")
