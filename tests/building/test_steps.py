"""Each step against a case whose answer is known without it."""

import numpy as np
import pandas as pd
import pytest

from dewitt import building
from dewitt.core.errors import ConfigError

S = pd.Series
AGES = range(60, 91)
CLOSED = S({98: 0.4, 99: 0.5, 100: 1.0})


def curve(formula, ages=AGES):
    return S({age: formula(age - 60) for age in ages})


def cubic(t):
    return 0.01 + 1e-4 * t + 2e-5 * t**2 + 1e-6 * t**3


def parabola(t):
    return 0.01 + 2e-4 * t**2


def makeham(t):
    return 0.004 + 0.006 * 1.1**t


def assert_same(found, expected, within=1e-12):
    assert found.to_dict() == pytest.approx(dict(expected), abs=within)
    assert found.index.name == "age" and found.index.is_monotonic_increasing


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (lambda: building.add_margin(CLOSED, 0.1), {98: 0.36, 99: 0.45, 100: 1}),
        (lambda: building.add_margin(CLOSED, S({98: 0.5, 99: 0.2}), "98-99"), {98: 0.2, 99: 0.4, 100: 1}),
        (lambda: building.add_margin(CLOSED, "10%", [99]), {98: 0.4, 99: 0.45, 100: 1}),
        (lambda: building.multiply(CLOSED, 1.5), {98: 0.6, 99: 0.75, 100: 1}),
        (lambda: building.cap(CLOSED, 0.45), {98: 0.4, 99: 0.45, 100: 1}),
        (lambda: building.override(CLOSED, {97: 0.1, 99: 0.6}), {97: 0.1, 98: 0.4, 99: 0.6, 100: 1}),
        (lambda: building.override(CLOSED, CLOSED / 2, [98]), {98: 0.2, 99: 0.5, 100: 1}),
        (lambda: building.round_rates(S([0.9 * 0.000955, -0.0000025]), 6), {0: 0.00086, 1: -0.000003}),
        (lambda: building.keep(CLOSED, 99), {99: 0.5, 100: 1}),
        (lambda: building.keep(S({1: np.nan, 2: 0.1, 3: np.nan})), {2: 0.1}),
        (lambda: building.extend(S({99: 0.3}), 100, CLOSED), {99: 0.3, 100: 1}),
        (lambda: building.extend(S({99: 0.3}), 98, CLOSED), {98: 0.24, 99: 0.3}),
        (lambda: building.extend(S({99: 0.3}), 101), {99: 0.3, 100: 0.3, 101: 0.3}),
        (lambda: building.interpolate(S({60: 0.02, 62: -0.01})), {60: 0.02, 61: 0.005, 62: -0.01}),
        (lambda: building.pivots(CLOSED, [99], width=3), {99: 1.9 / 3}),
        (lambda: building.project(CLOSED, 0.02, 2, share=0.5), {98: 0.4 * 0.9801, 99: 0.5 * 0.9801, 100: 1}),
        (lambda: building.project(CLOSED, S({97: 0.1, 98: 0.0}), 5), CLOSED),
        (lambda: building.scale_between(S({60: 0.1}), S({60: 0.081}), 2), {60: 0.1}),
        (lambda: building.compound_scales(S({60: 0.19}), 1, 0, 1), {60: 0.1}),
        (lambda: building.close(S({98: 0.4}), 100, points=1), {98: 0.4, 99: 0.7, 100: 1}),
        (lambda: building.blend(CLOSED, S({98: 0.0, 99: 0.1, 100: 1}), 0.25, 99).loc[99:], {99: 0.2, 100: 1}),
    ],
)
def test_by_hand(found, expected):
    assert_same(found(), expected)


def test_a_trend_is_the_least_squares_line_through_the_logs():
    tables = {2020 + year: S({60: 0.01 * np.exp(log)}) for year, log in enumerate([0, -0.04, -0.02, -0.06])}
    assert_same(building.scale_from_trend(tables), {60: 1 - np.exp(-0.016)})


def test_pivots_from_experience_carry_each_groups_ratio():
    standard, exposure = curve(makeham), curve(lambda t: 1000 - 30 * t)
    deaths = -exposure * np.log1p(-standard) * curve(lambda t: 0.8 if t < 5 else 1.2)
    found = building.pivots_from_experience(standard, deaths, exposure, [62, 67])
    assert_same(found, {62: 0.8 * makeham(2), 67: 1.2 * makeham(7)})


def test_each_formula_leaves_alone_the_curve_that_it_counts_as_smooth():
    fifths, gap = range(60, 91, 5), [age for age in AGES if not 70 < age < 80]
    assert_same(building.jenkins(curve(cubic, fifths)), curve(cubic))
    assert_same(building.karup_king(curve(parabola, fifths)), curve(parabola))
    assert_same(building.bridge(curve(cubic, gap), [69, 70, 80, 81]), curve(cubic))
    assert_same(building.whittaker_henderson(curve(parabola, gap), 1, 1000), curve(parabola))
    assert_same(building.peterson(curve(makeham, gap), curve(lambda t: 500), 1.5e6, 1.1), curve(makeham))


def test_jenkins_moves_a_pivot_by_a_thirty_sixth_of_its_fourth_difference():
    bump = curve(lambda t: 0.136 if t == 15 else 0.1, range(60, 91, 5))
    assert building.jenkins(bump)[75] == pytest.approx(0.136 - 6 * 0.036 / 36)
    assert building.karup_king(bump)[75] == pytest.approx(0.136)


