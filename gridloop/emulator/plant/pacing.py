"""Dividing the plant's step while stopped machines leave its inverters a weaker grid."""

import math

import numpy as np
from scipy import sparse

from gridloop.analysis.step_size import longest_step_behind_s
from gridloop.analysis.strength import impedances, regulating_ratings
from gridloop.base.clock import SECOND
from gridloop.emulator.plant.assembly import entries
from gridloop.emulator.plant.plant import Plant


def keep_pace(plant: Plant) -> None:
    """Apply the rule that chose the first step to the network as the kernel last linearised it."""
    ratings, arrays = regulating_ratings(plant.initial) * plant.on, plant.arrays
    ratings *= ~plant.islands.dark[plant.network.generators.bus]
    if not ratings.any() or arrays.status[0].faults:
        return
    seen = impedances(_jacobian(plant), plant.ports.bus.astype(int), arrays.voltage, ratings)
    step_ns = int(arrays.status[0].step_ns)
    parts = math.ceil(step_ns / SECOND / longest_step_behind_s(plant.initial, seen) - 1e-6)
    arrays.status.part_ns = math.ceil(step_ns / parts)


def _jacobian(plant: Plant) -> sparse.csc_array:
    net = plant.arrays.net
    row, column, _ = entries(plant.network.admittance(), plant.place)
    y = sparse.csr_array((net.value, (row, column)))
    a, c, b, d = (sparse.diags_array(slopes) for slopes in np.transpose(net.slopes))
    return sparse.block_array([[y.real + a, b - y.imag], [y.imag + c, y.real + d]], format="csc")
