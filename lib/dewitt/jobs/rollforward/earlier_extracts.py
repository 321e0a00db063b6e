"""How a roll-forward reads an earlier extract, and when it needs that of the year's opening."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

from dewitt.bases.basis import Basis
from dewitt.bases.choice import Bases, prepare_bases
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.requests import request_for
from dewitt.core.errors import ConfigError, DataError
from dewitt.core.findings import Code, finding
from dewitt.files.locations import join
from dewitt.files.manifests import sha256_of
from dewitt.jobs.common.grouping import groups_of
from dewitt.jobs.common.input_changes import as_published, parts_of_basis
from dewitt.jobs.rollforward.rebasing import Rebasing
from dewitt.jobs.rollforward.year_opening import Revaluation, Year
from dewitt.results.result import Result
from dewitt.sources.source import Source


def reading_then(earlier: DatedConfig, then: DatedConfig, today: DatedConfig) -> DatedConfig:
    """For an earlier extract: the layout of its own date, today's assumptions, and the deaths that were known then.

    A death that has reached the file since then is a late one.
    """
    inforce = earlier.settings.inforce.with_deferred_of(today.settings.inforce)
    return replace(
        today,
        settings=today.settings.model_copy(update={"inforce": inforce}),
        treaties=earlier.treaties,
        deaths={name: each and then.deaths_of(name) for name, each in earlier.deaths.items()},
    )


def _year_opening(config: Config, valued: Collection[date], closing: date) -> date:
    """The last valuation date of an earlier year, or else the first of this one.

    As in the close, a date that has left the start of the config's list still counts while it is `valued`.
    """
    listed = config.settings.valuation_dates
    days = [*listed, *(day for day in valued if day < listed[0])]
    return max((day for day in days if day.year < closing.year), default=min(days))


def _can_value(basis: Basis, on: date) -> bool:
    """A later date's file of curves need not go back so far."""
    try:
        return all(curves.on(on) is not None for curves in basis.curves)
    except ConfigError:
        return False


def plan_year(
    config: Config, valuations: Mapping[date, Result], rebasing: Rebasing, closing: date
) -> tuple[Year, list[Source]]:
    """For a period with a change of basis. It has a source if the year's opening is not the period's own."""
    on, today = _year_opening(config, valuations, closing), config.at(closing)
    if on == rebasing.published.on:
        return Year(on, rebasing.published.names), []

    def not_measured(why: str) -> Year:
        message = (
            f"Exhibit 5A measures the change of basis at {rebasing.published.on}, and not at {on}. {why}"
        )
        is_filed = config.settings.statement_basis in rebasing.changes
        return Year(on, [], findings=[finding(Code.CHANGE_NOT_MEASURED, message)] * is_filed)

    olds = [
        old
        for old in rebasing.published.each
        if _can_value(old, on) and _can_value(today.bases[old.name], on)
    ]
    names = [old.name for old in olds]
    year = Year(on, names)
    if not names or config.settings.statement_basis in rebasing.changes.keys() - names:
        year = replace(
            not_measured(
                "The old basis or the new has no curve for that date. Keep its rates in each file of curves."
            ),
            bases=names,
        )
    if not names:
        return year, []

    booked, earlier = valuations.get(on), config.at(on)
    then = (as_published(config, booked) if booked else config).at(on)
    own, news = list(then.bases.values()), [today.bases[name] for name in names]
    reader, rated_on = reading_then(earlier, then, today), [rebasing.rating.basis] if rebasing.rating else []
    try:
        source = reader.open(
            config.extract(on),
            request_for(reader, [*own, *olds, *news, *rated_on], groups_of(then).values(), on),
        )
    except (ConfigError, DataError) as error:
        if on not in config.settings.valuation_dates:
            return not_measured(str(error)), []
        raise type(error)(
            f"The change of basis at {closing} is measured on the in-force at the year's opening, {on}. {error}"
        ) from error

    def at_opening(bases: Bases) -> Bases:
        return prepare_bases([each for each in bases.each if each.name in names], on, closing.year)

    before, first, second = map(
        at_opening, (rebasing.published, rebasing.with_mortality, rebasing.with_interest)
    )
    revaluation = Revaluation(
        prepare_bases(own, on, treaties=earlier.treaties),
        replace(rebasing, published=before, with_mortality=first, with_interest=second),
        prepare_bases(news, on, closing.year),
    )
    summary = sha256_of(join(booked.path, "summary.csv")) if booked else None
    return replace(year, revaluation=revaluation, summary_sha256=summary), [source]


def year_reads(config: DatedConfig, result: Result) -> dict[str, object]:
    """What the measure at the year's opening depends on, beside that date's extract, layout and treaties."""
    if (year := result.about.year_opening) is None:
        return {}
    on = year.date
    reads: dict[str, object] = {"the opening of the year": _year_opening(config, [on], result.date)}
    if on not in result.about.dates and year.bases:
        bases = [config.bases[name] for name in year.bases if name in config.bases]
        if not result.about.opened_from:
            earlier = config.at(result.about.dates[0]).bases
            bases += [earlier[name] for name in year.bases if name in earlier]
        reads[f"the bases at {on}"] = [
            _can_value(each, on) and list(parts_of_basis(each, [on], on)) for each in bases
        ]
    return reads
