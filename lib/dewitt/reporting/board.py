"""The page that leads the report: the net reserve, why it moved, whether the assets suffice, and what was accepted."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from dewitt.config.settings import ALL
from dewitt.core.errors import listed
from dewitt.core.findings import Finding
from dewitt.jobs.accounting.close.unreported import PREPARER
from dewitt.reporting import asset_views, charts, position
from dewitt.reporting.display import View, money_columns
from dewitt.reporting.finding_words import finding_in_brief
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.standing import Restatement, Standing
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_MOST_ENTITIES, _LONGEST = 4, 200
_LAST_WORD = re.compile(r"( \S*\d\S*)? \S*$")
"""With any figure before it, which may have lost its units."""
_FIRST_SENTENCE = re.compile(r"(?<=\.)\s")


class Item(NamedTuple):
    """One of a list: what it is, in a word or an amount, then its sentence, and any line below that."""

    lead: str
    words: str
    below: str = ""


@dataclass(frozen=True)
class Headline:
    """On the first basis."""

    basis: str
    balances: Mapping[str, Decimal]
    counts: Mapping[str, int]
    income: Decimal | None
    since: date | None
    before: Mapping[str, Decimal]
    """The balances at that date. It is empty if that date has nothing on this basis."""


@dataclass(frozen=True)
class Board:
    state: str
    """signed, ready, blocked or unchecked."""
    standing: Sequence[str]
    obstacles: Sequence[Item]
    reviews: Sequence[Item]
    notes: Sequence[Item]
    accepted: Sequence[Item]
    headline: Headline | None = None
    reasons: charts.Waterfall | None = None
    adjustments: Sequence[Item] = ()
    assets: str = ""
    margins: View | None = None


def board_of(
    quarter: Quarter,
    standing: Standing,
    restatement: Restatement | None,
    findings: Sequence[Finding],
    style: HouseStyle,
) -> Board:
    def items(chosen: Sequence[Finding]) -> list[Item]:
        return [Item("", _short(finding_in_brief(each, style))) for each in chosen]

    is_signed = quarter.valued_at in quarter.signatures
    obstacles = [] if is_signed else standing.obstacles
    in_the_way = {each.message for each in obstacles}
    others = [each for each in findings if not each.accepted and each.message not in in_the_way]
    valuation = quarter.latest.get("valuation")
    headline = _headline(quarter, valuation) if valuation else None
    board = Board(
        "signed" if is_signed else {True: "ready", False: "blocked", None: "unchecked"}[standing.is_signable],
        list(_standing(quarter, standing, restatement, headline, style)),
        items(obstacles),
        items([each for each in others if each.kind != "note"]),
        items([each for each in others if each.kind == "note"]),
        _accepted(quarter, findings, style),
    )
    if not (valuation and headline):
        return board
    test, moved = quarter.latest.get("adequacy"), None
    if rollforward := quarter.results["rollforward"].get(valuation.date):
        moved = position.net_reasons(rollforward, headline.basis, headline.balances, headline.before)
    return replace(
        board,
        headline=headline,
        reasons=charts.reasons(*moved) if moved else None,
        adjustments=list(_adjustments(quarter.close_of(valuation), headline.basis, style)),
        assets=asset_views.verdict(quarter, test, style) if test else "",
        margins=_margins(quarter, test) if test else None,
    )


def _short(words: str) -> str:
    """So that the page fits on one sheet. It is cut between clauses if it can be."""
    if len(words) <= _LONGEST:
        return words
    cuts = (words.rfind(gap, _LONGEST // 2, _LONGEST) for gap in (". ", "; ", ", "))
    cut = next((cut for cut in cuts if cut > 0), None)
    return f"{words[:cut] if cut else _LAST_WORD.sub('', words[:_LONGEST])} …"


def _headline(quarter: Quarter, valuation: Result) -> Headline:
    basis, earlier = valuation.about.bases[0], position.opening_of(quarter, valuation)
    now, then = (position.balances_on(quarter, each, basis) for each in (valuation, earlier))
    return Headline(
        basis, now, valuation.counts, quarter.annual_income, earlier.date if earlier else None, then
    )


def _standing(
    quarter: Quarter,
    standing: Standing,
    restatement: Restatement | None,
    headline: Headline | None,
    style: HouseStyle,
) -> Iterator[str]:
    def net_in(by_basis: Mapping[str, Decimal]) -> Decimal | None:
        return next((net for name, net in by_basis.items() if style.basis(name) == basis), None)

    if standing.is_signable:
        yield "Every control passes, and every review is settled."
    elif standing.is_signable is None and quarter.valued_at not in quarter.signatures:
        yield "This report could not run the controls. dewitt sign will run them."
    if headline is None:
        return
    basis, net = headline.basis, headline.balances["net"]
    closed = net_in(standing.net_once_closed)
    if to_come := ZERO if closed is None else closed - net:
        yield (
            f"A close made today would {'add' if to_come > 0 else 'take off'} {style.in_words(abs(to_come))}, "
            f"and make the net reserve {style.in_words(net + to_come)}."
        )
    if restatement:
        undone, why = restatement.undone, _short("; ".join(each.rstrip(".") for each in restatement.reasons))
        yield f"Restated after {undone.by} signed it on {undone.at[:10]}{why and ': '}{why}."
        if (was := net_in(restatement.net)) is not None:
            how = f"{style.in_words(abs(net - was))} {'higher' if net > was else 'lower'}"
            now = "" if to_come else f", and is now {'the same' if net == was else how}"
            yield f"The net reserve was {style.in_words(was)}{now}."


def _accepted(quarter: Quarter, findings: Sequence[Finding], style: HouseStyle) -> list[Item]:
    """Findings with one code and one reason make one item. A roll-forward's opening was accepted in its own quarter."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for each in findings:
        is_opening = each.date and each.date < quarter.valued_at and each.date in quarter.results["valuation"]
        if each.accepted and each.kind != "note" and not is_opening:
            alike.setdefault((each.code, each.reason), []).append(each)
    items = []
    for (_, reason), found in alike.items():
        words = " ".join(_FIRST_SENTENCE.split(finding_in_brief(each, style))[0] for each in found)
        items.append(
            Item("", _short(words), _short(f"Because: {reason}") if reason else "With no reason given.")
        )
    return items


