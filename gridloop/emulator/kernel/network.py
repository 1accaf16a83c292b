"""The network's voltages, by Newton's method on the buses' currents, with a frozen Jacobian.

Buses are in pivot order. Angles are taken from each island's centre of inertia, where the voltages
barely move whatever the frequency, so that one Jacobian and one correction go a long way.
"""

import math
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.intrinsics import as_float, as_integer
from gridloop.base.jit import apart, compiled, equation, seldom
from gridloop.devices.calls import INJECT, Fleet, perform
from gridloop.emulator.kernel import lu
from gridloop.grid.loads import IMPEDANCE_BELOW_PU, current_admittance, power_admittance

TOLERANCE = 1e-4  # of the last correction, in pu; the error left is about SLOW times that, or less
SLOW = 0.01  # a correction above this fraction of the one before calls for a new Jacobian
NUDGE = 2.0**-24
KNEE = IMPEDANCE_BELOW_PU**2
FAR_PU = 1024.0  # over so many per unit of voltage, a current that has a limit has no slope
STEADYING = 8.0, 64.0  # admittances on a device's own rating, for `relax` to try in turn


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
    """The network with its loads.

    `value` has the entries of the admittance matrix, and `block` is each entry's place in
    `factors`. `slopes` has a block for each bus: the part of the Jacobian that is not admittance.
    `demand` is each bus's constant power. `sensitive` is empty where that is all.
    `currents` and the two rows of `nudged` are working space.
    """

    value: Array
    block: Array
    factors: lu.Factors
    slopes: Array
    demand: Array
    sensitive: Records[SensitiveLoad]
    currents: Array
    nudged: Array


@equation
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@equation
def fill(phasors: Array, value: complex) -> None:
    for bus in range(len(phasors)):
        phasors[bus] = value


@equation
def sensitive_admittance(load: SensitiveLoad, voltage: complex) -> complex:
    return current_admittance(load.current, voltage) + np.conj(load.impedance)


@compiled
def inject(fleet: Fleet, voltage: Array, currents: Array) -> None:
    """Fill in the current that the devices give each bus at these voltages."""
    fill(currents, 0j)
    perform(fleet, fleet.jobs[INJECT], fleet.stage, voltage, currents)


@equation
def put_device_slopes(
    net: NetworkArrays, fleet: Fleet, voltage: Array, as_impedances: bool, least: float
) -> None:
    """Begin `slopes` with the devices', by differences. Their currents depend on one bus each.

    `as_impedances` takes the difference from zero up to the voltage's size, or to `least`.
    """
    nudged, nudged_currents = net.nudged[0], net.nudged[1]
    for bus in range(len(voltage)):
        nudged[bus] = 0j if as_impedances else voltage[bus]
    inject(fleet, nudged, net.currents)
    for axis in range(2):
        for bus in range(len(voltage)):
            reach = nudge(voltage[bus], as_impedances, least)
            step = complex(0.0, reach) if axis else complex(reach, 0.0)
            nudged[bus] = step if as_impedances else voltage[bus] + step
        inject(fleet, nudged, nudged_currents)
        for bus in range(len(voltage)):
            fall, reach = (
                net.currents[bus] - nudged_currents[bus],
                nudge(voltage[bus], as_impedances, least),
            )
            net.slopes[bus, 2 * axis] = fall.real / reach
            net.slopes[bus, 2 * axis + 1] = fall.imag / reach


@equation
def nudge(voltage: complex, as_impedances: bool, least: float) -> float:
    return max(math.sqrt(squared(voltage)), least) if as_impedances else NUDGE


