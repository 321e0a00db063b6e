"""The page under axe-core's automated checks of accessibility, with every section that it can have."""

import shutil

import pytest

from tests.browser import MARKS, page_in
from tests.support import ROOT, dewitt

AXE = ROOT / "build/axe/node_modules/axe-core/axe.min.js"
pytestmark = [
    *MARKS,
    pytest.mark.slow,
    pytest.mark.skipif(not AXE.exists(), reason="make test-slow installs axe"),
]


def violations(page):
    page.evaluate("document.querySelectorAll('details').forEach(each => { each.open = true; })")
    page.evaluate(AXE.read_text("utf-8"))
    found = page.evaluate("axe.run({ resultTypes: ['violations'] })")
    assert len(found["passes"]) > 10
    return {each["id"]: [node["html"] for node in each["nodes"][:3]] for each in found["violations"]}


def test_no_state_of_the_page_breaks_a_rule(checkout, tmp_path, browse):
    folder = shutil.copytree(checkout, tmp_path / "checkout")
    config, path = folder / "conf/quarter_end.toml", page_in(folder / "out")
    assert dewitt("price", config, "--engine", "local").status == 0
    assert violations(browse(path)) == {}
    assert dewitt("sign", config, "--date", "2026-12-31", "--by", "Ann").status == 0
    assert violations(browse(path, 390, address="#explore?entity=NY&by=cohort")) == {}
    assert dewitt("study", config, "--restate", "A test", "--engine", "local").status == 0
    assert violations(browse(path)) == {}
    (folder / "out/valuation/2026-12-31/summary.csv").write_text("")
    assert dewitt("report", config).status == 1
    assert violations(browse(path)) == {}
