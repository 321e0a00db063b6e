"""Which of a close's files goes to the ledger."""

from dewitt.files.locations import join, shown
from dewitt.results.result import Result


def what_to_post(close: Result, with_folder: bool = True) -> str:
    name = "correction" if "correction" in close.tables else "journal"
    file = shown(join(close.path, f"{name}.csv")) if with_folder else f"{name}.csv"
    if name == "journal":
        return f"The file to post is {file}."
    if close.table(name).empty:
        return f"The journal of {close.date} is as it was last signed, so there is no correction to post."
    return f"{close.date} has been restated. With its new signature, post {file}, and not its journal."
