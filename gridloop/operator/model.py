"""What the operator knows before the run, which a deployment stores in its folder."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.packing import unpack
from gridloop.controllers.baselines import CentralDesign
from gridloop.controllers.sharing import AgcDesign
from gridloop.devices.constants import Constants
from gridloop.devices.equipment import Equipment
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.scenario import schema
from gridloop.operator.dispatch import Policy

FORMAT = 2


@dataclass(frozen=True)
class OperatorModel:
    """All that the operator may know. The actual load, the noise and the events are not in it."""

    settings: schema.OperatorSettings
    policy: Policy
    network: Network
    machines: Records[Constants]
    load: Series
    renewables: Series
    first: Flow
    first_losses: float
    central: CentralDesign
    equipment: list[Equipment] = field(default_factory=list)  # the detailed plant's machines
    agc: AgcDesign | None = None
    agc_keys: schema.AgcKeys = field(default_factory=schema.AgcKeys)
    dispatcher_saved: bytes = b""  # by a user's dispatcher, after the first dispatch
    format: int = FORMAT

    def forecast(self, period: int) -> tuple[Array, Array]:
        """The mean load and renewable power at each bus that is expected over a period."""
        span_s = period * self.settings.period_s, (period + 1) * self.settings.period_s
        return self.load.mean(*span_s), self.renewables.mean(*span_s)


def unpack_model(data: bytes) -> OperatorModel:
    """The model in an operator's folder, in any format. Raises ValueError for other data."""
    return unpack(data, OperatorModel, _upgrade)


def _upgrade(stored: dict[str, Any]) -> None:
    version = stored.get("format", 1)
    if version > FORMAT:
        raise ValueError(f"format {version} needs a newer gridloop")
    if version == 1:
        gain, bias, (_, memory), *_ = stored["central"]
        stored["central"] = {"gain": gain, "bias": bias, "memory": float(memory)}
        branches = stored["network"]["branches"]
        endless = np.full(len(branches["start"]), np.inf)
        branches |= {"angle_min": -endless, "angle_max": endless}
        buses = stored["network"]["buses"]
        buses["converters"] = np.zeros_like(buses["load"])
        buses["area"] = np.ones_like(buses["number"])
