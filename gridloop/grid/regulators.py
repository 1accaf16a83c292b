"""Tap changers and switched shunts, each as a table of what its positions do to the network."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gridloop.base.arrays import Array

Quantity = Literal["voltage", "reactive power", "active power"]
Moved = dict[int, int]  # by a regulator's place: how many steps it is from its first position

TYPICAL_HALF_BAND_PU = 0.01


def _no_rows() -> Array:
    return np.zeros((0, 0), complex)


@dataclass(frozen=True)
class Regulator:
    """Holds the voltage of `bus`, or the power from there into its `branches`, within a band.

    Without `low` and `high`, the band lies about the first voltage. A step up raises the quantity.
    `settings` has each position's ratio, degrees or susceptance, and `first` is the case's. A
    transformer has a row of factors on its branches' values for each, and a shunt a `shunt_bus`.
    """

    name: str
    quantity: Quantity
    bus: int
    settings: Array
    first: int
    low: float = math.nan
    high: float = math.nan
    shunt_bus: int | None = None
    branches: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    on_tap: Array = field(default_factory=_no_rows)
    on_impedance: Array = field(default_factory=_no_rows)
    on_start_shunt: Array = field(default_factory=_no_rows)

    def band(self, first_voltage: Array) -> tuple[float, float]:
        if not math.isnan(self.low):
            return self.low, self.high
        v = float(abs(first_voltage[self.bus]))
        return v - TYPICAL_HALF_BAND_PU, v + TYPICAL_HALF_BAND_PU

    def setting_words(self, position: int | np.integer, base_mva: float) -> str:
        setting = self.settings[position]
        if self.shunt_bus is not None:
            return f"{setting * base_mva:z.4g} Mvar"
        return f"{setting:z.4g} degrees" if self.quantity == "active power" else f"{setting:.5g} pu"
