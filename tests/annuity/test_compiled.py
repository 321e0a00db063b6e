import shutil
import subprocess
import sys

from tests.support import ROOT

INCOME = """
import logging
import numpy as np
logging.basicConfig(level="INFO", format="%(message)s")
from dewitt.annuity.contracts import CONTRACT, in_force_and_income
contract = np.zeros(1, CONTRACT)
for field, value in dict(frequency=12, count=9, amount=100, growth=1, alive=True, annuitant_fraction=1).items():
    contract[field] = value
print(in_force_and_income(contract)[1][0])
"""


def test_an_upgrade_never_runs_machine_code_that_was_kept_from_before(tmp_path):
    def income():
        """With whether it said that it was compiling."""
        done = subprocess.run([sys.executable, "-c", INCOME], cwd=tmp_path, capture_output=True, text=True)
        return float(done.stdout), "Compiling" in done.stderr

    shutil.copytree(ROOT / "lib/dewitt", tmp_path / "dewitt", ignore=shutil.ignore_patterns("__pycache__"))
    assert income() == (1200, True)
    assert income() == (1200, False)
    assert list(tmp_path.glob("dewitt/annuity/__pycache__/contracts.in_force_and_income*.nbi"))

    called = tmp_path / "dewitt/annuity/payments.py"
    called.write_text(called.read_text().replace("return contract.amount\n", "return 2 * contract.amount\n"))
    assert income() == (2400, True)
