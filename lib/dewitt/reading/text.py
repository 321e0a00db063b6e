"""Bytes to text, and text to names."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a\x00"
EMPTY_WORDS = frozenset(
    {"", "null", "(null)", "n/a", "#n/a", "na", "<na>", "none", "\\n", ".", "-", "--", "–", "—"}
)


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes show: by its mark, its zero bytes, or its being valid UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:200].count(0) > len(head[:200]) // 4:
        return "utf-16-le" if head[1:200:2].count(0) > head[0:200:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of a file. Bytes that the encoding lacks become U+FFFD."""
    if encoding is None and data.isascii() and 0 not in data[:200]:
        return data.decode()
    seen = encoding_of(data + b"\n")
    # A name such as utf-16 leaves the byte order open, and a mark in the file knows better than any setting.
    chosen = seen if encoding in (None, "utf-16", "utf-32") or data.startswith(codecs.BOM_UTF8) else encoding
    return data.decode(chosen or seen, errors="replace").lstrip("\ufeff")


def lines_of(text: str) -> list[str]:
    """Lines, whichever way they end. Unlike `splitlines`, this leaves form feeds and the like alone."""
    return re.split(r"\r*\n|\r", text)


def clean(cell: str) -> str | None:
    """A cell without its padding, or None if it says that there is no value."""
    text = cell.strip(PADDING)
    return None if text.lower() in EMPTY_WORDS else text


def name_for(header: str) -> str:
    """A header in snake case: 'Birth Date', 'BIRTH-DATE' and 'birthDate' are all `birth_date`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def key_for(text: str) -> str:
    """What is left of a header or a word when case, spacing and punctuation are set aside."""
    return name_for(text).replace("_", "")
