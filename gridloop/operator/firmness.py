"""How near a dispatch is to where the running machines can no longer hold the voltages.

In the first instant, each machine is a voltage behind its reactances, while grid-following
inverters and much of the load keep their power. Where those and the lines' charging outweigh the
machines, the network's equations turn singular, although the power flow has a solution.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridloop.base.arrays import Array
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network

ITERATIONS = 80


class Backbone(NamedTuple):
    """Each unit's 1 / x'd and 1 / xq, which are zero for one that follows the grid.

    `firm_share` is the part of the load that keeps its power.
    """

    direct: Array
    quadrature: Array
    firm_share: float


def strain(
    network: Network, backbone: Backbone, flow: Flow, load: Array, renewables: Array
) -> tuple[float, int]:
    """Give those as a share of what would be singular, and the weakest bus."""
    g, is_live = network.generators, network.energised()
    v = np.where(is_live, flow.voltage, 1.0)
    direct, quadrature = backbone.direct * g.on, backbone.quadrature * g.on
    q_axis = np.exp(1j * np.angle(quadrature * v[g.bus] + 1j * np.conj(flow.power / v[g.bus])))
    loose = (1 - backbone.firm_share) * load
    held = network.at_buses(flow.power * (direct == 0)) + renewables - load + loose
    held = (held - network.buses.converters) * is_live
    shunts = np.conj(loose) / abs(v) ** 2 - 0.5j * network.at_buses(direct + quadrature) + ~is_live
    salient = network.at_buses(-0.5j * (direct - quadrature) * q_axis**2)
    y = network.admittance()
    charging = 1j * (y @ np.ones(network.size)).imag.clip(0) * is_live
    firm = _of_itself(y + sparse.diags_array(shunts - charging)) + _of_conjugate(salient)
    pull = _of_itself(sparse.diags_array(charging)) + _of_conjugate(np.conj(held / v**2))
    solve = splu(sparse.csc_array(firm)).solve
    # The shift by one makes the largest positive eigenvalue the one that the iteration finds.
    x, growth = np.concatenate([v.real, v.imag]), 1.0
    for _ in range(ITERATIONS):
        x = x / np.linalg.norm(x)
        x = x - solve(pull @ x)
        growth = float(np.linalg.norm(x))
    return growth - 1, int(np.hypot(*np.split(x, 2)).argmax())


def _of_itself(y: sparse.sparray) -> sparse.csr_array:
    """Write the product of a matrix with a vector for its real and imaginary parts."""
    return sparse.block_array([[y.real, -y.imag], [y.imag, y.real]], format="csr")


def _of_conjugate(factors: Array) -> sparse.csr_array:
    """Do the same for the product of these factors with a vector's conjugate."""
    real, imaginary = sparse.diags_array(factors.real), sparse.diags_array(factors.imag)
    return sparse.block_array([[real, imaginary], [imaginary, -real]], format="csr")
