"""The in-force as a kind of record, without its checks. That is enough to find its files, and loads no Numba."""

from dewitt.records.inforce.columns import COLUMNS, IDS, OPTIONAL, STANDARD
from dewitt.records.kinds import RecordKind

INFORCE_LAYOUT = RecordKind(
    "in-force",
    "inforce",
    STANDARD,
    # A book of annuities certain has no lives, and says so by its form.
    needs=[("payment", "annual_payment"), ("sex", "form"), ("birth_date", "form")],
    ids=IDS,
    noun="contract",
    amounts=("payment", "annual_payment"),
    dated_by="start_date",
    follows_from={
        "payment": ("annual_payment", "frequency"),
        "issue_date": ("start_date",),
        **dict.fromkeys(("sex", "birth_date", "joint_sex", "joint_birth_date"), ("form",)),
        **dict.fromkeys(("survivor_fraction", "annuitant_fraction"), ("form", "joint_birth_date")),
        "certain_months": ("frequency", "certain_years", "certain_end_date", "certain_months_remaining"),
    },
    derived={name: column for name, column in COLUMNS.items() if name not in STANDARD},
    optional=OPTIONAL,
)
