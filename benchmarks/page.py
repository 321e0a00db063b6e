"""The report's page with 5,000 cohorts at eight dates: its size, and its time to open against the sample's."""

import shutil
import tomllib
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright

import dewitt
from benchmarks.targets import Target, show
from dewitt.sources.sample import QUARTER_ENDS, sample_extract

ROOT = Path(__file__).parent.parent
RECORDS, COHORTS, DATES, OPENINGS = 20_000, 5_000, 8, 7
_NEED_THE_SAMPLES_DATES = ("close", "gaap", "assets", "strategy", "adequacy", "vm22", "report", "accept")


def page_of(config: Path | dict[str, Any], output: Path) -> Path:
    return Path(dewitt.run(config, output=output, engine="local")[-1].path, "report.html")


def many_cohorts(folder: Path) -> dict[str, Any]:
    """The sample's eight bases and its model office, on one extract that is valued at every date."""
    book = sample_extract(np.arange(RECORDS), 1, QUARTER_ENDS[-1], "full")
    book.assign(plan=[f"Plan {row % COHORTS}" for row in range(len(book))]).to_parquet(
        folder / "book.parquet"
    )
    shutil.copytree(ROOT / "conf", folder, dirs_exist_ok=True)
    config = tomllib.loads((folder / "quarter_end.toml").read_text())
    config = {key: value for key, value in config.items() if key not in _NEED_THE_SAMPLES_DATES}
    config["valuation_dates"] = list(pd.date_range(QUARTER_ENDS[-1], periods=DATES, freq="QE").date)
    config["basis"]["held"] = {"extends": "statutory", "interest_shift": 0.001}
    config["inforce"] |= {"path": "book.parquet", "as_of": QUARTER_ENDS[-1]}
    del config["inforce"]["control_totals"]
    return config | {"cohort": "plan"}


def seconds_to_open(browser: Browser, page: Path) -> float:
    """Until Explore, which is made last, has been drawn."""
    with browser.new_page(offline=True) as tab:
        began = monotonic()
        tab.goto(page.as_uri())
        tab.wait_for_function("() => document.querySelector('#dates td')")
        tab.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        return monotonic() - began


def main() -> None:
    with TemporaryDirectory() as name, chdir(name):
        folder = Path(name)
        pages = [
            page_of(ROOT / "conf/quarter_end.toml", folder / "sample"),
            page_of(many_cohorts(folder), folder / "large"),
        ]
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            sample, large = np.median(
                [[seconds_to_open(browser, each) for each in pages] for _ in range(OPENINGS)], 0
            )
        small, big = (each.stat().st_size / 1e6 for each in pages)
    print(
        f"The sample: {small:.2f} MB, {sample:.2f} s. With {COHORTS:,} cohorts: {big:.2f} MB, {large:.2f} s."
    )
    show(
        [
            Target("The large page's time to open, over the sample's", large / sample, most=3),
            Target("Its megabytes", big, most=5),
        ]
    )


if __name__ == "__main__":
    main()
