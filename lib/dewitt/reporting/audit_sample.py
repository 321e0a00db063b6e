"""Reserves that `explain` worked out, against those published: by basis, or by contract for an auditor's sample."""

from collections.abc import Sequence

import pandas as pd

from dewitt.jobs.explain.explanation import Explanation
from dewitt.reporting.display import View

_TIES = {True: "yes", False: "NO", None: "not published"}
_COLUMNS = [("Reserve", "money"), ("Published", "money"), ("Difference", "money"), ("Ties", "text")]


def _cells(tie: pd.Series) -> list[object]:
    return [tie["reserve"], tie["published"], tie["difference"], _TIES[tie["ties"]]]


def bases_view(explanation: Explanation) -> View:
    rows = [[basis, *_cells(tie)] for basis, tie in explanation.reserves.iterrows()]
    return View("On each basis", [("Basis", "text"), *_COLUMNS], rows)


def sample_view(explanations: Sequence[Explanation]) -> View:
    rows = [[each.contract_id, *_cells(each.reserves.loc[each.basis])] for each in explanations]
    title = (
        f"Contracts on {explanations[0].basis} at {explanations[0].date}"
        if explanations
        else "No contract has a reserve"
    )
    note = f"{sum(bool(each.ties) for each in explanations)} of {len(rows)} tie to the published reserves."
    return View(title, [("Contract", "text"), *_COLUMNS], rows, note=note)
