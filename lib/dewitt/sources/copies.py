"""The copy of a small file of records that a result keeps, with only the columns that a request reads."""

import gzip
import io
import zipfile

import pyarrow.parquet as pq

from dewitt.files.copies import Reading, used_part
from dewitt.files.dates import LATEST
from dewitt.records.layout import Request
from dewitt.sources.file import DataFile, in_memory, unzipped
from dewitt.sources.reader import open_files


def used_part_of_records(file: DataFile, request: Request) -> bytes | None:
    """The requested columns of a file in memory, in its format. None if it has no others."""
    data, content = file.content or b"", io.BytesIO()
    sources = list(open_files(file.name, [file], request, LATEST).reading.files.values())
    if data.startswith(b"\x1f\x8b"):
        part = used_part_of_records(in_memory(file.name, gzip.decompress(data)), request)
        return part and gzip.compress(part, mtime=0)
    if data.startswith(b"PAR1"):
        [source] = sources
        if len(source.places) == len(source.headers):
            return None
        columns = [source.headers[at] for at in sorted(source.places.values())]
        pq.write_table(pq.read_table(io.BytesIO(data), columns=columns).replace_schema_metadata(), content)
        return content.getvalue()
    members, clutter = unzipped(file)
    if members != [file]:
        parts = [used_part_of_records(member, request) for member in members]
        with zipfile.ZipFile(content, "w") as archive:
            for member, part in zip(members, parts, strict=True):
                name = member.name.removeprefix(f"{file.name}/")
                archive.writestr(zipfile.ZipInfo(name), part or member.content or b"")
        return content.getvalue() if any(parts) or clutter else None
    readings = [
        Reading(file.name, each.sheet, each.separator, 0, len(each.headers), frozenset(each.places.values()))
        for each in sources
    ]
    return used_part(data, readings)
