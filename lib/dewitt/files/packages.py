"""The parts of a zipped workbook. XML is read as a stream, so that no part is ever held whole."""

import posixpath
from collections.abc import Iterator
from functools import cache
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZipFile

from dewitt.files.store import MEGABYTE

START, END, TEXT = range(3)
Event = tuple[int, str, Any]
"""START with a tag and its attributes, END with a tag, or TEXT with a piece of text. A tag has no prefix."""


def part_named(archive: ZipFile, wanted: str) -> str | None:
    """Some programs write a part's name in another case, or with backslashes."""
    return next(
        (name for name in archive.namelist() if name.replace("\\", "/").lower() == wanted.lower()), None
    )


def open_part(archive: ZipFile, wanted: str) -> IO[bytes]:
    return archive.open(part_named(archive, wanted) or wanted)


def events_in(archive: ZipFile, part: str) -> Iterator[Event]:
    events: list[Event] = []
    bare, parser = cache(lambda tag: tag.rpartition(":")[2]), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: events.append((START, bare(tag), attributes))
    parser.EndElementHandler = lambda tag: events.append((END, bare(tag), None))
    parser.CharacterDataHandler = lambda text: events.append((TEXT, "", text))
    parser.EntityDeclHandler = _refuse_entities
    with open_part(archive, part) as stream:
        while piece := stream.read(MEGABYTE // 4):
            parser.Parse(piece)
            yield from events
            events.clear()
    parser.Parse(b"", True)
    yield from events


def _refuse_entities(*_: object) -> None:
    raise ValueError("it declares XML entities")


def elements_in(archive: ZipFile, part: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each tag with its attributes."""
    return ((tag, attributes) for kind, tag, attributes in events_in(archive, part) if kind == START)


def linked_parts(archive: ZipFile, workbook: str) -> tuple[dict[str, str], dict[str, str]]:
    """For Excel's formats: the part of each sheet of cells by its id, and the parts of the styles and the strings."""
    folder, name = posixpath.split(workbook)
    usual = {kind: posixpath.join(folder, kind + name[-4:]) for kind in ("styles", "sharedStrings")}
    sheets, others = {}, {kind: part for kind, part in usual.items() if part_named(archive, part)}
    for tag, link in elements_in(archive, posixpath.join(folder, "_rels", f"{name}.rels")):
        if tag == "Relationship":
            kind = posixpath.basename(link["Type"])
            part = posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
            if kind == "worksheet":
                sheets[link["Id"]] = part
            elif kind in usual and part_named(archive, part):
                others[kind] = part
    return sheets, others
