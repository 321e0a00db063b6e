"""A hash of every byte of some files.

A small extract is hashed in one go. A large one is cut into pieces, which tasks can hash side by side, and its hash
is that of their hashes. The cuts depend only on the files' sizes, so it is the same whoever does the work.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from typing import NamedTuple

from dewitt.files import store
from dewitt.files.locations import Entry

MOST_IN_ONE_GO = 512 * store.MEGABYTE
PIECE_BYTES = 16 * store.MEGABYTE
_THREADS = 8


class Piece(NamedTuple):
    file: Entry
    start: int
    length: int

    def read(self) -> bytes:
        return store.read_part(self.file.location, self.start, self.length)

    def hash(self) -> bytes:
        return sha256(self.read()).digest()


Hasher = Callable[[Sequence[Piece]], Mapping[Piece, bytes]]
"""Gives the hashes of those pieces that its tasks can reach."""
_usual: list[Hasher] = [lambda pieces: {}]


def hash_outside_jobs_with(hasher: Hasher) -> None:
    _usual[:] = [hasher]


def digest_of(files: Mapping[Entry, bytes], hasher: Hasher | None = None) -> str:
    """Each file comes with a label, which is hashed ahead of its bytes."""
    content_of: Callable[[Piece], bytes] = Piece.read
    if sum(file.size for file in files) > MOST_IN_ONE_GO:
        pieces = [piece for file in files for piece in _pieces_of(file)]
        content_of = _hashes_of(pieces, hasher or _usual[0]).__getitem__
    digest = sha256()
    for file, label in files.items():
        digest.update(label)
        for piece in _pieces_of(file):
            digest.update(content_of(piece))
    return digest.hexdigest()


def _pieces_of(file: Entry) -> Iterator[Piece]:
    for start in range(0, file.size, PIECE_BYTES):
        yield Piece(file, start, min(PIECE_BYTES, file.size - start))


def _hashes_of(pieces: Sequence[Piece], hasher: Hasher) -> dict[Piece, bytes]:
    """This process hashes what the tasks could not reach."""
    hashes = dict(hasher(pieces))
    rest = [piece for piece in pieces if piece not in hashes]
    with ThreadPoolExecutor(_THREADS) as pool:
        return hashes | dict(zip(rest, pool.map(Piece.hash, rest), strict=True))
