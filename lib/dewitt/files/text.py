"""Bytes to text, and text to names."""

import codecs
import re
import unicodedata
from functools import lru_cache
from math import inf

from charset_normalizer import from_bytes

_ENCODINGS = {
    **{name: name for name in ("utf_8", "cp1252")},
    **{f"utf_{bits}{order}": f"utf_{bits}{order}" for bits in (16, 32) for order in ("", "_le", "_be")},
    "latin_1": "cp1252",
}
"""The encodings that need no setting. As in a browser, Latin-1 is read as its superset, Windows-1252."""
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a\x00"
LINE_END = r"\r{0,3}\n|\r"
EMPTY_WORDS = frozenset(
    {"", "null", "(null)", "n/a", "#n/a", "na", "<na>", "none", "\\n", ".", "-", "--", "–", "—"}
)
ERROR_PATTERN = r"^(#[A-Za-z][A-Za-z0-9/_]*[!?]|Err:5\d\d$|#{3,}$|#(NV|N/D|N/B|GETTING_DATA)$)"
_ERROR = re.compile(ERROR_PATTERN)


def encoding_of(data: bytes) -> str:
    # A table of figures is not prose, so no amount of "mess" may rule an encoding out.
    matches = from_bytes(
        data.removeprefix(codecs.BOM_UTF8),
        cp_isolation=list(_ENCODINGS),
        threshold=inf,
        preemptive_behaviour=False,
    )
    best = _ENCODINGS[matches[0].encoding]
    # The library ranks by how natural the letters look, and may rank UTF-8 with a few accents below its garbling.
    return "utf_8" if best == "cp1252" and any(match.encoding == "utf_8" for match in matches) else best


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark. Bytes that the encoding lacks become U+FFFD."""
    text = data.removeprefix(codecs.BOM_UTF8).decode(encoding or encoding_of(data), errors="replace")
    return text.lstrip("\ufeff")


def lines_of(text: str) -> list[str]:
    """Lines, whichever way they end. Unlike `splitlines`, this leaves form feeds and the like alone."""
    return re.split(LINE_END, text)


def clean(cell: str) -> str | None:
    """A cell without its padding, or None if it says that there is no value."""
    text = cell.strip(PADDING)
    return None if text.lower() in EMPTY_WORDS else text


def is_failed_lookup(text: str) -> bool:
    """#N/A is written for "not applicable" too, so it counts as empty, and is reported."""
    return text.strip(PADDING).upper() == "#N/A"


def is_error(text: str) -> bool:
    """Whether a cell is any other of a spreadsheet's errors."""
    return bool(_ERROR.match(text))


def evenly_spaced(name: str) -> str:
    """A name with one plain space between its words, and each accent stored in one way."""
    return " ".join(unicodedata.normalize("NFC", name).strip(PADDING).split())


def says_percent(header: str) -> bool:
    return bool(re.search(r"(?i)%|(?<![a-z])(per ?cent|pct)\b", header))


def says_made_up(note: str) -> bool:
    return "madeup" in key_for(note)


def name_for(header: str) -> str:
    """A header in snake case: 'Birth Date', 'BIRTH-DATE' and 'birthDate' are all `birth_date`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


@lru_cache(maxsize=1 << 14)
def key_for(text: str) -> str:
    """What is left of a header or a word when case, spacing and punctuation are set aside."""
    return name_for(text).replace("_", "")
