"""The network's voltages, by Newton's method on the buses' currents, with a frozen Jacobian.

Buses are in pivot order. Angles are taken from the centre of inertia, where the voltages barely
move whatever the frequency, so that one Jacobian and one correction go a long way.
"""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.jit import compiled, compiled_apart, fast, fast_apart
from gridloop.devices.constants import Constants
from gridloop.devices.paper import stator
from gridloop.devices.unit import stator_current
from gridloop.emulator.kernel import lu
from gridloop.grid.loads import IMPEDANCE_BELOW_PU, current_admittance, power_admittance

TOLERANCE = 1e-4  # of the last correction, in pu; the error left is about SLOW times that, or less
SLOW = 0.01  # a correction above this fraction of the one before calls for a new Jacobian
KNEE = IMPEDANCE_BELOW_PU**2


class Terminal:
    """What the network sees of a machine. `rotor` is exp(j delta), and 0 once it is tripped."""

    bus: Index
    e_prime: float
    rotor: complex


class Stator:
    """The same of a machine on the detailed plant, with its impedances on the system base."""

    bus: Index
    emf: complex
    rotor: complex
    ra: float
    xd: float
    xq: float


class SensitiveLoad:
    """The parts of a bus's load that follow its voltage, each as the power that it draws at 1 pu.

    `nominal` is the active power that they stand for, at the voltage `v_0` and nominal frequency.
    """

    bus: Index
    v_0: float
    nominal: float
    current: complex
    impedance: complex


class NetworkArrays(NamedTuple):
    """The network with all that is connected to it.

    `value` has the entries of the admittance matrix, and `block` is each entry's place in
    `factors`. `slopes` has a block for each bus: the part of the Jacobian that is not admittance.
    `demand` is each bus's constant power. `sensitive` is empty where that is all.
    The machines are in `terminals` on the paper's plant, and in `stators` on the detailed one.
    """

    value: Array
    block: Array
    factors: lu.Factors
    slopes: Array
    machines: Records[Constants]
    terminals: Records[Terminal]
    stators: Records[Stator]
    demand: Array
    sensitive: Records[SensitiveLoad]
    currents: Array


@fast
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@fast
def sensitive_admittance(load: SensitiveLoad, voltage: complex) -> complex:
    return current_admittance(load.current, voltage) + np.conj(load.impedance)


@fast
def injected(s: Stator, emf: complex, voltage: complex) -> complex:
    to_rotor = complex(s.rotor.imag, s.rotor.real)
    return stator_current(s.ra, s.xd, s.xq, emf, voltage * to_rotor) * np.conj(to_rotor)


@fast_apart
def linearise(net: NetworkArrays, voltage: Array, as_impedances: bool) -> None:
    """Factorise the Jacobian. `as_impedances` leaves out how each load's admittance varies."""
    blocks = net.slopes
    blocks.fill(0.0)
    for bus in range(len(voltage)):
        v = voltage[bus]
        y = power_admittance(net.demand[bus], v)
        if as_impedances or squared(v) < KNEE:
            lu.add(blocks, bus, y, 1j * y)
        else:
            slope = -y * v / np.conj(v)  # the current varies with the conjugate voltage alone
            lu.add(blocks, bus, slope, -1j * slope)
    for load in net.sensitive:
        v = voltage[load.bus]
        y = sensitive_admittance(load, v)
        lu.add(blocks, load.bus, y, 1j * y)
        if not as_impedances and squared(v) >= KNEE:
            half = current_admittance(load.current, v) / 2  # a constant current only turns
            slope = half * v / np.conj(v)
            lu.add(blocks, load.bus, -half - slope, 1j * (slope - half))
    for i in range(len(net.terminals)):
        m, t = net.machines[i], net.terminals[i]
        lu.add(blocks, t.bus, -stator(m, 0.0, t.rotor, 1 + 0j)[0], -stator(m, 0.0, t.rotor, 1j)[0])
    for s in net.stators:
        lu.add(blocks, s.bus, -injected(s, 0j, 1 + 0j), -injected(s, 0j, 1j))

    jacobian = net.factors.blocks
    jacobian.fill(0.0)
    for bus in range(len(voltage)):
        lu.put(jacobian, bus, lu.get(blocks, bus))
    for e in range(len(net.value)):
        lu.add(jacobian, net.block[e], net.value[e], 1j * net.value[e])
    lu.factorise(net.factors)


@fast_apart
def newton_step(net: NetworkArrays, voltage: Array) -> float:
    """Correct the voltages once. Returns the square of the largest change.

    With J = Y + slopes, the step v + J⁻¹ (i(v) - Y v) is J⁻¹ (i(v) + slopes v), which needs no Y v.
    """
    currents = net.currents
    for bus in range(len(voltage)):
        v = voltage[bus]
        currents[bus] = (
            lu.times(lu.get(net.slopes, bus), v) - power_admittance(net.demand[bus], v) * v
        )
    for load in net.sensitive:
        currents[load.bus] -= sensitive_admittance(load, voltage[load.bus]) * voltage[load.bus]
    for i in range(len(net.terminals)):
        t = net.terminals[i]
        currents[t.bus] += stator(net.machines[i], t.e_prime, t.rotor, voltage[t.bus])[0]
    for s in net.stators:
        currents[s.bus] += injected(s, s.emf, voltage[s.bus])
    lu.substitute(net.factors, currents)
    largest = 0.0
    for bus in range(len(voltage)):
        largest = max(largest, squared(currents[bus] - voltage[bus]))
        voltage[bus] = currents[bus]
    return largest


@compiled
def correct(net: NetworkArrays, voltage: Array) -> float:
    """The largest change that one step makes, or NaN. A NaN anywhere reaches every bus."""
    largest = newton_step(net, voltage)
    return np.sqrt(largest) if np.isfinite(voltage[0]) else np.nan


@compiled
def converge(net: NetworkArrays, voltage: Array) -> bool:
    """Solve from nearby voltages."""
    before = 1.0
    for _ in range(15):
        change = correct(net, voltage)
        if not change <= SLOW * before:
            linearise(net, voltage, False)
        if change < TOLERANCE:
            return True
        before = change
    return False


@compiled_apart
def recover(net: NetworkArrays, voltage: Array, previous: Array) -> bool:
    """Search afresh. Where there is no solution, the last one is put back."""
    found = search(net, voltage)
    source, copy = (voltage, previous) if found else (previous, voltage)
    for bus in range(len(source)):
        copy[bus] = source[bus]
    return found


@compiled
def search(net: NetworkArrays, voltage: Array) -> bool:
    """Solve from afar, for the solution with the highest voltages.

    Loads are taken as the impedances that they were in the round before, starting from 1 pu.
    """
    voltage.fill(1.0)
    for _ in range(1000):
        linearise(net, voltage, True)
        if not correct(net, voltage) > TOLERANCE:
            break
    linearise(net, voltage, False)
    return converge(net, voltage)
