"""How tables are made. Each step takes and gives a pandas Series by age, and is a step of a recipe too."""

from dewitt.building.adjustments import add_margin, cap, multiply, override, round_rates
from dewitt.building.blending import blend
from dewitt.building.carriere import fit_carriere
from dewitt.building.goodness import actual_to_expected, goodness_of_fit, smoothness
from dewitt.building.improvement import compound_scales, project, scale_between, scale_from_trend
from dewitt.building.makeham import fit_makeham
from dewitt.building.osculatory import jenkins, karup_king
from dewitt.building.pivotal import pivots, pivots_from_experience
from dewitt.building.polynomials import bridge, close
from dewitt.building.ranges import extend, interpolate, keep
from dewitt.building.whittaker import peterson, whittaker_henderson

__all__ = [
    "actual_to_expected",
    "add_margin",
    "blend",
    "bridge",
    "cap",
    "close",
    "compound_scales",
    "extend",
    "fit_carriere",
    "fit_makeham",
    "goodness_of_fit",
    "interpolate",
    "jenkins",
    "karup_king",
    "keep",
    "multiply",
    "override",
    "peterson",
    "pivots",
    "pivots_from_experience",
    "project",
    "round_rates",
    "scale_between",
    "scale_from_trend",
    "smoothness",
    "whittaker_henderson",
]
