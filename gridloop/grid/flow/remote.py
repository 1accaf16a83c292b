"""The voltage set points with which generators hold other buses than their own."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridloop.base.arrays import Array
from gridloop.grid.flow.powerflow import Flow, NoFlow, power_flow
from gridloop.grid.network import Network

MOST_ROUNDS = 40
TOLERANCE_PU = 1e-8
LARGEST_STEP_PU = 0.05
SET_POINTS_PU = 0.8, 1.2


def hold_remote_buses(
    network: Network, flow: Flow, held: Array, remote: Array, target: Array
) -> tuple[Network, Flow]:
    """Move the set point at each `own` bus until its `remote` bus has the `target` voltage.

    The buses that hold one remote bus move together, and the first one's target counts. Where the
    targets cannot be reached, this returns the last flow that it found on the way.
    """
    g = network.generators
    remote, first, group = np.unique(remote, return_index=True, return_inverse=True)
    moves = np.zeros((network.size, len(remote)))
    moves[held, group] = 1
    gain = np.linalg.pinv(_sensitivities(network, moves)[remote], rcond=1e-6)
    for _ in range(MOST_ROUNDS):
        step = gain @ (target[first] - abs(flow.voltage[remote]))
        change = moves[g.bus] @ step.clip(-LARGEST_STEP_PU, LARGEST_STEP_PU)
        v_set = np.where(change, np.clip(g.v_set + change, *SET_POINTS_PU), g.v_set)
        if abs(v_set - g.v_set).max() < TOLERANCE_PU:
            break
        g = replace(g, v_set=v_set)
        moved = replace(network, generators=g)
        try:
            flow = power_flow(moved, network.buses.load, g.power.real, flow.voltage)
        except NoFlow:
            break
        network = moved
    return network, flow


def _sensitivities(network: Network, moves: Array) -> Array:
    """Estimate how far each bus follows each column of moves, from the admittances alone."""
    g = network.generators
    floating = np.setdiff1d(np.arange(network.size), [network.slack, *g.bus[g.regulates]])
    admittance, follows = network.admittance()[floating], np.zeros_like(moves)
    try:
        factors = splu(sparse.csc_array(admittance[:, floating]))
    except (RuntimeError, ValueError):  # singular or empty, and then no bus is known to follow
        return follows
    follows[floating] = -factors.solve(admittance @ moves).real
    return follows