@equation
@seldom
def linearise(
    net: NetworkArrays, fleet: Fleet, voltage: Array, as_impedances: bool, steadying: float
) -> None:
    """Factorise the Jacobian. `as_impedances` leaves out how each load's admittance varies.

    With `steadying`, each device has its slope from afar, and a reactor of that admittance.
    """
    blocks = net.slopes
    put_device_slopes(net, fleet, voltage, as_impedances, FAR_PU if steadying else 0.1)
    if steadying:
        for port in fleet.ports:
            y = complex(0.0, -steadying * port.rating * port.on)
            lu.add(blocks, port.bus, y, 1j * y)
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

    jacobian = net.factors.blocks
    for at in range(len(jacobian)):
        lu.put(jacobian, at, (0.0, 0.0, 0.0, 0.0))
    for bus in range(len(voltage)):
        lu.put(jacobian, bus, lu.get(blocks, bus))
    for e in range(len(net.value)):
        lu.add(jacobian, net.block[e], net.value[e], 1j * net.value[e])
    lu.factorise(net.factors)


@equation
def newton_step(net: NetworkArrays, fleet: Fleet, voltage: Array) -> float:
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
    perform(fleet, fleet.jobs[INJECT], fleet.stage, voltage, currents)
    lu.substitute(net.factors, currents)
    largest = 0
    for bus in range(len(voltage)):
        largest = max(largest, as_integer(squared(currents[bus] - voltage[bus])))
        voltage[bus] = currents[bus]
    return as_float(largest)


@compiled
@apart
def correct(net: NetworkArrays, fleet: Fleet, voltage: Array) -> float:
    """The largest change that one step makes, or NaN. A NaN anywhere reaches every bus."""
    largest = newton_step(net, fleet, voltage)
    return np.sqrt(largest) if np.isfinite(voltage[0]) else np.nan


@compiled
def converge(net: NetworkArrays, fleet: Fleet, voltage: Array) -> bool:
    """Solve from nearby voltages."""
    before = 1.0
    for _ in range(15):
        change = correct(net, fleet, voltage)
        if not change <= SLOW * before:
            linearise(net, fleet, voltage, False, 0.0)
        if change < TOLERANCE:
            return True
        before = change
    return False


@compiled
@seldom
def recover(net: NetworkArrays, fleet: Fleet, voltage: Array, previous: Array) -> bool:
    """Search afresh. Where there is no solution, the last one is put back."""
    found = search(net, fleet, voltage) or relax(net, fleet, voltage)
    source, copy = (voltage, previous) if found else (previous, voltage)
    for bus in range(len(source)):
        copy[bus] = source[bus]
    return found


@compiled
@seldom
def search(net: NetworkArrays, fleet: Fleet, voltage: Array) -> bool:
    """Solve from afar, for the solution with the highest voltages.

    Loads are taken as the impedances that they were in the round before, starting from 1 pu.
    """
    fill(voltage, 1 + 0j)
    for _ in range(1000):
        linearise(net, fleet, voltage, True, 0.0)
        if not correct(net, fleet, voltage) > TOLERANCE:
            break
    linearise(net, fleet, voltage, False, 0.0)
    return converge(net, fleet, voltage)


@compiled
@seldom
def relax(net: NetworkArrays, fleet: Fleet, voltage: Array) -> bool:
    """Solve from afar in short steps, which the corners of a limited current cannot throw off."""
    if devices_are_linear(net, fleet):
        return False
    for steadying in STEADYING:
        fill(voltage, 1 + 0j)
        for _ in range(2000):
            linearise(net, fleet, voltage, True, steadying)
            if correct(net, fleet, voltage) * steadying < SLOW * TOLERANCE:
                linearise(net, fleet, voltage, False, 0.0)
                return True
    return False


@compiled
def devices_are_linear(net: NetworkArrays, fleet: Fleet) -> bool:
    """Whether each bus's current is linear in its voltage, as that of machines is."""
    trial, bend = net.nudged[0], net.nudged[1]
    fill(bend, 0j)
    for v, weight in (0.0, 1.0), (FAR_PU, -2.0), (2 * FAR_PU, 1.0):
        fill(trial, complex(v, 0.0))
        inject(fleet, trial, net.currents)
        for bus in range(len(bend)):
            bend[bus] += weight * net.currents[bus]
    largest = 0.0
    for bus in range(len(bend)):
        largest = max(largest, squared(bend[bus]))
    return largest < TOLERANCE**2
