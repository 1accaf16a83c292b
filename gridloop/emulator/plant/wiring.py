"""The network as its breakers, taps and faults have left it, and the kernel's copies of it."""

from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array, as_array
from gridloop.devices.remote import show_admittances
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.meter import Meter
from gridloop.emulator.plant.assembly import entries, metered
from gridloop.emulator.plant.taps import Taps
from gridloop.grid.dc_links import without_dark_links
from gridloop.grid.faults import with_faults
from gridloop.grid.network import Network
from gridloop.inputs.scenario.events import Fault


class Wiring:
    """`closed` and `on` are the plant's own arrays of breakers. The `faults` are on now.

    `network` is up to date after `take_up`, and at all times in its breakers.
    """

    def __init__(
        self, network: Network, place: Array, closed: Array, on: Array, taps: Taps
    ) -> None:
        self.first = self.network = network.switched(closed, on)
        self.place, self.order, self.taps = place, np.argsort(place), taps
        self.faults: list[Fault] = []
        self.fault_shunt = np.zeros(network.size, complex)

    def take_up(self, arrays: PlantArrays, meter: Meter) -> None:
        """Work out the network, and give its branches to all in the kernel that meters them."""
        before, network = self.network.branches, self.first.regulated(self.taps.moved)
        along: dict[int, list[tuple[float, complex]]] = {}
        self.fault_shunt[:], count = 0, 0
        for fault in self.faults:
            if fault.bus is not None:
                self.fault_shunt[network.bus_index(fault.bus)] += fault.admittance
                count += 1
            else:
                branch, share = self._along(fault)
                along.setdefault(branch, []).append((share, fault.admittance))
                count += network.branches.closed[branch]
        if along:
            network = replace(network, branches=with_faults(network.branches, along))
        self.network, arrays.status.faults = network, count
        if network.branches is not before:
            rated, ties = as_array(meter.loading.branches), as_array(meter.areas.ties)
            for table in as_array(arrays.branches), rated["branch"], ties["branch"]:
                table[:] = metered(network, self.place, table["index"])
            meter.loading.chosen_at[:] = np.inf  # so that the next step chooses anew
            show_admittances(arrays.fleet.ports, network, self.place)

    def _along(self, fault: Fault) -> tuple[int, float]:
        """Find a fault's branch, and its share of the way from that one's own start."""
        assert fault.from_bus is not None and fault.to_bus is not None
        network = self.first
        branch = network.branches_between(fault.from_bus, fault.to_bus)[(fault.circuit or 1) - 1]
        is_from_start = network.branches.start[branch] == network.bus_index(fault.from_bus)
        return int(branch), fault.share if is_from_start else 1 - fault.share

    def show(self, arrays: PlantArrays, dark: Array) -> None:
        """Give the kernel the admittances and the DC links' powers."""
        network, is_dark = self.network, dark[self.order]
        row, column, value = entries(network.admittance(), self.place)
        diagonal = row == column
        value[diagonal] += self.fault_shunt[self.order][row[diagonal]]
        # A dark bus is joined to nothing but the ground, so that its voltage is exactly zero.
        arrays.net.value[:] = np.where(is_dark[row], diagonal, value)
        arrays.voltage[is_dark] = 0
        taken = ~dark * without_dark_links(network).buses.converters
        arrays.converters.power = taken[self.order][arrays.converters.bus]
