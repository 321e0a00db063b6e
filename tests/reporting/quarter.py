"""The sample's config, less VM-22, on a small book whose names are awkward."""

import shutil

import numpy as np

from dewitt.sources.sample import QUARTER_ENDS, sample_extract
from tests.support import ROOT, Office, formulaic_sample

BLOCKS = {
    "retail": "</script><script>document.title='ran'</script>",
    "buyout": "=SUM(A1)",
    "settlements": "$x_$",
}
COMPANY = "=A&B <Life>"


def closed_quarter(folder):
    office = Office(shutil.copytree(ROOT / "conf", folder / "conf"))
    config = formulaic_sample().replace("../", "").replace("[2026-06-30, ", "[")
    for old, new in {
        "max_rejects = 0": "max_rejects = 1",
        "Sample Life (made up)": COMPANY,
        '"thousands"': '"units"',
        "\ncontrol_totals": "\n# control_totals",
        "paths = 1000": "paths = 50",
    }.items():
        config = config.replace(old, new)
    office.write("dewitt.toml", config)
    office.write("adjustments.csv", formulaic_sample("adjustments.csv").replace("buyout", BLOCKS["buyout"]))
    for day in QUARTER_ENDS[1:]:
        book = sample_extract(np.arange(1500), 4, day, "full").replace({"block": BLOCKS})
        book.loc[0, "product"] = "<b>"
        office.write(f"sample_inforce/as_of={day}/book.csv", book.to_csv(index=False))
    assert office.run("run").out.rstrip().endswith("report/2026-12-31/report.html")
    return office


def totals(office, day="2026-12-31"):
    return office.result("valuation", day).table().groupby("basis", sort=False)["reserve"].sum()
