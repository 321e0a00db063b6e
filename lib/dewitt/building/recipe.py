"""Recipes: TOML files of steps, each of which works on the result of the one before."""

import os
import re
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from pydantic import Field

from dewitt.building.checking import closes
from dewitt.building.experience import ExperienceSettings, parse_experience
from dewitt.building.goodness import actual_to_expected, against_table, goodness_of_fit, smoothness
from dewitt.building.sources import SourceSettings, read_source
from dewitt.building.steps import BySex, run_step
from dewitt.core.errors import ConfigError, DewittError, suggest
from dewitt.core.findings import Code, Finding, finding, messages_of, stop_if_any
from dewitt.files import store
from dewitt.files.html import as_html
from dewitt.files.locations import name_of, parent_of, resolve, shown
from dewitt.files.other_sheets import split_sheet
from dewitt.files.toml import TOML_LIMIT, Section, parse_toml, spelt, validated
from dewitt.tables.catalogue import GENERATIONAL, TABLE_LIMIT, index, is_path
from dewitt.tables.rates import LOWEST_LAST_AGE, SEXES, Kind, check_rates, rates_by_age

MOST_STEPS, DEEPEST = 200, 10
_EXPERIENCE_NAMES = ("crude", "exposure", "deaths")


class Recipe(Section):
    title: str = ""
    kind: Kind = "mortality"
    experience: ExperienceSettings | None = None
    table: dict[str, SourceSettings] = Field(default_factory=dict)
    step: list[dict[str, Any]] = Field(min_length=1, max_length=MOST_STEPS)


@dataclass(frozen=True, eq=False)
class BuiltTable:
    """What a recipe made. `rates`, `tests` and `parameters` have a column for each sex."""

    title: str
    kind: Kind
    rates: pd.DataFrame
    tests: pd.DataFrame
    parameters: pd.DataFrame
    """Of any law that was fitted."""
    experience: pd.DataFrame
    """sex, age, exposure, deaths and crude. This and the next are empty for a recipe with no experience."""
    actual_to_expected: pd.DataFrame
    findings: list[Finding]
    inputs: list[str]
    """Every file that was read."""

    def _repr_html_(self) -> str:
        tables = {"rates": self.rates.reset_index(), "tests": self.tests.reset_index()}
        return as_html(self.title, tables, {}, messages_of(self.findings))


@dataclass
class _Run:
    """One recipe as it runs. `runs`, `inputs` and `findings` are shared with the recipes that it names."""

    location: str
    runs: dict[str, "_Run"]
    inputs: list[str]
    findings: list[Finding]
    named: dict[str, BySex] = field(default_factory=dict)
    experience: dict[str, pd.DataFrame] = field(default_factory=dict)
    parameters: dict[str, dict[str, float]] = field(default_factory=dict)
    result: BySex = field(default_factory=dict)
    finished: bool = False

    def read(self, path: str, what: str, limit: int) -> bytes:
        self.inputs.append(resolve(path, parent_of(self.location)))
        return store.read(self.inputs[-1], what, limit)

    def find(self, name: str) -> BySex:
        if name in self.named:
            return self.named[name]
        if recipe := re.fullmatch(r"(.+\.toml)(?:#(.*))?", name, re.IGNORECASE):
            return self._from_recipe(recipe[1], recipe[2])
        if not is_path(name) and name.lower() not in (*index(), *GENERATIONAL):
            hint = (
                "Add an [experience] section."
                if name in _EXPERIENCE_NAMES
                else suggest(name, [*self.named, *index()])
            )
            raise ConfigError(f"no table or earlier step is named '{name}'. {hint}")
        heading = f"[table.own]   # in the recipe, and name this in place of the file\npath = {spelt(name)}"
        return self._source(SourceSettings(path=name), heading)

    def _source(self, settings: SourceSettings, heading: str) -> BySex:
        table, findings = read_source(settings, self.read, heading)
        self.findings += findings
        return table

    def _from_recipe(self, path: str, name: str | None) -> BySex:
        location = resolve(path, parent_of(self.location))
        if location not in self.runs:
            if sum(not run.finished for run in self.runs.values()) >= DEEPEST:
                raise ConfigError(f"recipes name each other more than {DEEPEST} deep. Join some of them.")
            _Run(location, self.runs, self.inputs, self.findings).run_steps()
        other = self.runs[location]
        if not other.finished:
            raise ConfigError(f"{path} needs its own result. Start from another table.")
        if name is not None and name not in other.named:
            raise ConfigError(f"{path} has no step named '{name}'. {suggest(name, other.named)}")
        return other.result if name is None else other.named[name]

    def run_steps(self) -> Recipe:
        file = shown(self.location)
        self.runs[self.location] = self
        recipe = validated(Recipe, parse_toml(self.read(self.location, "recipe", TOML_LIMIT), file), file)
        if recipe.experience:
            data = self.read(
                split_sheet(recipe.experience.path)[0],
                "file of crude rates (dewitt study writes one)",
                TABLE_LIMIT,
            )
            self.experience, findings = parse_experience(data, recipe.experience)
            self.findings += findings
            for name in _EXPERIENCE_NAMES:
                self.named[name] = {sex: frame[name] for sex, frame in self.experience.items()}
        for name, source in recipe.table.items():
            try:
                self._keep(name, self._source(source, f"[table.{name}]"))
            except DewittError as error:
                raise ConfigError(f"{file}, [table.{name}]: {error}") from error
        for number, settings in enumerate(recipe.step, 1):
            try:
                self._run_step(settings, recipe.kind)
            except DewittError as error:
                # A file that was misread may be why the step failed.
                stop_if_any(dict.fromkeys(self.findings))
                raise ConfigError(f"{file}, step {number}: {error}") from error
        self.finished = True
        return recipe

    def _run_step(self, settings: dict[str, Any], kind: Kind) -> None:
        sexes = list(self.experience or SEXES)
        self.result = run_step(settings, self.result, sexes, self.find, kind)
        for sex, rates in self.result.items():
            self.parameters[sex] = rates.attrs.pop("parameters", self.parameters.get(sex, {}))
        if (name := settings.get("name")) is not None:
            self._keep(name, self.result)

    def _keep(self, name: object, table: BySex) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"[^\W\d][\w -]*", name):
            raise ConfigError("a name starts with a letter, and has no dots or slashes. Choose another.")
        if name in self.named or name.lower() in (*index(), *GENERATIONAL):
            raise ConfigError(f"the name '{name}' is taken. Choose another.")
        self.named[name] = table


