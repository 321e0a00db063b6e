"""Limits that keep a small file from exhausting memory. Each is far above what a real extract or table has."""

from zipfile import ZipFile

from dewitt.core.errors import DataError
from dewitt.files.store import MEGABYTE

CELL_LIMIT = 100_000
"""This and `LINE_LIMIT` count characters. Excel allows a third as many in a cell."""
LINE_LIMIT = 1_000_000
_ALWAYS_UNPACKED = 50 * MEGABYTE
_MOST_SHRINKING = 200


def _where(file: str, line: int | None) -> str:
    return f"{file}, line {line}" if line else file


def long_cell(file: str, line: int | None = None) -> DataError:
    return DataError(
        f"{_where(file, line)}: a cell has over {CELL_LIMIT:,} characters, which is the limit. "
        "Shorten it, or export the file without that column."
    )


def long_line(file: str, line: int | None = None) -> DataError:
    return DataError(
        f"{_where(file, line)}: a line has over {LINE_LIMIT:,} characters, which is the limit. "
        "Look for an enormous cell, or for line breaks that were lost, and export the file again."
    )


def check_unpacking(file: str, packed: int, unpacked: int) -> None:
    """Records shrink ten or twenty times when packed, and one letter over and over shrinks a thousand times."""
    if unpacked > _ALWAYS_UNPACKED + _MOST_SHRINKING * packed:
        raise DataError(
            f"{file} unpacks to over {_MOST_SHRINKING} times its size, which is the limit. "
            "Look for an enormous cell or endless filler. If it is sound, unpack it or save it as plain CSV."
        )


def unpacked_size(archive: ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())
