"""What makes a file of scenarios whole: no month, term or scenario is missing, and it starts from today's curve."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from dewitt.config.scenario_columns import named_terms
from dewitt.config.scenario_settings import MOST_SCENARIOS, ScenarioFileSettings
from dewitt.core.arrays import Ints
from dewitt.core.errors import DataError, counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.toml import spelt
from dewitt.finance.rate_paths import RatePath
from dewitt.sources.scenario_rows import Rows, ScenarioLayout

_START_TOLERANCE = 0.001 + 1e-12
_NUMBERED = re.compile(r"(?i)(?:s|sc|scn|scen|scenario|path|trial|sim|run)?[ _#-]*(\d{1,9})")
_TOGETHER = "In a file this large, each scenario's rows must lie together."


def _term(years: float) -> str:
    return f"{years:.4g}Y" if years >= 1 else f"{12 * years:.4g}M"


def check_terms(
    layouts: Sequence[ScenarioLayout], treasury: RatePath, settings: ScenarioFileSettings
) -> None:
    """A file needs those of `treasury`'s terms that the model uses, unless the config lists the terms to read."""
    used = {term for term in treasury.terms.tolist() if term == 0.25 or (term and term % 0.5 == 0)}
    of_all = {term for each in layouts for term in each.terms}
    for layout in layouts:
        if missing := sorted(of_all - {*layout.terms}):
            raise DataError(
                f"{layout.file} has no column for {listed(map(_term, missing))}, which other files of these "
                "scenarios have. Give them all the same terms."
            )
        if not named_terms(settings) and (missing := sorted(used - of_all)):
            columns = {_term(term): layout.headers[place] for term, place in layout.terms.items()}
            raise DataError(
                f"{layout.file} has no column for the term {listed(map(_term, missing))}, which assets.treasury has. "
                "Add it, or check that bare numbers in the header count years. If the file is meant to have only "
                f"these terms, list them beside its path: columns = {spelt(columns)}."
            )


class Checker:
    """It is shown each scenario in turn, and holds it against the first."""

    def __init__(self, treasury: RatePath, is_small: bool) -> None:
        self.treasury = treasury
        self.advice = "" if is_small else f" {_TOGETHER}"
        self.first: Rows | None = None
        self.names: set[str] = set()

    def checked(self, scenarios: Iterable[Rows]) -> Iterator[Rows]:
        for rows in scenarios:
            if (name := rows.names[0]) in self.names:
                raise rows.error(
                    0, f"scenario {name} comes again, after others. {_TOGETHER} Sort it by scenario."
                )
            self.names.add(name)
            if len(self.names) > MOST_SCENARIOS:
                raise rows.error(
                    0, f"there are over {MOST_SCENARIOS:,} scenarios, which is the limit. Use fewer."
                )
            if rows.months[0]:
                raise rows.error(
                    0,
                    f"scenario {name} has no {rows.layouts[0].spelt(0)}. "
                    f"Add the curve of the valuation date.{self.advice}",
                )
            self.first = self.first or rows
            self._check_months(rows, self.first)
            self._check_months(self.first, rows)
            _check_start(rows, self.treasury)
            yield rows

    def _check_months(self, rows: Rows, other: Rows) -> None:
        if not len(missing := np.setdiff1d(other.months, rows.months, assume_unique=True)):
            return
        spelt_as, name, other_name = rows.layouts[0].spelt, rows.names[0], other.names[0]
        if missing[0] > rows.months[-1]:
            raise rows.error(
                -1,
                f"scenario {name} stops at {spelt_as(rows.months[-1])}, and scenario {other_name} goes on to "
                f"{spelt_as(other.months[-1])}. Add its later rows, or copy the file again if it was cut short."
                f"{self.advice}",
            )
        raise rows.error(
            int(np.searchsorted(rows.months, missing[0])),
            f"scenario {name} has no {listed(map(spelt_as, missing), 3)}, which scenario {other_name} has. "
            f"Give every scenario the same rows.{self.advice}",
        )


def _check_start(rows: Rows, treasury: RatePath) -> None:
    """At the file's terms. The model uses none under three months, so those count only if `treasury` has them."""
    terms = np.array(list(rows.layouts[0].terms))
    counts = (terms >= 0.25) | np.isin(terms, treasury.terms)
    terms, start = terms[counts], rows.yields[0, counts]
    today = treasury.par_yields(terms)[0]
    if (gaps := abs(start - today)).max(initial=0) <= _START_TOLERANCE:
        return
    worst = int(gaps.argmax())
    if abs(start / 100 - today).max() <= _START_TOLERANCE:
        advice = "If the file is in percent, say percent = true beside its path."
    elif abs(start * 100 - today).max() <= _START_TOLERANCE:
        advice = "If the file is not in percent, say percent = false beside its path."
    elif terms[worst] not in treasury.terms:
        advice = (
            "That is read between the terms of assets.treasury, so add this term there if the file is right."
        )
    else:
        advice = "Check that both are of the valuation date, and that both are semiannual par yields."
    raise rows.error(
        0,
        f"scenario {rows.names[0]} starts with a {_term(terms[worst])} yield of {start[worst]:.3%}, over 0.1% from "
        f"the {today[worst]:.3%} of assets.treasury. {advice}",
    )


def check_count(file: str, names: Collection[str], settings: ScenarioFileSettings) -> None:
    """Numbered scenarios count up from 0 or 1, unless the config says how many there are."""
    if (paths := settings.paths) is not None:
        if paths != len(names):
            raise DataError(
                f"{file} has {counted(len(names), 'scenario')}, and {settings.key}.paths is {paths:,}. "
                "Copy the file again if it was cut short, or correct the setting."
            )
        return
    numbers = {int(found[1]) for name in names if (found := _NUMBERED.fullmatch(name))}
    missing = (each for each in range(1, max(numbers, default=0)) if each not in numbers)
    if first := list(islice(missing, 6)):
        raise DataError(
            f"{file} has scenarios numbered up to {max(numbers)}, and no scenario {listed(first[:5])}"
            f"{' and more' if first[5:] else ''}. Add what is missing or, if these {len(names):,} were chosen from "
            f"a larger set, say paths = {len(names)} beside its path."
        )


def months_skipped(file: str, layout: ScenarioLayout, months: Ints) -> Iterator[Finding]:
    """Where every scenario skips a month in a regular run of them. Steps that only lengthen are taken as meant."""
    if len(steps := np.diff(months)) < 4:
        return
    least_before = np.minimum.accumulate(steps)
    least_before[0] = steps[1]
    least_after = np.minimum.accumulate(steps[::-1])[::-1]
    is_skip = (steps > least_before) & (steps > least_after)
    is_skip[-1] = len({*steps[:-1]}) == 1 and steps[-1] == 2 * steps[0]
    if len(skips := np.flatnonzero(is_skip)):
        gaps = listed((f"{layout.spelt(months[at])} to {layout.spelt(months[at + 1])}" for at in skips), 3)
        message = (
            f"Every scenario of {file} skips from {gaps}, and has shorter steps on either side. "
            "Add the missing rows, unless a straight line is meant there."
        )
        yield finding(Code.SCENARIO_IN_DOUBT, message, len(skips))
