from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest

from dewitt.core.errors import ConfigError
from dewitt.tables.catalogue import load_mortality, load_table
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import Rates, Table
from dewitt.tables.settings import MortalitySettings, build_mortality


def table_of(kind, rates):
    return Table("own", kind, {"male": rates, "female": rates})


LEVEL = table_of("mortality", Rates(50, np.full(61, 0.1)))


def built(**settings):
    return build_mortality("own", MortalitySettings(**settings))


def test_generational_rates_agree_with_outside_figures():
    assert load_mortality("gar-1994").q("male", 65, 2026) == pytest.approx(0.00925713, abs=5e-9)
    assert load_mortality("iar-2012").q("male", 85, 2032) == 0.047976


def test_rounding_starts_from_the_base_rate_each_year():
    assert load_mortality("iar-2012").q("male", 30, [2012, 2013, 2014]).tolist() == [
        0.000741,
        0.000734,
        0.000726,
    ]


@pytest.mark.parametrize("sex", ["male", "female"])
def test_every_2013_rate_rounds_as_decimal_arithmetic_does_ties_included(sex):
    table, scale = (load_table(name).of(sex).values[:105] for name in ("iam-2012-period", "scale-g2"))
    exact = [Decimal(str(q)) * (1 - Decimal(str(s))) for q, s in zip(table, scale, strict=True)]
    expected = [float(q.quantize(Decimal("0.000001"), ROUND_HALF_UP)) for q in exact]
    assert load_mortality("iar-2012").q(sex, np.arange(105), 2013).tolist() == expected
    assert sex == "male" or exact[25] * 10**6 % 1 == exact[42] * 10**6 % 1 == Decimal("0.5")


def test_a_scale_by_year_compounds_goes_on_for_ever_and_runs_backwards():
    scale = table_of("improvement", Rates(60, np.array([[0.01, 0.02, -0.03]] * 11), first_year=2020))
    rates = Mortality("own", LEVEL, scale, 2020).q("male", 65, [2019, 2020, 2021, 2022, 2024])
    assert rates == pytest.approx([0.1 / 0.99, 0.1, 0.098, 0.098 * 1.03, 0.098 * 1.03**3])


def test_outside_a_scale_and_a_table():
    scale = table_of("improvement", Rates(60, np.array([0.02, 0.01])))
    rates = Mortality("own", LEVEL, scale, 2020).q("male", [40, 55, 61, 62, 110, 115], 2021)
    assert rates == pytest.approx([0.098, 0.098, 0.099, 0.1, 1, 1])


def test_a_setback_moves_the_rates_the_scale_and_the_last_age():
    plain, back = load_mortality("gar-1994"), built(table="gar-1994", setback={"male": 0, "female": 3})
    assert back.q("female", [70, 122, 123], 2030).tolist() == plain.q("female", [67, 119, 120], 2030).tolist()
    assert back.q("male", 70, 2030) == plain.q("male", 70, 2030)


def test_a_multiplier_stops_at_1_and_spares_the_last_age():
    assert built(table="gam-1994-static", multiplier=3).q("male", 115, 2026) == 1
    assert built(table="gam-1994-static", multiplier="50%").q("male", [119, 120], 2026).tolist() == [0.25, 1]


def test_project_to_gives_a_static_table():
    static = built(table="gar-1994", project_to=2026)
    assert static.q("male", 65, [1994, 2050]) == pytest.approx([0.00925713] * 2, abs=5e-9)


def test_a_shift_in_improvement_starts_after_its_year():
    shocked = Mortality("own", LEVEL).shocked(0.9, 0.01, 2026)
    assert shocked.q("male", 70, [2025, 2026, 2028]) == pytest.approx([0.09, 0.09, 0.09 * 0.99**2])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"table": "gam-1983", "improvement": "scale-h"}, "needs base_year"),
        ({"table": "gam-1983", "project_to": 2000}, "no scale to project with"),
        ({"table": "gam-1983", "base_year": 1983}, "base_year and no scale"),
        ({"table": "gar-1994", "improvement": "scale-h"}, "has its own scale and base year"),
    ],
)
def test_settings_that_contradict(settings, message):
    with pytest.raises(ConfigError, match=message):
        built(**settings)


def test_a_table_that_ends_early_cannot_value():
    with pytest.raises(ConfigError, match="ends at age 70, which would cut every reserve short"):
        Mortality("own", table_of("mortality", Rates(20, np.full(51, 0.01)))).check_usable()
