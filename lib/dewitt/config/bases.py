"""Build the bases that the settings describe."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from dewitt.bases.basis import Basis
from dewitt.bases.curve_settings import CurveSettings
from dewitt.bases.curves import CURVE_LIMIT, Curves, SegmentSettings, parse_curves
from dewitt.bases.rules import RULES_LIMIT, Rules, RulesSettings, parse_rules
from dewitt.config.basis_settings import BasisSettings
from dewitt.config.inputs import Inputs
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError, suggest
from dewitt.files.columns import Column, rate_column
from dewitt.files.other_sheets import split_sheet
from dewitt.files.toml import spelt, validated
from dewitt.records.inforce.columns import COLUMNS
from dewitt.tables.catalogue import PRESCRIBED, is_path, load_mortality, mortality_names
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES
from dewitt.tables.settings import build_mortality


def build_bases(settings: Settings, inputs: Inputs) -> tuple[dict[str, Basis], dict[str, Basis]]:
    """The bases, and the projection's experience under each scenario. It reads every file that they name."""
    defined: dict[str, Mortality] = {}
    # VM-22's tables need dates of issue, so only a config that has VM-22 offers them to a column, or keeps their names.
    built_in = [name for name in mortality_names() if settings.vm22 or name not in PRESCRIBED]
    for name, section in settings.mortality.items():
        if name.lower() in (*built_in, *defined):
            raise ConfigError(f"mortality.{name} has the name of another table. Give it one of its own.")
        defined[name.lower()] = build_mortality(name, section, inputs.read, f"[mortality.{name}]")
        inputs.note(defined[name.lower()].audits)

    @cache
    def mortality(name: str) -> Mortality:
        found = defined.get(name.lower()) or load_mortality(name, inputs.read)
        inputs.note(found.audits)
        found.check_usable(found.sexes or SEXES)
        return found

    def named(name: str, where: str) -> tuple[str, Mortality]:
        if (
            name.lower() not in (*defined, *mortality_names())
            and not is_path(name)
            and not name.lower().startswith("scale-")
        ):
            raise ConfigError(
                f"{where}: there is no mortality named '{name}'. {suggest(name, [*defined, *mortality_names()])}"
            )
        try:
            return name.lower(), mortality(name)
        except ConfigError as error:
            raise ConfigError(f"{where}: {error}") from error

    def source(answer: str, value: dict[str, Any], key: str) -> Rules | Column:
        if "rules" in value:
            return rules(answer, validated(RulesSettings, value, key))
        if (name := value["column"]) in COLUMNS:
            raise ConfigError(
                f'{answer} = {{ column = "{name}" }} names a standard column. Name the one that holds the {answer}.'
            )
        return column(answer, name)

    @cache
    def column(answer: str, name: str) -> Column:
        return rate_column(name) if answer == "interest" else Column(name, "text")

    @cache
    def rules(answer: str, settings: RulesSettings) -> Rules:
        def curves_in(file: str) -> Curves:
            return curves(CurveSettings.model_construct(curve=file, **dict(settings.curves)), settings)

        data = inputs.read(split_sheet(settings.rules)[0], "rules file", RULES_LIMIT)
        found = parse_rules(data, settings, answer, curves_in)
        inputs.note([found.audit])
        return found

    @cache
    def curves(settings: CurveSettings, named_by: RulesSettings | None = None) -> Curves:
        def remedy(**more: Any) -> str:
            if named_by:
                return f"interest = {spelt(named_by.given | {'curves': named_by.curves.given | more})}"
            return f"interest = {spelt({'curve': settings.curve} | settings.given | more)}"

        found = parse_curves(
            inputs.read(split_sheet(settings.curve)[0], "curve", CURVE_LIMIT), settings, remedy
        )
        inputs.note([found.audit])
        return found

    def interest_of(value: float | dict[str, Any], key: str) -> float | Curves | Rules | Column:
        if not isinstance(value, dict):
            return value
        if "curve" in value:
            return curves(validated(CurveSettings, value, key))
        if "segments" in value:
            return validated(SegmentSettings, value, key).curves()
        return source("interest", value, key)

    bases = {}
    for name in (name for name, section in settings.basis.items() if not (section.tax_of or section.vm22_of)):
        whole = extended(name, settings.basis)
        if whole.mortality is None or whole.interest is None:
            lacking = "mortality" if whole.mortality is None else "interest"
            raise ConfigError(f"basis.{name} has no {lacking}. Give it, or extend a basis that has it.")
        choice = (
            whole.mortality
            if isinstance(whole.mortality, str)
            else source("mortality", whole.mortality, f"basis.{name}.mortality")
        )
        interest = interest_of(whole.interest, f"basis.{name}.interest")
        if isinstance(choice, Rules):
            lines = {answer: row.line for answer, row in zip(choice.answers, choice.rows, strict=True)}
            tables = dict(named(answer, f"{choice.file}, line {line}") for answer, line in lines.items())
        else:
            tables = dict(
                named(each, f"basis.{name}")
                for each in ([choice] if isinstance(choice, str) else [*defined, *built_in])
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
    bases = {
        name: replace(bases[of], name=name, vm22_of=of) if (of := section.vm22_of) else bases[name]
        for name, section in settings.basis.items()
        if not section.tax_of
    }
    scenarios = {}
    if projection := settings.projection:
        for name, scenario in settings.scenario.items():
            under = bases[projection.experience].shocked(f"{projection.experience} under {name}", scenario)
            if scenario.interest is not None:
                under = replace(under, interest=interest_of(scenario.interest, f"scenario.{name}.interest"))
            scenarios[name] = under
    return bases, scenarios


def extended(name: str, sections: Mapping[str, BasisSettings], seen: tuple[str, ...] = ()) -> BasisSettings:
    """A basis with the keys of those that it extends."""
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
    parent = extended(section.extends, sections, (*seen, name))
    return parent.model_copy(update={key: getattr(section, key) for key in section.model_fields_set})
