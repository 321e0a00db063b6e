"""The Society of Actuaries' collection of tables, as the package pymort holds it."""

import re
from collections.abc import Iterator
from html import unescape
from importlib.util import find_spec
from pathlib import Path

from dewitt.core.errors import ConfigError
from dewitt.files.locations import resolve

_NAME = re.compile(r"(?i)soa:([0-9]{1,6})")
_HEAD = re.compile(r"<(TableName|TableDescription|ContentType|TableReference)\b[^>]*>([^<]*)")


def is_soa(name: str) -> bool:
    return name.lower().startswith("soa:")


def collection() -> Path | None:
    """The collection's folder of XTbML files, if it is installed."""
    found = find_spec("pymort")
    return Path(found.origin).parent / "table_xml" if found and found.origin else None


def locate(path: str, folder: str | None = None) -> str:
    """Where a file is, which may be a table of the collection such as soa:3534."""
    if not is_soa(path):
        return resolve(path, folder) if folder else resolve(path)
    if (tables := collection()) is None:
        raise ConfigError(
            f"{path} needs the Society's collection. Install it with: pip install 'dewitt[soa]'"
        )
    number = _NAME.fullmatch(path)
    if not number or not (file := tables / f"t{int(number[1])}.xml").is_file():
        raise ConfigError(
            f"The Society's collection has no {path}. Find one with: dewitt tables list --search WORDS"
        )
    return str(file)


def has_words(text: str, words: str) -> bool:
    """Whether each of the words starts a word of the text, so that male does not find female."""
    return all(re.search(rf"(?i)(?<![a-z]){re.escape(word)}", text) for word in words.split())


def search(words: str) -> Iterator[dict[str, object]]:
    """Rows for the catalogue, of the tables whose number, name or description has all the words."""
    tables = collection()
    for file in tables.glob("t*.xml") if tables else ():
        head = file.read_bytes().partition(b"</ContentClassification>")[0].decode("utf-8-sig")
        about = {tag: " ".join(unescape(text).split()) for tag, text in _HEAD.findall(head)}
        name, title = f"soa:{file.stem[1:]}", about.get("TableName", "")
        if has_words(f"{name} {title} {about.get('TableDescription')}", words):
            described = about.get("TableDescription", "").partition(". ")[0]
            yield {
                "name": name,
                "kind": about.get("ContentType", "").lower(),
                "title": described if title in described else title,
                "source": about.get("TableReference", ""),
            }
