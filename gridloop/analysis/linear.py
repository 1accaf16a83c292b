"""The plant linearised at rest.

The derivatives are central differences of the plant's own equations, so no equation is repeated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridloop.base.arrays import Array, Records, by_column
from gridloop.base.quantities import Command, MachineState, SetPoint
from gridloop.devices.constants import Constants
from gridloop.devices.paper import rates, stator
from gridloop.grid.loads import LoadModel, current_admittance, power_admittance, split_load
from gridloop.grid.network import Network

NUDGE = 1e-5
SIGNALS = "delta", "w", "e_prime", "torque", "p", "v"
PAPER_STATES = "angle", "speed", "field flux", "torque"

# The arguments of one machine's equations, and their results.
STATE, COMMAND, TERMINAL = slice(0, 4), slice(4, 6), slice(6, 8)
RATES, RATES_AND_SIGNALS, CURRENT = slice(0, 4), slice(0, 10), slice(10, 12)
# The arguments of one bus's load.
VOLTAGE, STEP, SPEED = slice(0, 2), 2, 3


@dataclass(frozen=True)
class OperatingPoint:
    """A solved dispatch: each bus's voltage, load and renewables; each unit's power and rest."""

    voltage: Array
    power: Array
    load: Array
    renewables: Array
    rest: Records[SetPoint]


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

    def rows_of(self, signal: str) -> slice:
        """Where one of the SIGNALS is in y."""
        count, k = len(self.f) // len(SIGNALS), SIGNALS.index(signal)
        return slice(k * count, (k + 1) * count)


def has_infinite_bus(states: list[tuple[int, str]]) -> bool:
    """Whether some machine has a flux, but no angle that moves."""
    names = [name for _, name in states]
    return names.count("angle") < names.count("field flux")


class UnitSlopes(NamedTuple):
    """The units' derivatives, before the network ties their terminals together.

    Their results are the rates and then the SIGNALS. Terminals and currents are the real parts of
    all, and then the imaginary ones. `speed` is the centre of inertia's, by each state.
    """

    by_state: sparse.csr_array
    by_terminal: sparse.csr_array
    by_command: sparse.csr_array
    current_by_state: sparse.csr_array
    current_by_terminal: sparse.csr_array
    speed: Array
    states: list[tuple[int, str]]


class SparsePlant(NamedTuple):
    """The units and the network that ties them together, which is not yet eliminated.

    With V the real and then the imaginary parts of the buses' voltages, and w the centre of
    inertia's speed, `jacobian` V = `injected` x - `drawn_by_speed` w - `drawn_by_step` rho.
    `by_voltage` is what V adds to the units' rates and signals.
    """

    units: UnitSlopes
    jacobian: sparse.csc_array
    injected: sparse.csr_array
    drawn_by_speed: Array
    drawn_by_step: Array
    by_voltage: sparse.csr_array


def with_network(
    network: Network, own: UnitSlopes, loads: LoadModel, point: OperatingPoint
) -> SparsePlant:
    drawn = _load_derivatives(loads, point, network.buses.converters)
    at_bus = network.generator_incidence()
    scatter = sparse.block_diag([at_bus, at_bus])

    y = network.admittance()
    jacobian = sparse.block_array([[y.real, -y.imag], [y.imag, y.real]])
    jacobian += diagonal_blocks(drawn[:, VOLTAGE])
    jacobian -= scatter @ own.current_by_terminal @ scatter.T
    return SparsePlant(
        units=own,
        jacobian=sparse.csc_array(jacobian),
        injected=sparse.csr_array(scatter @ own.current_by_state),
        drawn_by_speed=drawn[:, SPEED].ravel(),
        drawn_by_step=drawn[:, STEP].ravel(),
        by_voltage=sparse.csr_array(own.by_terminal @ scatter.T),
    )


def linearise(plant: SparsePlant) -> Linear:
    """The dense plant that is left when the network is eliminated."""
    own, states = plant.units, len(plant.units.states)
    # The current that each state, and then rho, injects at fixed voltages.
    injected = plant.injected.toarray() - np.outer(plant.drawn_by_speed, own.speed)
    voltages = splu(plant.jacobian).solve(np.column_stack([injected, -plant.drawn_by_step]))

    total = plant.by_voltage @ voltages
    total[:, :-1] += own.by_state.toarray()
    (a, c), (e, f) = np.split(total[:, :-1], [states]), np.split(total[:, -1], [states])
    real, imaginary = np.split(voltages, 2)
    return Linear(a, own.by_command.toarray(), c, e, f, own.states, real + 1j * imaginary)


def paper_slopes(m: Records[Constants], rest: Records[SetPoint], terminal: Array) -> UnitSlopes:
    """Of the paper's units. `m` must be free of limits."""
    own, none = _machine_derivatives(m, rest, terminal), np.zeros(len(m))
    return UnitSlopes(
        by_state=diagonal_blocks(own[RATES_AND_SIGNALS, STATE]),
        by_terminal=diagonal_blocks(own[RATES_AND_SIGNALS, TERMINAL]),
        by_command=diagonal_blocks(own[RATES, COMMAND]),
        current_by_state=diagonal_blocks(own[CURRENT, STATE]),
        current_by_terminal=diagonal_blocks(own[CURRENT, TERMINAL]),
        speed=np.concatenate([none, m.m / m.m.sum(), none, none]),
        states=[(i, name) for name in PAPER_STATES for i in range(len(m))],
    )


def _machine_derivatives(m: Records[Constants], rest: Records[SetPoint], terminal: Array) -> Array:
    def machine(z: Array) -> Array:
        x, u = MachineState(*z[STATE]), Command(*z[COMMAND])
        v = _phasor(z[TERMINAL])
        current, i_d = by_column(stator)(m, x.e_prime, np.exp(1j * x.delta), v)
        p = (v * current.conj()).real
        slopes = by_column(rates)(m, x, u, p, i_d)
        return np.array([*slopes, *x, p, abs(v), current.real, current.imag])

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


def diagonal_blocks(diagonals: Array) -> sparse.csr_array:
    """A matrix whose block (i, j) has the diagonal `diagonals[i, j]`."""
    return sparse.block_array(
        [[sparse.diags_array(d) for d in row] for row in diagonals], format="csr"
    )
