"""Build the bases that the settings describe."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from dewitt.bases.basis import Basis
from dewitt.bases.curves import Curves, CurveSettings, SegmentSettings, parse_curves
from dewitt.bases.rules import RULES_LIMIT, Rules, parse_rules
from dewitt.config.inputs import Inputs
from dewitt.config.settings import BasisSettings, Settings
from dewitt.errors import ConfigError, suggest
from dewitt.files.toml import validated
from dewitt.inforce.columns import COLUMNS, Column, rate_column
from dewitt.tables.catalogue import is_path, load_mortality, mortality_names
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES
from dewitt.tables.settings import build_mortality


def build_bases(settings: Settings, inputs: Inputs) -> dict[str, Basis]:
    """Read every table, rules file and curve that the bases name."""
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

    bases = {}
    for name in (name for name, section in settings.basis.items() if not section.tax_of):
        whole = _extended(name, settings.basis)
        chosen: dict[str, Any] = {"mortality": whole.mortality, "interest": whole.interest}
        for answer, value in chosen.items():
            if value is None:
                raise ConfigError(f"basis.{name} has no {answer}. Give it, or extend a basis that has it.")
            if isinstance(value, dict) and "curve" in value:
                chosen[answer] = curves(validated(CurveSettings, value, f"basis.{name}.interest"))
            elif isinstance(value, dict) and "segments" in value:
                chosen[answer] = validated(SegmentSettings, value, f"basis.{name}.interest").curves()
            elif isinstance(value, dict):
                chosen[answer] = source(answer, *next(iter(value.items())))
        choice = chosen["mortality"]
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
            chosen["interest"],
            tables,
            whole.age_basis,
            whole.fractional,
            whole,
            whole.inflation,
        )
    return bases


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
