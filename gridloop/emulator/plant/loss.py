"""Which island a collapse has struck, and how."""

from collections.abc import Callable

import numpy as np

from gridloop.base.arrays import Array
from gridloop.emulator.kernel.collapse import Outcome
from gridloop.emulator.kernel.islands import MAIN
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.grid.network import Network

ITERATIONS, SETTLED_PU = 20, 1e-11


def unsolved_island(arrays: PlantArrays, iterate: Callable[[], object]) -> int:
    """Find where Newton's method is slowest to come to rest, as all islands are solved together."""
    if arrays.status[0].island_count == 1:
        return MAIN
    for port in arrays.fleet.ports:
        if not np.isfinite(arrays.fleet.stage[port.first : port.end]).all():
            return int(port.island)
    voltage, solved = arrays.voltage, arrays.voltage.copy()
    change = np.where(
        voltage == 0, 0, SETTLED_PU / (1 + abs(voltage))
    )  # or else the lowest voltage
    for _ in range(ITERATIONS):
        before = voltage.copy()
        iterate()
        if not SETTLED_PU < abs(voltage - before).max() < np.inf:
            break
        change = change / 4 + abs(voltage - before)
    voltage[:] = solved
    return int(arrays.island_of[change.argmax()])


def reason(
    outcome: Outcome, arrays: PlantArrays, network: Network, place: Array, is_in: Array
) -> str:
    """Word the collapse of the island that these buses are in."""
    buses, generators = network.buses.number, network.generators
    if outcome in (Outcome.SLIP, Outcome.OFF_NOMINAL):
        i = arrays.status[0].culprit
        how = "slipped a pole" if outcome == Outcome.SLIP else "is 10% off nominal frequency"
        return f"generator {generators.number[i]} at bus {buses[generators.bus[i]]} {how}"
    v = np.where(is_in, abs(arrays.voltage[place]), np.inf)
    is_low = outcome == Outcome.LOW_VOLTAGE
    how = "the voltage collapsed" if is_low else "the network has no solution"
    return f"{how}; the lowest voltage is {v.min():.2f} pu, at bus {buses[v.argmin()]}"
