"""What a basis assumes, in a line."""

from collections.abc import Iterator, Mapping
from typing import Any

from dewitt.config.bases import extended
from dewitt.config.basis_settings import BasisSettings
from dewitt.config.settings import Settings
from dewitt.files.fields import rate_of
from dewitt.files.locations import name_of
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.scenario_words import percent, settings_of
from dewitt.results.result import Result
from dewitt.tables.catalogue import GENERATIONAL, index
from dewitt.tables.settings import MortalitySettings

_LAYERS = {
    "before_start": "before payments start",
    "joint": "for the joint life",
    "select": "for select rates",
    "factors": "for factors",
}


def basis_lines(valuation: Result, style: HouseStyle) -> dict[str, str]:
    """By the label of each basis, from the config that the valuation was made with."""
    if (settings := settings_of(valuation)) is None:
        return dict.fromkeys(valuation.about.bases, "As in the config in the valuation's folder inputs.")
    lines = {style.basis(name): _line(name, settings, style) for name in settings.basis}
    return {label: lines[label] for label in valuation.about.bases}


def _line(name: str, settings: Settings, style: HouseStyle) -> str:
    given = settings.basis[name]
    if given.vm22_of:
        return f"VM-22 for the records that it covers, and {style.basis(given.vm22_of)} for the rest."
    if given.tax_of:
        cap = f", and no more than that on {style.basis(given.cap)}" if given.cap else ""
        return (
            f"Internal Revenue Code section 807, applied to the reserve on {style.basis(given.tax_of)}{cap}."
        )
    return " ".join(f"{each}." for each in _assumptions(extended(name, settings.basis), settings.mortality))


def _assumptions(basis: BasisSettings, tables: Mapping[str, MortalitySettings]) -> Iterator[str]:
    if isinstance(basis.mortality, str):
        own = tables.get(basis.mortality)
        mortality = list(_table(own)) if own else [_title(basis.mortality)]
    else:
        mortality = [_source(basis.mortality)]
    if basis.improvement_shift:
        mortality.append(f"with future improvement {_shifted(basis.improvement_shift)}")
    if basis.mortality_multiplier != 1:
        mortality.append(f"all times {basis.mortality_multiplier:g}")
    yield f"Mortality: {', '.join(mortality)}"
    shift = f", {_shifted(basis.interest_shift)}" if basis.interest_shift else ""
    yield f"Interest: {_source(basis.interest)}{shift}"
    if basis.inflation is not None:
        yield f"Inflation: {percent(basis.inflation + basis.inflation_shift)}"
    if basis.age_basis != "exact":
        yield f"Age {basis.age_basis} birthday"
    if basis.fractional == "woolhouse":
        yield "Woolhouse's rule"


def _shifted(shift: float) -> str:
    return f"{'plus' if shift > 0 else 'less'} {percent(abs(shift))}"


def _source(given: Any) -> str:
    if not isinstance(given, dict):
        return percent(given)
    if "segments" in given:
        return f"the segment rates {', '.join(percent(rate_of(each)) for each in given['segments'])}"
    if "column" in given:
        return f"as in each record's {given['column']}"
    return (
        f"by the rules in {name_of(given['rules'])}"
        if "rules" in given
        else f"the curve in {name_of(given['curve'])}"
    )


def _table(table: MortalitySettings) -> Iterator[str]:
    yield _by_sex(table.table)
    if table.improvement:
        yield f"improved by {_by_sex(table.improvement)} from {table.base_year}"
    if table.project_to:
        yield f"projected to {table.project_to}"
    yield from (f"{_by_sex(name)} {use}" for key, use in _LAYERS.items() if (name := getattr(table, key)))
    if table.setback and any(table.setback.values()):
        yield f"with ages set back by {_by_sex(table.setback)}"
    if table.multiplier and set(table.multiplier.values()) != {1}:
        yield f"times {_by_sex(table.multiplier)}"


def _by_sex(given: str | Mapping[str, Any]) -> str:
    pair = (given, given) if isinstance(given, str) else (given["male"], given["female"])
    male, female = (_title(each) if isinstance(each, str) else f"{each:g}" for each in pair)
    return male if male == female else f"{male} for men and {female} for women"


def _title(name: str) -> str:
    """That of a built-in table, or else the name of its file."""
    if built_in := GENERATIONAL.get(name.lower()):
        return built_in[0]
    return index().get(name.lower(), {}).get("title") or name_of(name)
