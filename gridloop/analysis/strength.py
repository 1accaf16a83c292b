"""How stiff the network is at the devices that regulate through it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array


def regulating_ratings(initial: Initialisation) -> Array:
    """Give the rating of each device that `acts_through_network`. Rooftop solar does not."""
    g, devices = initial.inputs.network.generators, initial.inputs.devices
    ratings = np.array([device.rating * device.acts_through_network for device in devices])
    return ratings if g.case_inverters is None else ratings * ~(g.case_inverters & (g.q_max <= 0))


def impedances(jacobian: sparse.sparray, bus: Array, voltage: Array, ratings: Array) -> Array:
    """Find how far its own current moves the voltage of each device that has a rating.

    All of them are taken to act together, each by its rating, as neighbours add to each other.
    `jacobian` is the network's, with the real parts first, and `voltage` is that of each bus.
    """
    currents = -1j * ratings * voltage[bus] / abs(voltage[bus]).clip(1e-9)
    parts = [np.bincount(bus, part, len(voltage)) for part in (currents.real, currents.imag)]
    real, imaginary = np.split(spsolve(jacobian, np.concatenate(parts)), 2)
    moved = (real + 1j * imaginary)[bus]
    return np.divide(moved, currents, out=np.zeros_like(moved), where=currents != 0)


def short_circuit_ratios(initial: Initialisation) -> Array:
    """Give the short-circuit power at each grid-following inverter, over its rating.

    The inverters count together, as in an equivalent ratio. Other devices get infinity.
    """
    network, devices = initial.inputs.network, initial.inputs.devices
    low, high = initial.power_ranges
    ratings = np.array([d.rating for d in devices]) * (
        initial.on & (initial.inertia == 0) & (high > low)
    )
    ratios = np.full(len(devices), np.inf)
    if ratings.any():
        # Whatever holds the grid's angle is a voltage behind an impedance, and loads are left out.
        sources = network.at_buses(
            (initial.on & (initial.inertia > 0)) * _source_admittances(initial)
        )
        admittance = sparse.csc_array(network.admittance() + sparse.diags_array(sources))
        moved = abs(spsolve(admittance, network.at_buses(ratings + 0j)))[network.generators.bus]
        ratios[ratings > 0] = 1 / moved[ratings > 0]
    return ratios


def _source_admittances(initial: Initialisation) -> Array:
    """Take the part of each device's slope that does not depend on the voltage's direction."""
    (a, b), (c, d) = np.dstack([jacobian[-2:, -4:-2] for jacobian in initial.jacobians])
    return -((a + d) + 1j * (c - b)) / 2