def run_recipe(path: str | os.PathLike[str]) -> BuiltTable:
    run = _Run(resolve(path), {}, [], [])
    recipe = run.run_steps()
    stop_if_any(dict.fromkeys(run.findings))
    last_step = f"{shown(run.location)}, step {len(recipe.step)}: {recipe.step[-1]['do']}"
    tests, fits, findings = {}, {}, [each for each in dict.fromkeys(run.findings) if each.kind == "review"]
    for sex, rates in run.result.items():
        where = f"{last_step}: the finished {sex} table"
        check_rates(rates_by_age(rates.to_dict(), where), recipe.kind, where)
        tests[sex] = smoothness(rates)
        if recipe.kind == "improvement":
            tests[sex] = tests[sex].drop("falls_after_age_30")
            continue
        findings += _about_the_end(rates, sex)
        if sex in run.experience:
            observed = run.experience[sex]["deaths"], run.experience[sex]["exposure"]
            if against_table(rates, *observed).empty:
                message = f"The {sex} rates share no age with the experience, so their fit is untested."
                findings.append(finding(Code.ODD_ASSUMPTION, message))
                continue
            fits[sex] = actual_to_expected(rates, *observed)
            tests[sex] = pd.concat([goodness_of_fit(rates, *observed), tests[sex]])
    return BuiltTable(
        title=recipe.title or name_of(run.location),
        kind=recipe.kind,
        rates=pd.DataFrame(run.result).sort_index(),
        tests=pd.DataFrame(tests),
        parameters=pd.DataFrame(run.parameters),
        experience=_stacked(run.experience),
        actual_to_expected=_stacked(fits),
        findings=findings,
        inputs=list(dict.fromkeys(run.inputs)),
    )


def _about_the_end(rates: pd.Series, sex: str) -> list[Finding]:
    """A table may be built in stages, so an open end stops only a job that uses it."""
    last = rates.index[-1]
    if last < LOWEST_LAST_AGE:
        advice = f", and a basis needs age {LOWEST_LAST_AGE}. Extend or close them."
    elif not closes(rates):
        advice = " below 1. Close them, or give close_at to the mortality that uses them."
    else:
        return []
    return [replace(finding(Code.OPEN_TABLE, f"The {sex} rates end at {last}{advice}"), kind="review")]


def _stacked(by_sex: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_sex, names=["sex"]).reset_index() if by_sex else pd.DataFrame()
