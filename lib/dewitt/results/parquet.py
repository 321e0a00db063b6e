"""Parquet that tasks write for themselves.

Each attempt at a task writes files under new names, in a hidden folder, reads them back, and reports them. The
driver moves into the result only the files that a report names. So a task that is retried, or run twice at once,
leaves nothing behind.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple
from urllib.parse import unquote
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dewitt.core.errors import DataError
from dewitt.files import store
from dewitt.files.locations import join, name_of, parent_of, shown
from dewitt.records.raw import BATCH_ROWS
from dewitt.results.schemas import ParquetOutput, cents_of, spark_schema
from dewitt.sources.parquet import SPARK_SCHEMA

ATTEMPTS = ".attempts"
_HELD_BYTES = 96 * store.MEGABYTE
_SELDOM_REPEATED = ("contract_id", "annual_income", "reserve", "amount", "payment")
_SEARCHED = ("valuation_date", "closing_date", "contract_id", "basis", "reserve", "amount")
"""The columns of a result that keep statistics, by which a reader skips row groups. They are slow to gather."""
_UNSAFE_IN_A_FOLDER = re.compile(r"""[\x00-\x1f\x7f"#%'*/:=?\\{[\]^]""")
"""The letters that Hive and Spark escape in the name of a partition."""


class WrittenFile(NamedTuple):
    name: str
    block: str
    size: int
    sha256: str
    rows: int
    cents: int


class Written(NamedTuple):
    """What some Parquet holds. Its rows are counted by block where it has a folder for each, and else under ''."""

    rows: dict[str, int]
    cents: int = 0
    hashes: Mapping[str, str] | None = None
    """Of the files, by name."""


class TaskWriter:
    def __init__(self, output: ParquetOutput, result: str) -> None:
        self._output, self._folder = output, join(result, ATTEMPTS)
        self._held: dict[str, list[pa.Table]] = defaultdict(list)
        self._bytes = 0
        self._files: list[WrittenFile] = []

    def write(self, rows: pa.Table) -> None:
        for block, of_block in _by_block(rows) if self._output.by_block else [("", rows)]:
            self._held[block].append(of_block)
        self._bytes += rows.nbytes
        if self._bytes > _HELD_BYTES:
            self.flush()

    def flush(self) -> list[WrittenFile]:
        """Write the rows that are held. Gives every file so far."""
        for block, tables in self._held.items():
            location = join(self._folder, f"{uuid4().hex}.parquet")
            content = parquet_of(pa.concat_tables(tables), self._output)
            store.write(location, content)
            self._files.append(
                WrittenFile(
                    name_of(location),
                    block,
                    len(content),
                    sha256(content).hexdigest(),
                    *self._read_back(location),
                )
            )
        self._held.clear()
        self._bytes = 0
        return self._files

    def _read_back(self, location: str) -> tuple[int, int]:
        with store.open_file(location) as stream:
            file = pq.ParquetFile(stream)
            if not self._output.money:
                return file.metadata.num_rows, 0
            money = file.read([self._output.money], use_threads=False)[0]
            return len(money) - money.null_count, int(cents_of(money).sum())


def _by_block(rows: pa.Table) -> Iterator[tuple[str, pa.Table]]:
    ordered = rows.take(pc.sort_indices(rows["block"]))
    start = 0
    for run in ordered["block"].value_counts().to_pylist():
        yield run["values"], ordered.slice(start, run["counts"]).drop_columns("block")
        start += run["counts"]


def parquet_of(rows: pa.Table, output: ParquetOutput) -> bytes:
    """Arrow's own schema is left out of the file, since it would call the columns of text dictionaries."""
    content = pa.BufferOutputStream()
    with pq.ParquetWriter(
        content,
        rows.schema,
        store_schema=False,
        store_decimal_as_integer=True,
        write_batch_size=1 << 14,
        write_statistics=output.by_block or [name for name in rows.column_names if name in _SEARCHED],
        use_dictionary=[name for name in rows.column_names if name not in _SELDOM_REPEATED],
    ) as writer:
        if output.by_block:
            writer.write_table(rows, BATCH_ROWS)
        else:
            # A row group can keep only one dictionary for a column, and each batch brings its own.
            for batch in rows.to_batches():
                writer.write_batch(batch)
        stored = pa.schema(output.schema.field(name) for name in rows.column_names)
        writer.add_key_value_metadata({SPARK_SCHEMA: json.dumps(spark_schema(stored))})
    return content.getvalue().to_pybytes()


def keep_files(files: Sequence[WrittenFile], output: ParquetOutput, result: str) -> Written:
    """Move the files that the tasks reported into the result, and delete every other attempt."""
    folder, rows = join(result, output.folder).rstrip("/"), {}
    hashes = {}
    for number, file in enumerate(files):
        draft = join(result, ATTEMPTS, file.name)
        partition = [f"block={_UNSAFE_IN_A_FOLDER.sub(_escaped, file.block)}"] if output.by_block else []
        target = join(folder, *partition, f"part-{number:05}.parquet")
        store.make_folder(parent_of(target))
        if not (found := store.status(draft)) or found.size != file.size or not store.move(draft, target):
            raise DataError(
                f"A task wrote {shown(draft)}, and the driver cannot find it whole. Nothing was published. "
                "Check that the driver and the executors all reach the output folder, and run again."
            )
        rows[name_of(target)], hashes[name_of(target)] = file.rows, file.sha256
    store.delete(join(result, ATTEMPTS))
    if not files and not output.by_block:
        store.write(join(folder, "part-00000.parquet"), parquet_of(output.schema.empty_table(), output))
    store.write(join(folder, "_SUCCESS"), b"")
    # Blocks are counted by the folders as they stand, for a file system may take two names for the same.
    by_block: Counter[str] = Counter()
    for entry in store.files_under(folder):
        block = unquote(name_of(parent_of(entry.location)).removeprefix("block=")) if output.by_block else ""
        by_block[block] += rows.get(entry.name, 0)
    return Written(dict(by_block), sum(file.cents for file in files), hashes)


def _escaped(letter: re.Match[str]) -> str:
    return f"%{ord(letter[0]):02X}"
