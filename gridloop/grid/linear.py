"""The plant linearised at rest, with the network eliminated.

The derivatives are central differences of the plant's own equations, so no equation is repeated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridloop.arrays import Array, Records, by_column
from gridloop.grid.models.loads import LoadModel, current_admittance, power_admittance, split_load
from gridloop.grid.models.machines import Constants
from gridloop.grid.models.one_axis import rates, stator
from gridloop.grid.network import Network
from gridloop.quantities import Command, MachineState, SetPoint

NUDGE = 1e-5

# The arguments of one machine's equations, and their results.
STATE, COMMAND, TERMINAL = slice(0, 4), slice(4, 6), slice(6, 8)
RATES, RATES_AND_OUTPUTS, CURRENT = slice(0, 4), slice(0, 6), slice(6, 8)
# The arguments of one bus's load.
VOLTAGE, STEP, SPEED = slice(0, 2), 2, 3


@dataclass(frozen=True)
class OperatingPoint:
    """A solved dispatch: the voltage, load and renewable power at each bus, and the set points."""

    voltage: Array
    load: Array
    renewables: Array
    rest: Records[SetPoint]


@dataclass(frozen=True)
class Linear:
    """x' = a x + b u + e rho and y = c x + f rho, where rho is a relative step of all loads.

    x is (delta, w, E', T_M), u is (E_fd, T_r) and y is (P, v), each for all generators in turn.
    """

    a: Array
    b: Array
    c: Array
    e: Array
    f: Array

    @property
    def voltage_by_load(self) -> Array:
        """How each terminal voltage jumps at a step of all loads."""
        _power, voltage = self.f.reshape(2, -1)
        return voltage


def linearise(
    network: Network, m: Records[Constants], loads: LoadModel, point: OperatingPoint
) -> Linear:
    """The linear plant about an operating point. `m` must be free of limits."""
    count, size, bus = len(m), network.size, network.generators.bus
    own = _machine_derivatives(m, point.rest, point.voltage[bus])
    drawn = _load_derivatives(loads, point, network.buses.converters)
    at_bus = sparse.coo_array((np.ones(count), (bus, np.arange(count))), shape=(size, count))
    scatter = sparse.block_diag([at_bus, at_bus])

    y = network.admittance()
    jacobian = sparse.block_array([[y.real, -y.imag], [y.imag, y.real]])
    jacobian += _blocks(drawn[:, VOLTAGE])
    jacobian -= scatter @ _blocks(own[CURRENT, TERMINAL]) @ scatter.T

    # The current that each state, and then rho, injects at fixed voltages.
    injected = (scatter @ _blocks(own[CURRENT, STATE])).toarray()
    injected[:, count : 2 * count] -= np.outer(drawn[:, SPEED], m.m / m.m.sum())
    causes = np.column_stack([injected, -drawn[:, STEP].ravel()])
    terminals = scatter.T @ splu(sparse.csc_array(jacobian)).solve(causes)

    total = _blocks(own[RATES_AND_OUTPUTS, TERMINAL]) @ terminals
    total[:, :-1] += _blocks(own[RATES_AND_OUTPUTS, STATE]).toarray()
    states, outputs = total[: 4 * count], total[4 * count :]
    b = _blocks(own[RATES, COMMAND]).toarray()
    return Linear(states[:, :-1], b, outputs[:, :-1], states[:, -1], outputs[:, -1])


def _machine_derivatives(m: Records[Constants], rest: Records[SetPoint], terminal: Array) -> Array:
    def machine(z: Array) -> Array:
        x, u = MachineState(*z[STATE]), Command(*z[COMMAND])
        v = _phasor(z[TERMINAL])
        current, i_d = by_column(stator)(m, x.e_prime, np.exp(1j * x.delta), v)
        p = (v * current.conj()).real
        slopes = by_column(rates)(m, x, u, p, i_d)
        return np.array([*slopes, p, abs(v), current.real, current.imag])

    state = rest.delta, np.zeros(len(m)), rest.e_prime, rest.torque
    command = rest.e_fd, rest.torque
    return _derivatives(machine, np.array([*state, *command, terminal.real, terminal.imag]))


def _load_derivatives(model: LoadModel, point: OperatingPoint, converters: Array) -> Array:
    def drawn(z: Array) -> Array:
        v, load = _phasor(z[VOLTAGE]), point.load + z[STEP] * point.load
        parts = by_column(split_load)(model, load, abs(point.voltage), z[SPEED])
        power, current, impedance = parts
        admittance = by_column(power_admittance)(power - point.renewables + converters, v)
        admittance += by_column(current_admittance)(current, v) + impedance.conj()
        return np.array([(admittance * v).real, (admittance * v).imag])

    none = np.zeros(len(point.voltage))
    return _derivatives(drawn, np.array([point.voltage.real, point.voltage.imag, none, none]))


def _phasor(parts: Array) -> Array:
    real, imaginary = parts
    return real + 1j * imaginary


def _derivatives(function: Callable[[Array], Array], point: Array) -> Array:
    """[i, j, k] is the derivative of output i by input j, for each of the independent items k."""
    nudges = NUDGE * np.eye(len(point))[:, :, None]
    slopes = [(function(point + n) - function(point - n)) / (2 * NUDGE) for n in nudges]
    return np.stack(slopes, axis=1)


def _blocks(diagonals: Array) -> sparse.csr_array:
    return sparse.block_array(
        [[sparse.diags_array(d) for d in row] for row in diagonals], format="csr"
    )
