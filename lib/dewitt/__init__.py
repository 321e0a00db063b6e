"""Annuity reserving on Apache Spark.

The names here, and the steps in `dewitt.building`, are the public interface. Everything else is internal.
Each is imported when it is first used, so that importing dewitt loads neither Spark nor Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dewitt.core.errors import AlreadyPublished, ConfigError, DataError, DewittError
from dewitt.version import __version__

if TYPE_CHECKING:
    from dewitt.api.checking import Check, check
    from dewitt.api.closing import close
    from dewitt.api.contracts import payment_schedule
    from dewitt.api.explaining import explain
    from dewitt.api.frames import Valuation, value_frame
    from dewitt.api.gaap import gaap
    from dewitt.api.jobs import load, project, rollforward, run, simulate, study, value
    from dewitt.api.lives import (
        annuity_factors,
        annuity_value,
        commutation_columns,
        life_expectancy,
        mortality_rate,
    )
    from dewitt.api.results import report
    from dewitt.api.signing import diff, history, sign, verify
    from dewitt.api.tables import (
        build_table,
        compare_tables,
        fit_trend,
        get_mortality,
        get_table,
        list_tables,
    )
    from dewitt.building.recipe import BuiltTable
    from dewitt.building.trend_fit import FittedTrend
    from dewitt.core.findings import Finding
    from dewitt.jobs.explain.explanation import Benefit, Explanation
    from dewitt.results.result import Result, read_result
    from dewitt.results.signatures import Signature
    from dewitt.tables.mortality import Mortality

__all__ = [
    "AlreadyPublished",
    "Benefit",
    "BuiltTable",
    "Check",
    "ConfigError",
    "DataError",
    "DewittError",
    "Explanation",
    "Finding",
    "FittedTrend",
    "Mortality",
    "Result",
    "Signature",
    "Valuation",
    "__version__",
    "annuity_factors",
    "annuity_value",
    "build_table",
    "check",
    "close",
    "commutation_columns",
    "compare_tables",
    "diff",
    "explain",
    "fit_trend",
    "gaap",
    "get_mortality",
    "get_table",
    "history",
    "life_expectancy",
    "list_tables",
    "load",
    "mortality_rate",
    "payment_schedule",
    "project",
    "read_result",
    "report",
    "rollforward",
    "run",
    "sign",
    "simulate",
    "study",
    "value",
    "value_frame",
    "verify",
]

_HOMES = {
    "api.contracts": "payment_schedule",
    "api.frames": "Valuation value_frame",
    "api.closing": "close",
    "api.signing": "diff history sign verify",
    "api.checking": "Check check",
    "api.gaap": "gaap",
    "api.explaining": "explain",
    "results.signatures": "Signature",
    "api.jobs": "load project rollforward run simulate study value",
    "api.lives": "annuity_factors annuity_value commutation_columns life_expectancy mortality_rate",
    "api.tables": "build_table compare_tables fit_trend get_mortality get_table list_tables",
    "api.results": "Result read_result report",
    "building.recipe": "BuiltTable",
    "building.trend_fit": "FittedTrend",
    "core.findings": "Finding",
    "jobs.explain.explanation": "Benefit Explanation",
    "tables.mortality": "Mortality",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"dewitt.{module}"), name)
    raise AttributeError(f"module 'dewitt' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
