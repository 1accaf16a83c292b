"""What a device measures away from its terminal: two other buses, and the flow in a branch.

Where it has no such measurement, or the bus is dark or the branch open, its own terminal serves.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from msgspec import Struct

from gridloop.base.arrays import Array, Records, as_array
from gridloop.base.jit import equation
from gridloop.devices.port import NOWHERE, Port, Remote
from gridloop.grid.network import Network

PROBES = "plant", "electrical", "start", "end"  # the voltages in a Remote, each with its `_bus`


@dataclass(frozen=True)
class Surroundings:
    """A network as it is switched, with each bus's voltage as its power flow has `solved` it."""

    network: Network
    solved: Array

    @cached_property
    def voltage(self) -> Array:
        """The bus voltages, with zeros at the dark buses as in a run."""
        return self.solved * self.network.energised()

    @cached_property
    def admittances(self) -> tuple[Array, Array, Array, Array]:
        return self.network.branches.admittances()


class Watch(Struct, frozen=True):
    """Where a device measures, by indices into the network.

    The flow is that into the `branch` at its start, or with `at_end` at its end.
    """

    plant_bus: int = NOWHERE
    electrical_bus: int = NOWHERE
    branch: int = NOWHERE
    at_end: bool = False

    def at_rest(self, around: Surroundings | None, rating: float) -> Remote:
        if around is None or self == Watch():
            return Remote()
        start = end = NOWHERE
        remote, branches, k = Remote(), around.network.branches, self.branch
        if k != NOWHERE:
            start, end = int(branches.start[k]), int(branches.end[k])
            own, own_end, mutual, mutual_end = (complex(y[k]) for y in around.admittances)
            if self.at_end:
                start, end, own, mutual = end, start, own_end, mutual_end
            is_closed = int(branches.closed[k])
            remote = Remote(branch=k, is_closed=is_closed, own=own / rating, mutual=mutual / rating)
        found: dict[str, Any] = {}
        for name, bus in zip(
            PROBES, (self.plant_bus, self.electrical_bus, start, end), strict=True
        ):
            if bus != NOWHERE:
                found |= {f"{name}_bus": bus, name: complex(around.voltage[bus])}
        return remote._replace(**found)


@equation
def read_probes(remote: Remote, voltage: Array) -> None:
    """Take up the network's voltages. A device on a stiff bus keeps those of its rest."""
    if not remote.is_wired:
        return
    if remote.plant_bus != NOWHERE:
        remote.plant = voltage[remote.plant_bus]  # type: ignore[misc]
    if remote.electrical_bus != NOWHERE:
        remote.electrical = voltage[remote.electrical_bus]  # type: ignore[misc]
    if remote.branch != NOWHERE:
        remote.start = voltage[remote.start_bus]  # type: ignore[misc]
        remote.end = voltage[remote.end_bus]  # type: ignore[misc]


@equation
def voltage_of(bus: int, probe: complex, frame: complex, terminal: complex) -> complex:
    """Give a probe's voltage in the device's frame. That of a dark bus is exactly zero."""
    return terminal if bus == NOWHERE or probe == 0 else probe * frame


@equation
def has_branch(remote: Remote) -> bool:
    return remote.is_closed != 0 and remote.start != 0


@equation
def flow_of(
    remote: Remote, frame: complex, voltage: complex, current: complex
) -> tuple[complex, complex]:
    """Give the monitored power, and its current in the device's frame."""
    if has_branch(remote):
        voltage = remote.start * frame
        current = (remote.own * remote.start + remote.mutual * remote.end) * frame
    return voltage * current.conjugate(), current


def remotes_of(ports: Records[Port]) -> Array:
    return as_array(ports)["remote"]


def wire_probes(ports: Records[Port], place: Array) -> None:
    """Let the devices measure a network whose buses stand at these places."""
    remotes = remotes_of(ports)
    remotes["is_wired"] = 1
    for name in PROBES:
        buses = remotes[f"{name}_bus"]
        buses[:] = [bus if bus == NOWHERE else place[bus] for bus in buses]


def show_breakers(ports: Records[Port], closed: Array) -> None:
    """Tell the devices which of their branches are closed."""
    remotes = remotes_of(ports)
    watching = remotes["branch"] != NOWHERE
    remotes["is_closed"][watching] = closed[remotes["branch"][watching]]


def show_admittances(ports: Records[Port], network: Network, place: Array) -> None:
    """Give the devices their branches anew, after a tap or a fault has changed some."""
    remotes, b = remotes_of(ports), network.branches
    own, own_end, mutual, mutual_end = b.admittances()
    for i in np.flatnonzero(remotes["branch"] != NOWHERE).tolist():
        k = remotes["branch"][i]
        at_end = remotes["start_bus"][i] != place[b.start[k]]
        remotes["own"][i] = (own_end if at_end else own)[k] / ports[i].rating
        remotes["mutual"][i] = (mutual_end if at_end else mutual)[k] / ports[i].rating
