"""The index of an auditor's sample: each contract against its published reserve."""

from collections.abc import Sequence

from dewitt.jobs.explain.explanation import Explanation
from dewitt.reporting.display import View

_TIES = {True: "yes", False: "NO", None: "not published"}


def sample_view(explanations: Sequence[Explanation]) -> View:
    rows = [
        [
            each.contract_id,
            each.reserve,
            each.published,
            None if each.published is None else each.reserve - each.published,
            _TIES[each.ties],
        ]
        for each in explanations
    ]
    columns = [
        ("Contract", "text"),
        *((name, "money") for name in ("Reserve", "Published", "Difference")),
        ("Ties", "text"),
    ]
    title = (
        f"Contracts on {explanations[0].basis} at {explanations[0].date}"
        if explanations
        else "No contract has a reserve"
    )
    return View(
        title,
        columns,
        rows,
        note=f"{sum(bool(each.ties) for each in explanations)} of {len(rows)} tie to the published reserves.",
    )
