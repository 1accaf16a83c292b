"""What the models of machines share: the rotor's frame, the d axis, and its saturation."""

import cmath
import math
from typing import Any

from gridloop.base.jit import equation
from gridloop.devices.blocks import saturation, saturation_through


def in_frame(phasor: complex, delta: float) -> complex:
    """A phasor as d + jq, for a rotor whose q axis is at the angle delta."""
    return 1j * phasor * cmath.exp(-1j * delta)


def with_saturation(p: Any) -> Any:
    """The parameters with `sat_a` and `sat_b`, of the curve through S(1.0) and S(1.2)."""
    a, b = saturation_through(1.0, p.s10, 1.2, p.s12)
    if p.exponential and b:
        return p._replace(sat_a=math.log(p.s12 / p.s10) / math.log(1.2), sat_b=p.s10)
    return p._replace(sat_a=a, sat_b=b, exponential=0.0)


@equation
def saturation_factor(p: Any, flux: float) -> float:
    """S at this flux."""
    if flux <= 0 or p.sat_b == 0:
        return 0.0
    return p.sat_b * flux**p.sat_a if p.exponential else saturation(flux, p.sat_a, p.sat_b) / flux


@equation
def axis(
    e: float, psi_k: float, i: float, x: float, x_prime: float, x_sub: float, x_l: float
) -> tuple[float, float, float]:
    """An axis with a transient flux `e` and a damper's flux `psi_k`, which the current i weakens.

    Returns the subtransient flux, the transient winding's current without saturation, and what
    drives the damper's flux.
    """
    share = (x_prime - x_sub) / (x_prime - x_l)
    drive = e - psi_k - (x_prime - x_l) * i
    current = e + (x - x_prime) * (i + share * drive / (x_prime - x_l))
    return e + share * (psi_k - e), current, drive
