"""Findings, which say what a user should look at, and audits, which say what became of each input."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date as Date
from decimal import Decimal
from typing import Any, Literal, NamedTuple, Protocol

from dewitt.core.codes import KINDS, Code, Kind
from dewitt.core.errors import DataError

_FIRST = (Code.STALE_RESULT.name, Code.SUSPECT_COLUMN.name, Code.LARGE_RECORD.name)


@dataclass(frozen=True)
class Finding:
    """Something in a job's inputs that may make its figures wrong."""

    code: str
    kind: Kind
    message: str
    count: int
    """How many records, cells, columns or files it is about."""
    at_stake: Decimal | None
    """The yearly income of the records that it could change: the whole book's, if they cannot be told."""
    accepted: bool = False
    date: Date | None = None
    """The date whose inputs it is about. A roll-forward has findings at both of its ends."""
    reason: str = ""
    """Why it was accepted."""
    remedy: str = field(default="", repr=False, compare=False)
    """The lines of config that state the fact. They may quote a record's cell, so they are never stored."""


class Acceptance(Protocol):
    """An entry of a config's `accept` that covers so many records at one date."""

    @property
    def code(self) -> str: ...

    @property
    def date(self) -> Date: ...

    @property
    def count(self) -> int: ...

    @property
    def reason(self) -> str: ...


Accept = Sequence[str | Acceptance]


def finding(code: Code, message: str, count: int = 1, cents: int | None = None, remedy: str = "") -> Finding:
    """With no `cents`, the whole book is at stake. `ranked` fills that in."""
    at_stake = None if cents is None else Decimal(cents).scaleb(-2)
    return Finding(code.name, code.kind, message, count, at_stake, remedy=remedy)


def dated(findings: Iterable[Finding], on: Date) -> list[Finding]:
    """Those that have no date yet take this one."""
    return [each if each.date else replace(each, date=on) for each in findings]


def _counts(findings: Iterable[Finding]) -> Counter[tuple[str, Date | None]]:
    counts: Counter[tuple[str, Date | None]] = Counter()
    for each in findings:
        counts[each.code, each.date] += each.count
    return counts


def judged(findings: Iterable[Finding], on: Date, accept: Accept) -> list[Finding]:
    """One job's findings at a date, each once, and accepted only as far as `accept` covers it."""
    distinct = {each.message: each for each in dated(findings, on)}.values()
    counts = _counts(distinct)

    def judge(each: Finding) -> Finding:
        code, key = Code[each.code], (each.code, each.date)
        entries = [
            entry for entry in accept if not isinstance(entry, str) and (entry.code, entry.date) == key
        ]
        if entries and counts[key] <= sum(entry.count for entry in entries):
            return replace(
                each, accepted=True, reason="; ".join(dict.fromkeys(entry.reason for entry in entries))
            )
        return replace(each, accepted=each.code in accept and not code.needs_a_reason, reason="")

    return [judge(each) for each in distinct]


def ranked(findings: Iterable[Finding], book: Decimal | None) -> list[Finding]:
    """Each finding once, with what could cost most at the top, and what was accepted at the bottom."""
    priced = {
        each.message: replace(each, at_stake=book) if each.at_stake is None else each for each in findings
    }

    def rank(each: Finding) -> tuple[bool, int, int, Decimal | int]:
        first = _FIRST.index(each.code) if each.code in _FIRST else len(_FIRST)
        return each.accepted, KINDS.index(each.kind), first, -(each.at_stake or 0)

    return sorted(priced.values(), key=rank)


def messages_of(findings: Iterable[Finding]) -> list[str]:
    return [each.message for each in findings if not each.accepted]


def stopping(findings: Iterable[Finding], strict: bool = False) -> list[Finding]:
    """Those that keep a result from being published."""
    return [each for each in findings if not each.accepted and (strict or each.kind == "stop")]


def unsettled(findings: Iterable[Finding], strict: bool = False) -> list[Finding]:
    """Those that keep a result from being signed."""
    return [each for each in findings if not each.accepted and (strict or each.kind != "note")]


def described(each: Finding) -> str:
    """With its code, and below it the lines of config that state the fact."""
    return f"{each.code}: {each.message}" + "".join(f"\n    {line}" for line in each.remedy.splitlines())


def how_to_accept(*of_each_job: Iterable[Finding]) -> str:
    """The lines of config that accept these findings. Jobs that find the same records need only one entry."""
    most: Counter[tuple[str, Date | None]] = Counter()
    for findings in of_each_job:
        most |= _counts(each for each in findings if each.date and Code[each.code].can_be_accepted)
    entries = [
        f'{{ code = "{code}", date = {day}, count = {count}, reason = "..." }}'
        if Code[code].needs_a_reason
        else f'"{code}"'
        for (code, day), count in most.items()
    ]
    if not entries:
        return ""
    lines = "".join(f"  {entry},\n" for entry in dict.fromkeys(entries))
    return (
        "\nIf the figures are right as they stand, give the reason in the config, above its first [section]:"
        f"\naccept = [\n{lines}]"
    )


def stop_if_any(findings: Iterable[Finding], strict: bool = False) -> None:
    if found := stopping(findings, strict):
        is_in_doubt = any(each.kind == "stop" for each in found)
        why = (
            "A figure may be wrong" if is_in_doubt else "The config is strict, and findings are not accepted"
        )
        outcome = ", so nothing was published" if any(each.date for each in found) else ""
        lines = "".join(f"\n  {described(each)}" for each in found)
        raise DataError(f"{why}{outcome}.{lines}{how_to_accept(found)}")


def for_manifest(findings: Collection[Finding]) -> dict[str, Any]:
    stored = [asdict(each) | {"date": each.date and str(each.date)} for each in findings]
    for each in stored:
        del each["remedy"]
    return {"findings": stored}


def from_manifest(manifest: dict[str, Any]) -> list[Finding]:
    """A result of version 1.0 has only its warnings. One of 1.1 has no kinds, dates or reasons."""
    if "findings" not in manifest:
        return [finding(Code.WARNING, text) for text in manifest.get("warnings", [])]
    return [
        Finding(
            each["code"],
            each.get("kind") or Code[each["code"]].kind,
            each["message"],
            each["count"],
            each["at_stake"] and Decimal(each["at_stake"]),
            each["accepted"],
            Date.fromisoformat(each.get("date") or manifest["date"]),
            each.get("reason", ""),
        )
        for each in manifest["findings"]
    ]


class Unused(NamedTuple):
    kind: Literal["file", "folder", "sheet", "rows", "column"]
    name: str
    reason: str


@dataclass(frozen=True)
class InputAudit:
    """What was used of some files that are laid out alike, or of a folder, and what was not."""

    inputs: tuple[str, ...]
    columns: tuple[str, ...] = ()
    unused: tuple[Unused, ...] = ()
    findings: tuple[Finding, ...] = ()

    def described(self) -> dict[str, Any]:
        return {
            "inputs": self.inputs,
            "columns": self.columns,
            "unused": [each._asdict() for each in self.unused],
        }


def findings_in(audits: Iterable[InputAudit]) -> list[Finding]:
    return [each for audit in audits for each in audit.findings]


def of_file(file: str, audits: Iterable[InputAudit]) -> list[InputAudit]:
    """The audits with the file named in each finding, since it is not the in-force."""

    def named(each: Finding) -> Finding:
        return each if file in each.message else replace(each, message=f"{file}: {each.message}")

    return [replace(audit, findings=tuple(map(named, audit.findings))) for audit in audits]
