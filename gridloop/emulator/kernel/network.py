"""The network's voltages, by Newton's method on current mismatches with a frozen Jacobian.

Buses are in pivot order. Angles are taken from the centre of inertia, where the voltages barely
move whatever the frequency, so that one Jacobian and one correction go a long way.
"""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records
from gridloop.emulator.kernel import lu
from gridloop.grid import equations
from gridloop.jit import compiled, fast

stator = fast(equations.stator)
load_admittance = fast(equations.load_admittance)

TOLERANCE = 1e-4  # of the last correction, in pu; the error left is about SLOW times that, or less
SLOW = 0.01  # a correction above this fraction of the one before calls for a new Jacobian
KNEE = equations.IMPEDANCE_BELOW_PU**2

# What the network sees of a machine. `rotor` is exp(j delta), and 0 once the machine is tripped.
TERMINAL = np.dtype([("bus", "u8"), ("e_prime", "f8"), ("rotor", "c16")])


class Circuit(NamedTuple):
    """The admittance matrix as `row`, `column` and `value`. `block` is the place in `factors`."""

    row: Array
    column: Array
    value: Array
    block: Array
    factors: lu.Factors
    machines: Records
    terminals: Records
    demand: Array
    mismatch: Array


@fast
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@fast
def linearise(circuit: Circuit, voltage: Array, as_impedances: bool) -> None:
    """Factorise the Jacobian. `as_impedances` leaves out how each load's admittance varies."""
    blocks = circuit.factors.blocks
    blocks.fill(0.0)
    for e in range(len(circuit.value)):
        lu.add(blocks, circuit.block[e], circuit.value[e], 1j * circuit.value[e])
    for bus in range(len(voltage)):
        v = voltage[bus]
        y = load_admittance(circuit.demand[bus], v)
        if as_impedances or squared(v) < KNEE:
            lu.add(blocks, bus, y, 1j * y)
        else:
            slope = -y * v / np.conj(v)  # the current varies with the conjugate voltage alone
            lu.add(blocks, bus, slope, -1j * slope)
    for i in range(len(circuit.terminals)):
        m, t = circuit.machines[i], circuit.terminals[i]
        lu.add(blocks, t.bus, -stator(m, 0.0, t.rotor, 1 + 0j)[0], -stator(m, 0.0, t.rotor, 1j)[0])
    lu.factorise(circuit.factors)


@fast
def newton_step(circuit: Circuit, voltage: Array) -> float:
    """Correct the voltages once. Returns the square of the largest change."""
    mismatch = circuit.mismatch
    for bus in range(len(voltage)):
        mismatch[bus] = -load_admittance(circuit.demand[bus], voltage[bus]) * voltage[bus]
    for i in range(len(circuit.terminals)):
        t = circuit.terminals[i]
        mismatch[t.bus] += stator(circuit.machines[i], t.e_prime, t.rotor, voltage[t.bus])[0]
    for e in range(len(circuit.value)):
        mismatch[circuit.row[e]] -= circuit.value[e] * voltage[circuit.column[e]]
    lu.substitute(circuit.factors, mismatch)
    largest = 0.0
    for bus in range(len(voltage)):
        voltage[bus] += mismatch[bus]
        largest = max(largest, squared(mismatch[bus]))
    return largest


@compiled
def correct(circuit: Circuit, voltage: Array) -> float:
    """The largest change that one step makes, or NaN. A NaN anywhere reaches every bus."""
    largest = newton_step(circuit, voltage)
    return np.sqrt(largest) if np.isfinite(voltage[0]) else np.nan


@compiled
def converge(circuit: Circuit, voltage: Array) -> bool:
    """Solve from nearby voltages."""
    before = 1.0
    for _ in range(15):
        change = correct(circuit, voltage)
        if not change <= SLOW * before:
            linearise(circuit, voltage, False)
        if change < TOLERANCE:
            return True
        before = change
    return False


@compiled
def search(circuit: Circuit, voltage: Array) -> bool:
    """Solve from afar, for the solution with the highest voltages.

    Loads are taken as the impedances that they were in the round before, starting from 1 pu.
    """
    voltage.fill(1.0)
    for _ in range(1000):
        linearise(circuit, voltage, True)
        if not correct(circuit, voltage) > TOLERANCE:
            break
    linearise(circuit, voltage, False)
    return converge(circuit, voltage)
