"""Where the report's date stands: signed, ready to sign, or what is in the way, and any restatement behind it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NoReturn

import pandas as pd

from dewitt.config.dated import Config
from dewitt.core.errors import Altered, DewittError
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.locations import join
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.ledger import out_of_step, signed_too_soon
from dewitt.jobs.accounting.close.signable import SigningChecks
from dewitt.reporting.quarter import Quarter
from dewitt.results.result import every_version
from dewitt.results.signatures import Signature, signatures_of


@dataclass(frozen=True)
class Standing:
    is_signable: bool | None = None
    """None for a date that is signed, or that could not be checked."""
    obstacles: Sequence[Finding] = ()
    """What keeps it from being signed. For a signed date, what has since put its journal out of step."""
    net_once_closed: Mapping[str, Decimal] = field(default_factory=dict)
    """By basis, what a close of a draft would give today."""


@dataclass(frozen=True)
class Restatement:
    undone: Signature
    reasons: Sequence[str]
    net: Mapping[str, Decimal]
    """By basis, as it was signed."""


class _NeedsAnEngine(Exception):
    """A result that was published without entities takes them from its extract, which a report never opens."""


def _no_join(*_: object) -> NoReturn:
    raise _NeedsAnEngine


def standing_of(quarter: Quarter, config: Config, stale: Sequence[Finding], has_spark: bool) -> Standing:
    """By the checks of `sign` itself. `stale` are the report's own findings on today's inputs."""
    on, books = quarter.valued_at, Books(config, _no_join)
    with suppress(_NeedsAnEngine):
        try:
            if on in quarter.signatures:
                advice = [*signed_too_soon(books, on), out_of_step(books, on)]
                return Standing(obstacles=[finding(Code.STALE_RESULT, each) for each in advice if each])
            if has_spark or not config.inforce.tables:
                config.dates(on)
                return _of_a_draft(SigningChecks(books, on), stale)
        except Altered:
            raise
        except DewittError as error:
            return in_error(quarter, error)
    return Standing()


def in_error(quarter: Quarter, error: DewittError) -> Standing:
    """Whatever stops the checks would stop `sign` too."""
    if quarter.valued_at in quarter.signatures:
        return Standing()
    return Standing(False, [finding(Code.NOT_COMPARED, str(error))])


def _of_a_draft(checks: SigningChecks, stale: Sequence[Finding]) -> Standing:
    def plainest(obstacle: Finding) -> Finding:
        """A control on a result's inputs only quotes the finding that the result is stale."""
        return next((each for each in stale if each.message.rstrip(".") in obstacle.message), obstacle)

    obstacles = list({each.message: each for each in map(plainest, checks.obstacles())}.values())
    return Standing(not obstacles, obstacles, _net(checks.draft.tables["balances"]))


def _net(balances: pd.DataFrame) -> dict[str, Decimal]:
    return balances.groupby("basis")["net"].sum().to_dict()


def restatement_of(quarter: Quarter, output: str) -> Restatement | None:
    """The last signature that was undone, whether or not the date has been signed again."""
    on = quarter.valued_at
    undone = [each for each in signatures_of(output, on) if each != quarter.signatures.get(on)]
    if not undone:
        return None
    signature = undone[-1]
    versions = [each for job in signature.results for each in every_version(join(output, job, on))]
    replaced = (each.about.replaces for each in versions if each.about.created > signature.at)
    reasons = dict.fromkeys(each.reason for each in replaced if each and each.reason != "overwritten")
    closes = [each for each in versions if each.job == "close" and signature.covers(each.manifest)]
    return Restatement(signature, list(reasons), _net(closes[0].table("balances")) if closes else {})
