import doctest
import inspect
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import dewitt as public
from dewitt.jobs.registry import JOBS
from tests.references import FUNCTIONS, parts_of_docstring, up_to_date
from tests.support import ROOT, dewitt

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
NO_RESULTS = shutil.ignore_patterns("out")


def text_of(name):
    return PAGES[name].read_text("utf-8")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=pytest.mark.spark if "import SparkSession" in text_of(name) else pytest.mark.slow
        )
        for name in PAGES
        if re.search("```(sh|python)\n", text_of(name))
    ],
)
def test_the_examples_run(request, checkout, tmp_path, monkeypatch, name):
    if request.node.get_closest_marker("spark"):
        request.getfixturevalue("spark")
    monkeypatch.setattr("dewitt.engines.choice.spark_was_asked_for", lambda: False)
    monkeypatch.chdir(shutil.copytree(checkout, tmp_path / "checkout"))
    shutil.copytree(ROOT / "examples", "examples", ignore=NO_RESULTS)
    names = {}
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", text_of(name), re.DOTALL):
        if language == "python":
            exec(block, names)
            continue
        for line in filter(None, block.replace("\\\n", " ").splitlines()):
            program, *arguments = shlex.split(line, comments=True)
            if program == "spark-submit":
                # The slow tests submit these scripts to a real cluster.
                script = next(word for word in arguments if word.endswith(".py"))
                assert (ROOT / script).exists()
                program, arguments = "dewitt", [Path(script).stem, *arguments[arguments.index(script) + 1 :]]
            if program == "dewitt":
                outcome = dewitt(*arguments)
                assert outcome.status == 0, f"{line}\n{outcome.err}"
            else:
                assert program == "make"
                assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize("name", PAGES)
def test_references_match_the_code_and_links_lead_somewhere(name):
    assert text_of(name) == up_to_date(text_of(name)), "run: python -m tests.references"
    for path, anchor in re.findall(r"\]\(([^)#:]+)(?:#([^)]+))?\)", text_of(name)):
        target = PAGES[name].parent / path
        assert target.exists(), path
        assert not anchor or re.search(
            f"(?im)^#+ {anchor.replace('-', '[ -]')}$", target.read_text("utf-8")
        ), anchor


def test_the_tutorial_shows_what_its_commands_print(tmp_path, monkeypatch):
    monkeypatch.setattr("dewitt.engines.choice.spark_was_asked_for", lambda: False)
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=NO_RESULTS).parent)
    blocks = "".join(re.findall(r"```console\n(.*?)```", text_of("tutorial.md"), re.DOTALL))
    for step in re.split(r"(?m)^\$ ", blocks)[1:]:
        line, _, shown = step.partition("\n")
        program, *arguments = shlex.split(line)
        if program == "cp":
            shutil.copy(*arguments)
            continue
        if program == "cat":
            with Path(arguments[2]).open("a") as config:
                config.write(Path(arguments[0]).read_text())
            continue
        outcome = dewitt(*arguments)
        printed = outcome.out + outcome.err * bool(outcome.status)
        assert bool(outcome.status) == ("Error:" in shown), printed
        pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
        assert re.fullmatch(".*".join(pieces), " ".join(printed.split())), printed


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("dewitt.engines.choice.spark_was_asked_for", lambda: False)
    for name in ("conf", "sample_inforce"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=NO_RESULTS))
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for cell in json.loads(Path("tour.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["proof"].ties


EVERY_FUNCTION = {name: function for functions in FUNCTIONS.values() for name, function in functions.items()}


def test_the_reference_has_every_public_function():
    assert {name for name in public.__all__ if name.islower() and name[0] != "_"} < EVERY_FUNCTION.keys()


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.spark] * (name == "value_frame")) for name in EVERY_FUNCTION],
)
def test_a_docstring_has_each_parameter_and_an_example_that_runs(request, tmp_path, monkeypatch, name):
    _, arguments, _, example = parts_of_docstring(EVERY_FUNCTION[name])
    assert sorted(", ".join(arguments).split(", ")) == sorted(
        inspect.signature(EVERY_FUNCTION[name]).parameters
    )
    if name == "value_frame":
        request.getfixturevalue("spark")
    if re.search('"(conf|out)/', example):
        shutil.copytree(request.getfixturevalue("checkout"), tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=NO_RESULTS, dirs_exist_ok=True)
    monkeypatch.setattr("dewitt.engines.choice.spark_was_asked_for", lambda: False)
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(example, {}, name, None, 0)
    assert test.examples[-1].want and not doctest.DocTestRunner().run(test).failed


def test_the_readme_lists_every_page():
    assert set(re.findall(r"\(docs/([\w-]+\.md)", text_of("README.md"))) == set(PAGES) - {"README.md"}


def test_the_architecture_page_lists_the_packages():
    packages = {path.parent.name for path in (ROOT / "lib/dewitt").glob("*/__init__.py")}
    assert set(re.findall(r"(?m)^\| `([a-z]+)` \|", text_of("architecture.md"))) == packages


def test_the_results_page_lists_every_jobs_tables():
    assert re.findall(r"reference: (\w+)_tables", text_of("results.md")) == list(JOBS)


def test_the_example_records_and_mortalities_can_be_valued(office):
    page = text_of("benefits.md")
    for number, records in enumerate(re.findall(r"```text\n(contract_id.*?)```", page, re.DOTALL)):
        office.write(f"inforce/{number}.csv", records)
    office.write("mp-2021.csv", "age,year,rate\n20,2021,0.01")
    [deferred] = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    [mortalities] = re.findall(r"```toml\n(\[mortality.pri.*?)```", text_of("bases.md"), re.DOTALL)
    names = re.findall(r"\[mortality.(\w+)", mortalities)
    bases = "".join(f'[basis.{name}]\nmortality = "{name}"\ninterest = 0.05\n' for name in names)
    office.set_up(rest=deferred + bases + mortalities, path="inforce").run("value")
    assert office.result().counts["valued"] == 7
    assert sum(office.result().table().query("basis == 'pri_2012'")["single_payments"]) == 150_000
