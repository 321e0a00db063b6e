"""Build the bases that the settings describe."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from dewitt.bases.basis import Basis
from dewitt.bases.curves import Curves, CurveSettings, SegmentSettings, parse_curves
from dewitt.bases.rules import RULES_LIMIT, Rules, parse_rules
from dewitt.config.basis_settings import BasisSettings
from dewitt.config.inputs import Inputs
from dewitt.config.settings import Settings
from dewitt.errors import ConfigError, suggest
from dewitt.files.toml import validated
from dewitt.inforce.columns import COLUMNS, Column, rate_column
from dewitt.tables.catalogue import is_path, load_mortality, mortality_names
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES
from dewitt.tables.settings import build_mortality


def build_bases(settings: Settings, inputs: Inputs) -> tuple[dict[str, Basis], dict[str, Basis]]:
    """The bases, and the projection's experience under each scenario. It reads every file that they name."""
    own: dict[str, Mortality] = {}
    for name, section in settings.mortality.items():
        if name.lower() in (*mortality_names(), *own):
            raise ConfigError(f"mortality.{name} has the name of another table. Give it one of its own.")
        own[name.lower()] = build_mortality(name, section, inputs.read)

    @cache
    def mortality(name: str) -> Mortality:
        found = own.get(name.lower()) or load_mortality(name, inputs.read)
        found.check_usable(found.sexes or SEXES)
        return found

    def named(name: str, where: str) -> tuple[str, Mortality]:
        if (
            name.lower() not in (*own, *mortality_names())
            and not is_path(name)
            and not name.lower().startswith("scale-")
        ):
            raise ConfigError(
                f"{where}: there is no mortality named '{name}'. {suggest(name, [*own, *mortality_names()])}"
            )
        return name.lower(), mortality(name)

    @cache
    def source(answer: str, kind: str, name: str) -> Rules | Column:
        if kind == "column":
            if name in COLUMNS:
                raise ConfigError(
                    f'{answer} = {{ column = "{name}" }} names a standard column. '
                    f"Name the one that holds the {answer}."
                )
            return rate_column(name) if answer == "interest" else Column(name, "text")
        return parse_rules(
            inputs.read(name, "rules file", RULES_LIMIT),
            name,
            answer,
            lambda file: curves(CurveSettings(curve=file)),
        )

    @cache
    def curves(settings: CurveSettings) -> Curves:
        return parse_curves(inputs.read(settings.curve, "curve", RULES_LIMIT), settings)

    def interest_of(value: float | dict[str, Any], key: str) -> Any:
        if not isinstance(value, dict):
            return value
        if "curve" in value:
            return curves(validated(CurveSettings, value, key))
        if "segments" in value:
            return validated(SegmentSettings, value, key).curves()
        return source("interest", *next(iter(value.items())))

    bases = {}
    for name in (name for name, section in settings.basis.items() if not section.tax_of):
        whole = _extended(name, settings.basis)
        if whole.mortality is None or whole.interest is None:
            lacking = "mortality" if whole.mortality is None else "interest"
            raise ConfigError(f"basis.{name} has no {lacking}. Give it, or extend a basis that has it.")
        choice = (
            whole.mortality
            if isinstance(whole.mortality, str)
            else source("mortality", *next(iter(whole.mortality.items())))
        )
        interest = interest_of(whole.interest, f"basis.{name}.interest")
        if isinstance(choice, Rules):
            lines = {answer: row.line for answer, row in zip(choice.answers, choice.rows, strict=True)}
            tables = dict(named(answer, f"{choice.file}, line {line}") for answer, line in lines.items())
        else:
            tables = dict(
                named(each, f"basis.{name}")
                for each in ([choice] if isinstance(choice, str) else [*own, *mortality_names()])
            )
        bases[name] = Basis(
            name,
            choice,
            interest,
            tables,
            whole.age_basis,
            whole.fractional,
            whole,
            whole.inflation,
        )
    scenarios = {}
    if projection := settings.projection:
        for name, scenario in settings.scenario.items():
            under = bases[projection.experience].shocked(f"{projection.experience} under {name}", scenario)
            if scenario.interest is not None:
                under = replace(under, interest=interest_of(scenario.interest, f"scenario.{name}.interest"))
            scenarios[name] = under
    return bases, scenarios


def _extended(name: str, sections: Mapping[str, BasisSettings], seen: tuple[str, ...] = ()) -> BasisSettings:
    section = sections[name]
    if section.extends is None:
        return section
    if section.extends not in sections:
        raise ConfigError(
            f"basis.{name} extends '{section.extends}', which is not a basis. "
            f"{suggest(section.extends, sections)}"
        )
    if name in seen:
        raise ConfigError(
            f"These bases extend each other in a circle: {' > '.join([*seen, name])}. Remove one extends."
        )
    parent = _extended(section.extends, sections, (*seen, name))
    return parent.model_copy(update={key: getattr(section, key) for key in section.model_fields_set})