CRUDE = curve(makeham) * (1 + 0.1 * np.sin(np.arange(31) ** 2))
WEIGHTS = curve(lambda t: 2000 - 60 * t)


def test_heavy_smoothing_tends_to_the_weighted_least_squares_polynomial():
    line = np.polyval(np.polyfit(AGES, CRUDE, 2, w=WEIGHTS**0.5), AGES)
    assert_same(building.whittaker_henderson(CRUDE, WEIGHTS, 1e15), S(line, AGES), 1e-8)


def test_whittaker_henderson_solves_its_normal_equations():
    second = np.diff(np.eye(31), 2, axis=0)
    expected = np.linalg.solve(np.diag(WEIGHTS) + 5000 * second.T @ second, WEIGHTS * CRUDE)
    assert_same(building.whittaker_henderson(CRUDE, WEIGHTS, 5000, order=2), S(expected, AGES))


def test_petersons_result_is_the_minimum_of_his_formula():
    def loss(q):
        first, r = np.diff(q), 1.095**0.5
        fit = WEIGHTS / (CRUDE * (1 - CRUDE)) * (q - CRUDE) ** 2
        return fit.sum() + 1.5e6 * np.sum((first[1:] / r - r * first[:-1]) ** 2)

    best = building.peterson(CRUDE, WEIGHTS, 1.5e6, 1.095)
    assert all(loss(best) < loss(best + nudge) for nudge in [*np.eye(31) * 1e-6, *np.eye(31) * -1e-6])


@pytest.mark.parametrize("a", [0.002, 0])
def test_a_fit_finds_the_law_that_gave_the_deaths(a):
    force = curve(lambda t: a + 3e-5 * 1.09 ** (60 + t) * 0.09 / np.log(1.09))
    found = building.fit_makeham((force * WEIGHTS).drop(70), WEIGHTS.drop(70), AGES, constant=bool(a))
    assert found.attrs["parameters"] == pytest.approx({"a": a, "b": 3e-5, "c": 1.09}, rel=1e-5)
    assert_same(found, 1 - np.exp(-force), 1e-7)


def test_tests_of_fit_by_hand():
    rates, exposure = S(1 - np.exp(-0.01), range(63, 68)), S([400, 500, 1600, 2500, 0], range(63, 68))
    deaths = S([5, 10, 12, 40, 0], range(63, 68))
    groups = building.actual_to_expected(rates, deaths, exposure)["actual_to_expected"]
    assert groups.to_dict() == pytest.approx({"63-64": 15 / 9, "65-66": 52 / 41, "all": 67 / 50})
    tests = building.goodness_of_fit(rates, deaths, exposure).drop("deviations_over_2")
    assert tests.to_dict() == pytest.approx(
        {"cells": 3, "chi_square": 2**2 + 1 + 3**2, "positive_deviations": 2, "sign_changes": 2}
    )


def test_smoothness_by_hand():
    assert building.smoothness(S([0.1, 0.2, 0.1, 0.4, 1], range(60, 65))).tolist() == pytest.approx(
        [0.2, 0.36, 1]
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: building.add_margin(CLOSED, 10), "add_margin: margin = 10: .* write 10% as 0.1"),
        (lambda: building.add_margin(CLOSED * 1000, 0.1), "it is 400 at age 98, and a rate of death lies"),
        (lambda: building.project(CLOSED, S({98: 0.01}), 1), "project: scale has no value at age 99, 100"),
        (lambda: building.project(CLOSED, 1.5, 1), "write 1.5% as 0.015"),
        (lambda: building.project(CLOSED, 0.1, -20), "project: the result cannot be used: it is 3.29"),
        (lambda: building.jenkins(CRUDE.drop(70)), "evenly spaced pivots"),
        (lambda: building.pivots(CRUDE, [70], width=4), "Give an odd number"),
        (
            lambda: building.pivots_from_experience(CRUDE, WEIGHTS[:5], WEIGHTS[:5], [80]),
            "no exposure around age 80",
        ),
        (lambda: building.keep(CLOSED, 105), "it has no ages"),
        (lambda: building.keep(S({1: 0.1, 2: np.nan, 3: 0.1})), "at age 2, nan is not a finite number"),
        (lambda: building.keep([0.1]), "give values by age"),
        (lambda: building.extend(CLOSED, 99), "already runs from 98 to 100"),
        (lambda: building.close(CLOSED, 100), "already runs to 100"),
        (lambda: building.bridge(CLOSED, [98, 99]), "both sides of a gap"),
        (lambda: building.blend(CLOSED, CLOSED, 0.5, 65), "no male life in the table is aged 65"),
        (lambda: building.whittaker_henderson(CLOSED, 1, 10), "more than 3 ages"),
        (lambda: building.peterson(CLOSED, CLOSED, 10, 1.1), "Name a standard table in like"),
        (lambda: building.scale_between(CLOSED, CLOSED * 0, 5), "later is 0 at age 98"),
        (lambda: building.scale_from_trend({2020: CLOSED}), "two years or more"),
        (lambda: building.fit_makeham(WEIGHTS, WEIGHTS * 0 + 1e5, AGES), "do not rise with age"),
        (lambda: building.fit_makeham(WEIGHTS * 0, WEIGHTS, AGES), "deaths at four or more"),
        (lambda: building.fit_carriere(CLOSED, "male"), "20 or more ages"),
        (lambda: building.goodness_of_fit(CLOSED, WEIGHTS, WEIGHTS), "no age in common"),
    ],
)
def test_a_step_says_what_is_wrong(call, message):
    with pytest.raises(ConfigError, match=message):
        call()
