"""What the operator knows before the run, which a deployment stores in its folder."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec import Struct

from gridloop.base.packing import unpack
from gridloop.controllers.baselines import CentralDesign
from gridloop.controllers.sharing import AgcDesign
from gridloop.devices.catalogue import AnyDevice
from gridloop.devices.constants import Constants
from gridloop.grid.flow.powerflow import Flow
from gridloop.inputs.scenario import schema
from gridloop.inputs.scenario.origin import Origin
from gridloop.inputs.scenario.plugins import catalogue_with
from gridloop.operator.knowledge import Knowledge, Moment, Standing

FORMAT = 3


@dataclass(frozen=True, kw_only=True)
class OperatorModel(Knowledge):
    """All that the operator may know. The actual load, the noise and the events are not in it.

    The `first` flow served the `first_moment`, and left the `first_standing`.
    """

    devices: list[AnyDevice]
    first: Flow
    first_losses: float
    first_moment: Moment | None = None
    first_standing: Standing | None = None
    central: CentralDesign
    agc: AgcDesign | None = None
    agc_keys: schema.AgcKeys = field(default_factory=schema.AgcKeys)
    dispatcher_saved: bytes = b""  # by a user's dispatcher, after the first dispatch
    plugins: list[str] = field(default_factory=list)  # the scenario's grid.plugins
    format: int = FORMAT


class Plugins(Struct):
    """The part of a model that says how to read the rest."""

    plugins: list[str] = []


def unpack_model(data: bytes, origin: Origin) -> OperatorModel:
    """The model in an operator's folder, in any format. Raises ValueError for other data."""
    catalogue = catalogue_with(unpack(data, Plugins).plugins, origin)
    return unpack(data, OperatorModel, _upgrade, catalogue.restored)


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
    if version <= 2:
        stored["devices"] = [*map(_detailed, stored.get("equipment", ()))] or _papers(stored)


def _papers(stored: dict[str, Any]) -> list[dict[str, Any]]:
    """Make devices of a table of the paper's units. Their set points need only the reactances."""
    table, unused = stored["machines"], dict.fromkeys(Constants._fields, 0.0)
    rows = (dict(zip(table.dtype.names, row, strict=True)) for row in table.tolist())
    values = (unused | {name: row[name] for name in ("xd", "xq", "xd_prime")} for row in rows)
    parts = ({"model": "paper", "values": constants, "label": ""} for constants in values)
    return [{"type": "SingleDevice", "rating": 1.0, "part": part} for part in parts]


def _detailed(unit: dict[str, Any]) -> dict[str, Any]:
    if unit["machine"]["model"] != "inverter":
        return unit | {"type": "SynchronousMachine"}
    part = unit["machine"] | {"model": "injection"}
    return {"type": "SingleDevice", "rating": unit["rating"], "part": part}
