"""The plant linearised at rest.

The derivatives are central differences of the plant's own equations, so no equation is repeated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridloop.analysis.device_slopes import SIGNALS, DeviceSlopes
from gridloop.base.arrays import Array, Records, by_column
from gridloop.base.differences import slopes
from gridloop.base.quantities import SetPoint
from gridloop.devices.port import NOWHERE
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.loads import LoadModel, current_admittance, power_admittance, split_load
from gridloop.grid.network import Network

NUDGE = 1e-5
# The arguments of one bus's load.
VOLTAGE, STEP, SPEED = slice(0, 2), 2, 3


@dataclass(frozen=True)
class OperatingPoint:
    """A solved dispatch: its power flow, each bus's load and renewables, and the set points.

    The generators that are not `on` take no part.
    """

    flow: Flow
    load: Array
    renewables: Array
    rest: Records[SetPoint]
    on: Array


@dataclass(frozen=True)
class Linear:
    """x' = a x + b u + e rho and y = c x + f rho, where rho is a relative step of all loads.

    u is (E_fd, T_r) and y is SIGNALS, each for all generators in turn. `states` has the generator
    and the name of each of x. On the paper's plant, x is the first four of the signals.
    `voltage` is each bus's phasor by x and then by rho.
    """

    a: Array
    b: Array
    c: Array
    e: Array
    f: Array
    states: list[tuple[int, str]]
    voltage: Array
    has_infinite_bus: bool
    holds_frequency: bool

    def rows_of(self, signal: str) -> slice:
        """Where one of the SIGNALS is in y."""
        count, k = len(self.f) // len(SIGNALS), SIGNALS.index(signal)
        return slice(k * count, (k + 1) * count)


class SparsePlant(NamedTuple):
    """The units and the network that ties them together, which is not yet eliminated.

    With V the real and then the imaginary parts of the buses' voltages, and w the centre of
    inertia's speed, `jacobian` V = `injected` x - `drawn_by_speed` w - `drawn_by_step` rho.
    `by_voltage` is what V adds to the units' rates and signals.
    """

    units: DeviceSlopes
    jacobian: sparse.csc_array
    injected: sparse.csr_array
    drawn_by_speed: Array
    drawn_by_step: Array
    by_voltage: sparse.csr_array


def with_network(
    network: Network, units: DeviceSlopes, loads: LoadModel, point: OperatingPoint
) -> SparsePlant:
    drawn = _load_derivatives(loads, point, network.buses.converters)
    at_bus = network.generator_incidence()
    scatter = sparse.block_diag([at_bus, at_bus])

    y = network.admittance()
    jacobian = sparse.block_array([[y.real, -y.imag], [y.imag, y.real]])
    jacobian += diagonal_blocks(drawn[:, VOLTAGE])
    jacobian -= scatter @ units.current_by_terminal @ scatter.T
    by_voltage = units.by_terminal @ scatter.T
    if len(probes := np.flatnonzero(units.remote_buses != NOWHERE)):
        cells, shape = (probes, units.remote_buses[probes]), (len(units.remote_buses), network.size)
        measured = sparse.coo_array((np.ones(len(probes)), cells), shape)
        by_voltage += units.by_remote @ sparse.block_diag([measured, measured])
    return SparsePlant(
        units=units,
        jacobian=sparse.csc_array(jacobian),
        injected=sparse.csr_array(scatter @ units.current_by_state),
        drawn_by_speed=drawn[:, SPEED].ravel(),
        drawn_by_step=drawn[:, STEP].ravel(),
        by_voltage=sparse.csr_array(by_voltage),
    )


def linearise(plant: SparsePlant) -> Linear:
    """The dense plant that is left when the network is eliminated."""
    units, states = plant.units, len(plant.units.states)
    # The current that each state, and then rho, injects at fixed voltages.
    injected = plant.injected.toarray() - np.outer(plant.drawn_by_speed, units.speed)
    voltages = splu(plant.jacobian).solve(np.column_stack([injected, -plant.drawn_by_step]))

    total = plant.by_voltage @ voltages
    total[:, :-1] += units.by_state.toarray()
    (a, c), (e, f) = np.split(total[:, :-1], [states]), np.split(total[:, -1], [states])
    real, imaginary = np.split(voltages, 2)
    b, voltage = units.by_command.toarray(), real + 1j * imaginary
    return Linear(
        a, b, c, e, f, units.states, voltage, units.has_infinite_bus, units.holds_frequency
    )


def _load_derivatives(model: LoadModel, point: OperatingPoint, converters: Array) -> Array:
    def drawn(z: Array) -> Array:
        v, load = _phasor(z[VOLTAGE]), point.load + z[STEP] * point.load
        parts = by_column(split_load)(model, load, abs(point.flow.voltage), z[SPEED])
        power, current, impedance = parts
        admittance = by_column(power_admittance)(power - point.renewables + converters, v)
        admittance += by_column(current_admittance)(current, v) + impedance.conj()
        return np.array([(admittance * v).real, (admittance * v).imag])

    voltage, none = point.flow.voltage, np.zeros(len(point.load))
    return slopes(drawn, np.array([voltage.real, voltage.imag, none, none]), NUDGE)


def _phasor(parts: Array) -> Array:
    real, imaginary = parts
    return real + 1j * imaginary


def diagonal_blocks(diagonals: Array) -> sparse.csr_array:
    """A matrix whose block (i, j) has the diagonal `diagonals[i, j]`."""
    return sparse.block_array(
        [[sparse.diags_array(d) for d in row] for row in diagonals], format="csr"
    )
