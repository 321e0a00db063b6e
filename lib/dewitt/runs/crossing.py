"""Cheaper ways between the JVM and Python, where every column of text has a price."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dewitt.inforce.batch import coded
from dewitt.inforce.columns import COLUMNS

_WORDS = [f"{name}__text" for name, column in COLUMNS.items() if column.kind == "word"]
_BETWEEN, _NULL = "\x1f", "\x1e(no cell)"


def pack_words(raw: DataFrame) -> DataFrame:
    """Send sex, form and the like as one column, named for them all. A book has few combinations of them."""
    names = [name for name in _WORDS if name in raw.columns]
    if len(names) < 2:
        return raw
    cells = (F.coalesce(name, F.lit(_NULL)) for name in names)
    return raw.withColumn("+".join(names), F.concat_ws(_BETWEEN, *cells)).drop(*names)


def unpack_words(raw: pd.DataFrame) -> pd.DataFrame:
    """The batch with those columns apart again, as categories."""
    columns = dict(raw.items())
    for packed in (name for name in raw if "+" in name):
        names = packed.split("+")
        codes, combinations = coded(columns.pop(packed))
        rows = [_cells(text, len(names)) for text in combinations]
        for place, name in enumerate(names):
            own, words = coded(pd.Series([row[place] for row in rows], dtype=object))
            columns[name] = pd.Categorical.from_codes(own[codes], pd.Index(words, object), validate=False)
    return pd.DataFrame(columns, raw.index, copy=False)


def _cells(text: str, count: int) -> list[str | None]:
    """A cell that holds the separator hides where the others end. They are then all unreadable, and rejected."""
    cells = text.split(_BETWEEN)
    if len(cells) != count:
        return [f"(a control character among: {' '.join(cells).replace(_NULL, '')})"] * count
    return [None if cell == _NULL else cell for cell in cells]


def uncopied(batches: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Spark joins a batch's columns with `pd.concat`, which copies them all unless this option is on."""
    while True:
        with pd.option_context("mode.copy_on_write", True):
            batch = next(batches, None)
        if batch is None:
            return
        yield batch


def as_text(labels: pd.Series) -> pd.Series:
    """Categories as Arrow text, which goes back to the JVM with no Python object for each row."""
    text = pa.array(labels.array.categories, pa.string()).take(labels.array.codes)
    return pd.Series(pd.arrays.ArrowExtensionArray(text), labels.index)
