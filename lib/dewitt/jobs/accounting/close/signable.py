"""What a date must pass to be signed. `sign` refuses on these checks, and the report shows the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from dewitt.core.errors import DataError
from dewitt.core.findings import Code, Finding, described, finding, how_to_accept, unsettled
from dewitt.files.locations import join, shown
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.controls import results_at
from dewitt.jobs.accounting.close.job import draft_close
from dewitt.jobs.accounting.close.ledger import signed_too_soon
from dewitt.jobs.common.settling import findings_today
from dewitt.results.integrity import is_as_published
from dewitt.results.result import Result, published
from dewitt.results.writing import Draft

_CLOSE_AGAIN = "is not what a close gives today. Run dewitt close, look at the new figures, and then sign."


@dataclass(frozen=True)
class SigningChecks:
    books: Books
    on: date

    @cached_property
    def draft(self) -> Draft:
        """The close, as it would be made today."""
        return draft_close(self.books, self.on)

    @cached_property
    def kept(self) -> Result | None:
        """The close that is published."""
        return published(join(self.books.config.output, "close")).get(self.on)

    @cached_property
    def findings(self) -> list[Sequence[Finding]]:
        """Those of the draft, and then those of each of the date's results."""
        config, results = self.books.config, results_at(self.books, self.on)
        return [
            self.draft.findings,
            *(findings_today(each, config.file, config.settings) for each in results),
        ]

    def _open_findings(self) -> list[list[Finding]]:
        return [unsettled(each, self.books.config.settings.strict) for each in self.findings]

    def _outdated_close(self) -> Result | None:
        return self.kept if self.kept and not is_as_published(self.draft, self.kept) else None

    def obstacles(self) -> list[Finding]:
        found = [finding(Code.STALE_RESULT, each) for each in signed_too_soon(self.books, self.on)]
        found += [each for of_job in self._open_findings() for each in of_job]
        # A control that has begun to fail outdates the close too, and is the thing to mend first.
        if all(each.code != Code.CONTROL_FAILED.name for each in found) and self._outdated_close():
            found.append(finding(Code.STALE_RESULT, f"The close of {self.on} {_CLOSE_AGAIN}"))
        return found

    def refuse_if_any_fails(self) -> None:
        if first := [f"\n  {each}" for each in signed_too_soon(self.books, self.on)]:
            raise DataError(f"{self.on} is not signed.{''.join(first)}")
        if any(open_ones := self._open_findings()):
            lines = dict.fromkeys(f"\n  {described(each)}" for of_job in open_ones for each in of_job)
            raise DataError(f"{self.on} is not signed.{''.join(lines)}{how_to_accept(*open_ones)}")
        if close := self._outdated_close():
            raise DataError(f"{self.on} is not signed, since {shown(close.path)} {_CLOSE_AGAIN}")
