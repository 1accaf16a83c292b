"""The network as its breakers and faults have left it, and the kernel's copies of it."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.plant.assembly import entries
from gridloop.grid.dc_links import without_dark_links
from gridloop.grid.network import Network


class Wiring:
    """`closed` and `on` are the plant's own arrays of breakers."""

    def __init__(self, network: Network, place: Array, closed: Array, on: Array) -> None:
        self.first, self.place, self.closed, self.on = network, place, closed, on
        self.order = np.argsort(place)
        self.fault_shunt = np.zeros(network.size, complex)

    @property
    def network(self) -> Network:
        return self.first.switched(self.closed, self.on)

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
