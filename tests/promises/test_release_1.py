"""A program that was written against release 1 keeps working."""

import inspect
from functools import reduce

import pytest
import typer.main

import dewitt
import dewitt.building
from dewitt.cli.main import app
from dewitt.records.columns import COLUMNS
from tests.promises import release_1
from tests.references import SECTIONS
from tests.support import LIFE, ROOT, YEAR_END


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


@pytest.mark.parametrize("call", release_1.FUNCTIONS)
def test_functions(call):
    assert_takes_the_same_calls(dewitt, call)


@pytest.mark.parametrize("call", release_1.STEPS)
def test_steps(call):
    assert_takes_the_same_calls(dewitt.building, call)


@pytest.mark.parametrize("term", release_1.TERMS.split())
def test_the_terms_of_an_annuity(term):
    with pytest.raises(dewitt.ConfigError, match=f"{term} = wrong"):
        dewitt.annuity_value("iam-1983", "M", 65, 0.05, **{term: "wrong"})


@pytest.mark.parametrize(("name", "attributes"), release_1.ATTRIBUTES.items())
def test_classes(name, attributes):
    kind = getattr(dewitt, name)
    assert name in dewitt.__all__
    assert set(attributes.split()) <= {*dir(kind), *kind.__dataclass_fields__}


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


@pytest.mark.parametrize(("name", "words"), release_1.COMMANDS.items())
def test_commands(name, words):
    command = reduce(lambda group, word: group.commands[word], name.split(), typer.main.get_command(app))
    spellings = [spelling for each in command.params for spelling in each.opts]
    assert [word for word in words.split() if word.isupper()] == [
        word.upper() for word in spellings if word[0] != "-"
    ]
    assert {word for word in words.split() if word[0] == "-"} <= set(spellings)


def test_scripts():
    assert set(release_1.SCRIPTS.split()) <= {path.stem for path in (ROOT / "jobs").glob("*.py")}


@pytest.mark.parametrize(("section", "keys"), release_1.CONFIG_KEYS.items())
def test_config_keys(section, keys):
    assert set(keys.split()) <= {
        field.alias or name for name, field in SECTIONS[section].model_fields.items()
    }


def test_inforce_columns():
    assert set(release_1.INFORCE_COLUMNS.split()) <= set(COLUMNS)


@pytest.mark.parametrize(("job", "keys"), release_1.MANIFEST_KEYS.items())
def test_manifest_keys(checkout, office, job, keys):
    if job == "load":
        [result] = dewitt.load(office.set_up([LIFE]).config, office.folder / "loaded", engine="local")
    else:
        result = dewitt.read_result(checkout / "out" / job)
    assert set(keys.split()) <= set(result.manifest)
    for name, parts in release_1.MANIFEST_PARTS.items() if "inputs" in keys else ():
        found = result.manifest[name]
        assert set(parts.split()) <= set(found[0] if isinstance(found, list) else found)


@pytest.mark.parametrize(("job", "tables"), release_1.RESULT_COLUMNS.items())
def test_result_columns(checkout, job, tables):
    result = dewitt.read_result(checkout / "out" / job)
    for name, columns in tables.items():
        assert [column for column in result.table(name) if column in columns.split()] == columns.split()


def test_payment_columns(office):
    columns = release_1.PAYMENT_COLUMNS.split()
    assert list(dewitt.payment_schedule(LIFE, "gar-1994", 0.05, YEAR_END))[: len(columns)] == columns
    assert {*columns, "benefit_id"} <= set(dewitt.explain(office.set_up([LIFE]).config, "C0").payments)
