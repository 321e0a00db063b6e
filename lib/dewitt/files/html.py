"""Tables as a notebook shows them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from html import escape

import pandas as pd

_MOST_ROWS = 40


def as_html(
    title: str, tables: Mapping[str, pd.DataFrame], counts: Mapping[str, int], warnings: Iterable[str]
) -> str:
    """Jupyter would take text between two dollar signs for a formula, unless its classes say otherwise."""
    tally = ", ".join(f"{count:,} {state.replace('_', ' ')}" for state, count in counts.items())
    parts = [f"<h4>{escape(title)}</h4>", f"<p>{tally}</p>" if tally else ""]
    parts += [f"<p><b>Warning:</b> {escape(text)}</p>" for text in warnings]
    for name, table in tables.items():
        cells = table.astype(object).map(_spelt)
        parts += [
            f"<p><code>{escape(name)}</code></p>",
            cells.to_html(index=False, max_rows=_MOST_ROWS, border=0),
        ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _spelt(cell: object) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:,}"
    if pd.isna(cell):
        return ""
    return f"{cell:,.6f}".rstrip("0").rstrip(".") if isinstance(cell, float) else str(cell)