def _adjustments(close: Result | None, basis: str, style: HouseStyle) -> Iterator[Item]:
    rows = close.table("adjustments").to_dict("records") if close else []
    for row in sorted((row for row in rows if row["basis"] == basis), key=lambda row: -abs(row["amount"])):
        who = f"Approved by {row['approved_by']}." if row["approved_by"] else "Not approved."
        if row.get("prepared_by") == PREPARER and not row["approved_by"]:
            who = "Estimated by dewitt, and approved with the date's signature."
        elif row.get("prepared_by"):
            who = f"Prepared by {row['prepared_by']}. {who}"
        place = listed(name for name in (row["entity"], row["block"]) if name != ALL)
        yield Item(
            style.in_words(row["amount"], sign="+"),
            _short(row["reason"]),
            _short(" ".join(filter(None, [place and f"{place}.", who]))),
        )


def _margins(quarter: Quarter, test: Result) -> View:
    """The entities with the least to spare come first."""
    basis, rows = asset_views.margins(quarter, test)
    note = f"The reserve is on {basis}, after every treaty and any adjustments."
    if len(rows) > _MOST_ENTITIES:
        note += f" These {_MOST_ENTITIES} of {len(rows):,} have the least to spare."
    shown = rows.sort_values("spare", kind="stable").head(_MOST_ENTITIES)
    columns = [("Entity", "text"), *money_columns("Reserve", "Assets needed", "To spare")]
    return View(
        f"On the worst scenario at {test.date}", columns, list(shown.itertuples(name=None)), note=note
    )
