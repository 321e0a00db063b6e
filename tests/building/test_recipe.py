import re
import shutil
from inspect import signature

import pytest

from dewitt import annuity_value, build_table, get_mortality, get_table
from dewitt.building.steps import STEPS, keys_of
from dewitt.core.errors import ConfigError, DataError
from tests.building.studies import TRUE_RATES, crude_rates
from tests.published.figures import RECIPES
from tests.tables.xtbml_files import document, part

START = 'do = "keep", from = "gam-1983"'
STUDY = 'experience = { path = "crude.csv", ages = "65-95" }'


@pytest.fixture
def build(tmp_path):
    crude_rates().to_csv(tmp_path / "crude.csv", index=False)

    def from_steps(*steps, top=""):
        listed = "".join(f"{{ {step} }},\n" for step in steps)
        (tmp_path / "own.toml").write_text(f"{top}\nstep = [\n{listed}]\n")
        return build_table(tmp_path / "own.toml")

    return from_steps


@pytest.mark.parametrize("seed", range(4))
def test_the_company_table_is_usable_and_near_the_truth(tmp_path, seed):
    shutil.copytree(RECIPES, tmp_path / "conf/tables")
    (tmp_path / "out/study/2026-12-31").mkdir(parents=True)
    crude_rates(seed).to_csv(tmp_path / "out/study/2026-12-31/crude_rates.csv", index=False)
    built = build_table(tmp_path / "conf/tables/company.toml")
    assert (built.rates.index.tolist(), built.findings) == (list(range(121)), [])
    get_mortality(built.rates).check_usable()
    for sex in ("male", "female"):
        # 700 deaths fix the rates to about 4%, and so an annuity to about 1%.
        found, true = (annuity_value(table, sex, 70, 0.05) for table in (built.rates, TRUE_RATES))
        assert found == pytest.approx(true, rel=0.03)


def test_a_study_gives_crude_rates_by_lives_and_by_income(build):
    written = crude_rates().query("sex == 'F' and 69 <= age <= 84").set_index("age")
    for by, column in (("lives", "rate"), ("income", "income_rate")):
        top = f'experience = {{ path = "crude.csv", by = "{by}", ages = "69-84" }}'
        built = build('do = "keep", from = "crude"', top=top)
        assert built.rates["female"].to_dict() == pytest.approx(written[column].to_dict())
        assert built.actual_to_expected["actual_to_expected"].tolist() == pytest.approx([1] * 10)


def test_graduating_a_study_fills_its_gaps_and_keeps_its_deaths(build):
    built = build(
        'do = "whittaker_henderson", from = "crude", weights = "exposure", smoothing = 1e6', top=STUDY
    )
    assert built.rates.index.tolist() == list(range(65, 96))
    overall = built.actual_to_expected.query("ages == 'all'")["actual_to_expected"]
    assert overall.tolist() == pytest.approx([1, 1], abs=0.01)
    assert "a basis needs age 100" in built.findings[0].message


def test_a_blend_gives_both_sexes_the_published_rate(build):
    built = build('do = "blend", from = "annuity-2000", male_share = "80%", pivot_age = 65')
    assert built.rates.loc[5].round(6).tolist() == [0.000268, 0.000268]


def test_scales_from_pivots_and_from_a_trend(build):
    kind = 'kind = "improvement"'
    built = build('do = "interpolate", from = { 60 = "2%", 64 = -0.02 }', top=kind)
    assert built.rates["male"].tolist() == pytest.approx([0.02, 0.01, 0, -0.01, -0.02])
    later = 'do = "project", from = "gam-1983", scale = "scale-h", years = 9, name = "later"'
    built = build(later, 'do = "scale_from_trend", tables = { 1983 = "gam-1983", 1992 = "later" }', top=kind)
    assert built.rates.to_numpy() == pytest.approx(get_table("scale-h").to_numpy())


def test_a_file_for_each_sex_and_a_file_for_one(build, tmp_path):
    (tmp_path / "men.xml").write_text(document(part({60: 0.1}), name="Male"))
    (tmp_path / "women.csv").write_text("age,female\n60,0.05\n")
    both = build('do = "keep", from = { male = "men.xml", female = "women.csv" }')
    assert both.rates.loc[60].tolist() == [0.1, 0.05]
    assert list(build('do = "keep", from = "men.xml#1"').rates) == ["male"]
    with pytest.raises(ConfigError, match=r"step 1: blend .male.: the table has only male rates"):
        build('do = "blend", from = "men.xml", male_share = 0.5, pivot_age = 60')
    with pytest.raises(ConfigError, match=r"step 2: override .female.: men.xml has no female rates"):
        build(START, 'do = "override", values = "men.xml"')


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('do = "jenkin"', "there is no step 'jenkin'. Did you mean 'jenkins'"),
        ("margin = 0.1", "does not say what to do"),
        ('do = "add_margin", margn = 0.1', "add_margin: unknown key 'margn'. Did you mean 'margin'"),
        ('do = "add_margin"', "add_margin .male.: margin is missing"),
        ('do = "add_margin", margin = { male = 0.1 }', "add_margin .male.: give one value for margin, or"),
        ('do = "multiply", by = { male = 1, female = 2 }', "multiply .female.: the result is 1.* at age 106"),
        ('do = "override", values = { 60 = 1.5 }', "override .male.: the result is 1.5 at age 60"),
        ('do = "pivots", ages = "2-12:5"', "pivots .male.: rates has no value at age 2"),
        ('do = "pivots", ages = "60-70:5"', "pivots: the finished male table has a gap in its ages"),
        (
            'do = "project", scale = "scale-hh", years = 1',
            "project .male.: no table .* Did you mean 'scale-h'",
        ),
        ('do = "project", scale = "gam-1983", years = 1', "project .male.: scale: it is 0.2"),
        ('do = "project", scale = "none.csv", years = 1', "project .male.: There is no table at"),
        ('do = "keep", from = "crude"', "Add an .experience. section"),
        ('do = "keep", from = "own.toml"', "own.toml needs its own result"),
        ('do = "keep", from = "scale-h"', "looks like an improvement scale"),
        ('do = "keep", name = "gam-1983"', "the name 'gam-1983' is taken"),
        (f'do = "keep", from = "{RECIPES}/gam-1994-basic.toml#pivot"', "Did you mean 'pivots'"),
    ],
)
def test_an_error_names_the_step(build, step, message):
    with pytest.raises(ConfigError, match=f"own.toml, step 2: .*{message}"):
        build(START, step)


