"""How the units share the work of restoring the frequency, under `angle` and under AGC.

A response is in per unit of power for each rad/s.
"""

from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid import areas
from gridloop.grid.network import Network
from gridloop.inputs.scenario.schema import Control


@dataclass(frozen=True)
class AgcDesign:
    """Tie-line bias control. Each area has a `bias`, and each generator a `weight` and a range.

    Sun and wind can give `most_by_set_point` times their set point, which is 0 for other units.
    The pieces of an area that has split share its bias as their units' `responses` do.
    """

    period_s: float
    restore_s: float
    bias: Array
    weight: Array
    p_min: Array
    p_max: Array
    most_by_set_point: Array | None = None
    responses: Array | None = None


def weights(control: Control, chosen: list[bool], network: Network, governors: Array) -> Array:
    """Weigh the chosen units that have a governor to act through.

    A unit without a `share` weighs as much as its governor responds, against their mean.
    """
    numbers = network.generators.number.tolist()
    takes_part = np.array(chosen) & (governors > 0)
    if not takes_part.any():
        return np.zeros(len(numbers))
    weight = governors / governors[takes_part].mean()
    for i, number in enumerate(numbers):
        if number in control.generators and control.generators[number].share is not None:
            weight[i] = control.generators[number].share
    return np.where(takes_part, weight, 0.0)


def angle_gains(control: Control, chosen: list[bool], network: Network, governors: Array) -> Array:
    """Give each chosen unit's k_delta, with which the frequency returns in about `restore_s`."""
    weight = weights(control, chosen, network, governors)
    if not weight.any():
        return weight
    return 0.0 - weight / weight.sum() * governors.sum() / control.restore_s


def biases(network: Network, units: Array, loads: Array) -> Array:
    """Each area's natural response, from those of its units and of its buses' loads."""
    return np.bincount(areas.of_buses(network), network.at_buses(units) + loads)
