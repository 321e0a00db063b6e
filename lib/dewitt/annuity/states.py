"""Who must be alive for a payment. Every valuation, projection and simulation weighs its payments here.

A contract's *guarantee vests* at issue, or else when the annuitant reaches the start. A guaranteed payment needs
only that. Of any other payment, a contract gives the fraction that is paid in each state of its two lives:

    both_fraction        both are alive
    annuitant_fraction   only the annuitant is alive
    survivor_fraction    only the joint annuitant is alive, and the guarantee has vested
    spouse_fraction      only the joint annuitant is alive, and the annuitant died before it could vest

Nothing is paid when neither is alive. A single life has no joint annuitant, and an `annuitant_fraction` of 1.

Throughout, `px` and `py` are the chances that the annuitant and the joint annuitant are alive, and `g` is the chance
that the guarantee vests. These functions take one contract, or an array of them.
"""

from typing import Any, NamedTuple


class Coefficients(NamedTuple):
    """A weight multiplied out. Each term needs only that some lives survive, so a kernel can sum it separately."""

    x: float
    y: float
    vested_y: float
    xy: float


X, Y, VESTED_Y, XY = range(4)
"""The places of the terms."""


def weighed(on: Coefficients, px: Any, py: Any, g: Any) -> Any:
    return on.x * px + (on.y + on.vested_y * g) * py + on.xy * px * py


def multiplied_out(both: float, annuitant: float, survivor: float, spouse: float) -> Coefficients:
    """both px py + annuitant px (1 - py) + survivor (g - px) py + spouse (1 - g) py"""
    return Coefficients(annuitant, spouse, survivor - spouse, both - annuitant - survivor)


def payment_coefficients(contract: Any) -> Coefficients:
    """For the part of a payment that is not guaranteed."""
    return multiplied_out(
        contract["both_fraction"],
        contract["annuitant_fraction"],
        contract["survivor_fraction"],
        contract["spouse_fraction"],
    )


def refund_coefficients(contract: Any) -> Coefficients:
    """For the chance that the death which brings the lump sum is still to come."""
    waits = 1.0 * contract["refund_on_last_death"]
    return multiplied_out(1.0, 1.0, waits, waits)


def owed_coefficients(contract: Any, has_refund: bool) -> Coefficients:
    """For the chance of a state in which something is still owed once the guarantee has run out.

    While both lives are alive, that includes a payment that starts only at the first death.
    """
    annuitant, survivor = (contract["annuitant_fraction"] > 0) | has_refund, contract["survivor_fraction"] > 0
    both, spouse = (contract["both_fraction"] > 0) | annuitant | survivor, contract["spouse_fraction"] > 0
    return multiplied_out(1.0 * both, 1.0 * annuitant, 1.0 * survivor, 1.0 * spouse)


def chance_owed(contract: Any, px: Any, py: Any, g: Any, has_refund: bool) -> Any:
    return weighed(owed_coefficients(contract, has_refund), px, py, g)


STEPS = (weighed, multiplied_out, payment_coefficients, refund_coefficients, owed_coefficients, chance_owed)
