"""The mark that `init --from` puts on each guess. No date is signed until the marks are gone."""

import re
from collections.abc import Iterator

from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.configs import ConfigFile
from dewitt.files.text import decode, lines_of

MARK = "CONFIRM"

_MARKED = re.compile(rf'\s*[^#\s].*# {MARK}\b[^"]*$|# {MARK} that ')


def remark(text: str) -> str:
    """A user's text, made fit for a comment."""
    return "".join(each if each.isprintable() and each != '"' else " " for each in text)


def guess(setting: str, why: str = "") -> str:
    return f"{setting:<44} # {MARK}{f': {remark(why)}' if why else ''}"


def to_confirm(fact: str) -> str:
    """A line of its own, for a guess that no setting shows."""
    return f"# {MARK} that {remark(fact)}"


def unconfirmed(config: ConfigFile) -> Iterator[Finding]:
    lines = lines_of(decode(config.content))
    if marked := [number for number, line in enumerate(lines, 1) if _MARKED.match(line)]:
        message = (
            f"{config.name} has {counted(len(marked), 'guess', 'guesses')} marked {MARK}, from line {marked[0]}. "
            "Check each against the extract's own description, and then delete that word."
        )
        yield finding(Code.NOT_CONFIRMED, message, len(marked))