def test_the_first_step_needs_a_table(build):
    with pytest.raises(ConfigError, match="step 1: jenkins: there is no table to work on yet"):
        build('do = "jenkins"')


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sex,age,deaths\nM,70,1\n", "has no column exposure"),
        ("sex,age,exposure,deaths\nM,70,-5,1\n", "line 2: an amount is negative"),
        ("sex,age,exposure,deaths\nM,1590,9,1\n", "a row of totals"),
        ("sex,age,exposure,deaths\nM,70,0,1\n", "male deaths at age 70 and no exposure"),
        ("sex,age,exposure,deaths\nM,20,10,1\n", "no exposure at the ages wanted"),
        ("basis,sex,age,exposure,deaths\na,M,70,9,1\nb,M,70,9,1\n", "once for every basis"),
    ],
)
def test_faults_in_the_experience(build, tmp_path, content, message):
    (tmp_path / "crude.csv").write_text(content)
    with pytest.raises(ConfigError, match=f"crude.csv.*{message}"):
        build(START, top=STUDY)


def test_the_manual_lists_each_step_with_its_keys_and_defaults():
    def written(parameter):
        if parameter.default is parameter.empty:
            return f"`{parameter.name}`"
        default = "" if parameter.default is None else f" = {str(parameter.default).lower()}"
        return f"[`{parameter.name}`{default}]"

    page = (RECIPES.parents[1] / "docs" / "building-tables.md").read_text()
    reference = page.partition("## The steps")[2].partition("\n## ")[0]
    assert dict(re.findall(r"^\| `(\w+)` \| ([^|]*?) ?\|", reference, re.MULTILINE)) == {
        name: ", ".join(written(signature(function).parameters[key]) for key in keys_of(function))
        for name, function in STEPS.items()
    }


def test_a_table_that_shares_no_age_with_the_experience_is_built_untested(build):
    built = build(f"{START}, from_age = 100", top=STUDY)
    assert built.actual_to_expected.empty and "fit is untested" in built.findings[0].message


def test_a_doubt_about_a_file_stops_even_from_a_recipe_that_is_named(build, tmp_path):
    (tmp_path / "rates.csv").write_text("age,male,female,loaded\n60,0.01,0.005,0.009\n")
    (tmp_path / "basic.toml").write_text('step = [{ do = "keep", from = "rates.csv" }]')
    with pytest.raises(DataError, match=r"(?s)loaded passed over.*\[table\.own\].*columns = "):
        build('do = "override", from = "gam-1983", values = "basic.toml"')
    built = build('do = "keep", from = "own"', top='table.own = { path = "rates.csv", columns = "loaded" }')
    assert built.rates["female"].tolist() == [0.009]


def test_a_negative_scale_stops_until_its_sign_is_given(build, tmp_path):
    (tmp_path / "scale.csv").write_text("age,rate\n60,-0.02\n61,-0.02\n")
    steps = 'do = "keep", from = { 60 = 0.01, 61 = 0.02 }', 'do = "project", years = 1, scale = "NAME"'
    with pytest.raises(DataError, match="SCALE_SIGN"):
        build(steps[0], steps[1].replace("NAME", "scale.csv"))
    built = build(*steps, top='table.NAME = { path = "scale.csv", improvement_sign = "negative" }')
    assert built.rates["male"].tolist() == pytest.approx([0.0098, 0.0196])


def test_a_failed_lookup_in_the_experience_stops_only_in_a_column_that_is_used(build, tmp_path):
    (tmp_path / "crude.csv").write_text("sex,age,exposure,deaths,region\nM,70,900,20,#N/A\n")
    assert build(START, top=STUDY).findings == []
    (tmp_path / "crude.csv").write_text("sex,age,exposure,deaths\nM,70,900,#N/A\n")
    with pytest.raises(ConfigError, match="line 2: deaths is empty"):
        build(START, top=STUDY)


def test_a_table_that_a_later_step_closes_gives_no_warning(build, tmp_path):
    (tmp_path / "open.xml").write_text(document(part({100: 0.3, 101: 0.35})))
    assert build('do = "close", from = "open.xml", at_age = 110, points = 1').findings == []


def test_select_rates_are_not_dropped_in_silence(build, tmp_path):
    select = part({60: {1: 0.08}, 61: {1: 0.09}}, ("Age", "Duration"))
    (tmp_path / "both.xml").write_text(document(select, part({60: 0.1, 61: 0.11})))
    with pytest.raises(ConfigError, match=r"step 1: keep: both\.xml holds a select table too"):
        build('do = "keep", from = "both.xml"')
    assert build('do = "keep", from = "both.xml#2"').rates["male"].tolist() == [0.1, 0.11]
