"""What every command prints with. Users' text is never read as markup."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

ANSWER_STYLES = {True: "bold green", False: "bold red", None: "bold"}
"""By whether an explanation ties to what was published."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FIGURE = re.compile(r"[-+]?[\d,.]+%?|[-–]?")


def console(stderr: bool = False) -> Console:
    """The terminal. Piped output gets plain lines that are never folded."""
    probe = Console(stderr=stderr)
    return Console(stderr=stderr, highlight=False, width=None if probe.is_terminal else 10_000)


def plain(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub("?", text), style=style)


def say(text: str = "", style: str = "") -> None:
    console().print(plain(text, style), soft_wrap=True)


def warn(text: str, label: str = "Warning") -> None:
    console().print(Text.assemble((f"{label}: ", "yellow"), plain(text)))


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], title: str = "", total: bool = False
) -> None:
    """Print cells that are already formatted. Columns of figures go to the right; `total` marks the last row."""
    out, body = console(), [list(row) for row in rows]
    if title:
        out.print(plain(f"\n{title}", "bold"), soft_wrap=True)
    table = Table(box=box.SIMPLE_HEAD if out.is_terminal else None, show_edge=False, pad_edge=False)
    for place, header in enumerate(headers):
        figures = place > 0 and all(_FIGURE.fullmatch(row[place]) for row in body)
        table.add_column(plain(header), justify="right" if figures else "left", overflow="fold")
    for number, row in enumerate(body, 1):
        table.add_row(*map(plain, row), style="bold" if total and number == len(body) else None)
    out.print(table)
