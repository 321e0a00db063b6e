"""A program that was written against a release keeps working, unless the changelog gives its upgrade step."""

import inspect
import json
from functools import reduce

import pytest
import typer.main

import dewitt
import dewitt.building
from dewitt.cli.main import app
from dewitt.records.inforce.columns import COLUMNS
from tests.promises import release_1
from tests.references import SECTIONS
from tests.support import DATA, LIFE, ROOT, YEAR_END

RELEASE_2 = json.loads((DATA / "release-2-names.json").read_text())
WITHDRAWN = {"warnings": "`warnings`", "severity": "`Finding.severity`", "risk": "`risk.csv`"}
"""Attributes and tables that have gone, each as the changelog names it."""


def of_both(name):
    """What the two releases list under a name, as a list."""
    first, second = getattr(release_1, name.upper()), RELEASE_2[name]
    return [*first.items(), *second.items()] if isinstance(first, dict) else sorted({*first, *second})


def test_whatever_was_withdrawn_has_an_upgrade_step():
    steps = (ROOT / "CHANGELOG.md").read_text("utf-8").split("### To upgrade")[1].split("\n### ")[0]
    assert [name for name in WITHDRAWN.values() if name not in steps] == []


def assert_takes_the_same_calls(module, call):
    name = call.partition("(")[0]
    scope = {}
    exec(f"def {call}: pass", scope)
    then, now = (inspect.signature(each).parameters for each in (scope[name], getattr(module, name)))
    assert name in module.__all__
    for place, old in enumerate(then.values()):
        assert now[old.name].kind == old.kind, old.name
        assert old.default is old.empty or now[old.name].default == old.default, old.name
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(now)[place] == old.name
    assert all(new.default is not new.empty for new in now.values() if new.name not in then)


@pytest.mark.parametrize("call", of_both("functions"))
def test_functions(call):
    assert_takes_the_same_calls(dewitt, call)


@pytest.mark.parametrize("call", of_both("steps"))
def test_steps(call):
    assert_takes_the_same_calls(dewitt.building, call)


@pytest.mark.parametrize("term", release_1.TERMS.split())
def test_the_terms_of_an_annuity(term):
    with pytest.raises(dewitt.ConfigError, match=f"{term} = wrong"):
        dewitt.annuity_value("iam-1983", "M", 65, 0.05, **{term: "wrong"})


@pytest.mark.parametrize(("name", "attributes"), of_both("attributes"))
def test_classes(name, attributes):
    kind = getattr(dewitt, name)
    assert name in dewitt.__all__
    assert set(attributes.split()) - set(WITHDRAWN) <= {*dir(kind), *kind.__dataclass_fields__}


def test_what_functions_return_is_exported(office):
    assert isinstance(dewitt.get_mortality("gar-1994"), dewitt.Mortality)
    assert isinstance(dewitt.build_table(ROOT / "conf/tables/gam-1983.toml"), dewitt.BuiltTable)
    [benefit] = dewitt.explain(office.set_up([LIFE | {"sex": "?"}]).config, "C0").benefits
    assert isinstance(benefit, dewitt.Benefit)
    assert (benefit.status, benefit.reason[:20]) == ("rejected", "sex is not one of M,")


def test_errors():
    kinds = {name: getattr(dewitt, name) for name in release_1.ERRORS}
    assert {
        name: (kind.__base__.__name__, kind.exit_status) for name, kind in kinds.items()
    } == release_1.ERRORS


@pytest.mark.parametrize(("name", "words"), of_both("commands"))
def test_commands(name, words):
    command = reduce(lambda group, word: group.commands[word], name.split(), typer.main.get_command(app))
    spellings = [spelling for each in command.params for spelling in each.opts]
    assert [word for word in words.split() if word.isupper()] == [
        word.upper() for word in spellings if word[0] != "-"
    ]
    assert {word for word in words.split() if word[0] == "-"} <= set(spellings)


def test_scripts():
    assert {*release_1.SCRIPTS.split(), *RELEASE_2["scripts"].split()} <= {
        path.stem for path in (ROOT / "jobs").glob("*.py")
    }


@pytest.mark.parametrize(("section", "keys"), of_both("config_keys"))
def test_config_keys(section, keys):
    assert set(keys.split()) <= {
        field.alias or name for name, field in SECTIONS[section].model_fields.items()
    }


def test_inforce_columns():
    assert {*release_1.INFORCE_COLUMNS.split(), *RELEASE_2["inforce_columns"].split()} <= set(COLUMNS)


@pytest.mark.parametrize(("job", "keys"), release_1.MANIFEST_KEYS.items())
def test_manifest_keys(checkout, office, job, keys):
    if job == "load":
        [result] = dewitt.load(office.set_up([LIFE]).config, office.folder / "loaded", engine="local")
    else:
        result = dewitt.read_result(checkout / "out" / job)
    assert set(keys.split()) - set(WITHDRAWN) <= set(result.manifest)
    for name, parts in release_1.MANIFEST_PARTS.items() if "inputs" in keys else ():
        found = result.manifest[name]
        assert set(parts.split()) <= set(found[0] if isinstance(found, list) else found)


@pytest.mark.parametrize(("job", "tables"), of_both("result_columns"))
def test_result_columns(checkout, job, tables):
    result = dewitt.read_result(checkout / "out" / job)
    for name in tables.keys() - WITHDRAWN.keys():
        columns = tables[name].split()
        assert [column for column in result.table(name) if column in columns] == columns


def test_payment_columns(office):
    columns = release_1.PAYMENT_COLUMNS.split()
    assert list(dewitt.payment_schedule(LIFE, "gar-1994", 0.05, YEAR_END))[: len(columns)] == columns
    assert {*columns, "benefit_id"} <= set(dewitt.explain(office.set_up([LIFE]).config, "C0").payments)
