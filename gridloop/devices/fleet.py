"""Devices at rest, laid out as the arrays that their compiled groups work on."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gridloop.base.arrays import Array, from_rows, layout, records
from gridloop.base.jit import call_from_python
from gridloop.base.quantities import SetPoint
from gridloop.devices.blocks import FREE
from gridloop.devices.calls import (
    COMMAND,
    EXPOSE,
    INJECT,
    MEET,
    MOVE,
    REPORT,
    SENSE,
    Call,
    Cohort,
    Fleet,
    Member,
    Span,
)
from gridloop.devices.device import Resting
from gridloop.devices.group import group_of, jobs_of
from gridloop.devices.model import Model
from gridloop.devices.port import Port, Remote


class Layout:
    """The states `x` of all devices in their order, with each one's device and name in `names`."""

    def __init__(
        self, ratings: Sequence[float], restings: Sequence[Resting], omega_0: float
    ) -> None:
        parameters: list[float] = []
        x: list[float] = []
        self.names: list[tuple[int, str]] = []
        members: dict[Model, list[tuple[int, int, int]]] = {}
        self.first_parameter: list[int] = []
        for i, resting in enumerate(restings):
            self.first_parameter.append(len(parameters))
            for slot in resting.slots:
                members.setdefault(slot.model, []).append((i, len(parameters), len(x)))
                parameters += slot.parameters
                x += slot.states
                self.names += [(i, name) for name in slot.names]
        self.parameters, self.x = np.array(parameters, float), np.array(x, float)
        in_turn = sorted(members, key=lambda model: model.turn)
        self.members = {model: np.array(members[model], layout(Member)) for model in in_turn}
        self.ratings, self.restings = np.array(ratings), restings
        self.omega_0 = omega_0
        self.counts = np.bincount([i for i, _ in self.names])
        self.first = np.cumsum(self.counts) - self.counts

    def fleet(self, buses: Array, substeps: Array) -> Fleet:
        """Make a fleet that rests at these buses. It compiles the groups that it needs."""
        rest = from_rows(SetPoint, [resting.set_point for resting in self.restings])
        ports = records(Port, len(rest), bus=buses, on=1, rating=self.ratings, omega_0=self.omega_0)
        ports.first, ports.end = self.first, self.first + self.counts
        ports.has_speed = [resting.has_speed for resting in self.restings]
        ports.e_command = ports.e_set = rest.e_fd
        ports.p_command = ports.p_set = ports.p_m = rest.torque / self.ratings
        ports.v_set, ports.e_prime_set = rest.v, rest.e_prime
        ports.available, ports.charge = FREE, np.nan
        ports.field_min, ports.field_max = -FREE, FREE
        ports.authority = ports.authority_origin = ports.authority_target = 1
        ports.remote = np.array([resting.remote for resting in self.restings], layout(Remote))
        fleet = self.running(ports, self.x, substeps)
        run(fleet, fleet.jobs[EXPOSE])
        ports.torque = rest.torque  # which may follow from a terminal that is not yet solved
        return fleet

    def running(
        self, ports: Any, x: Array, substeps: Array, parameters: Array | None = None
    ) -> Fleet:
        """Make the fleet of the devices that are on at these ports. The others stand still."""
        on, calls = ports.on > 0, _Calls(self.members)
        jobs = [calls.add([job], on) for job in (COMMAND, EXPOSE, INJECT, MEET)]
        jobs.append(calls.add([REPORT], np.ones_like(on)))
        cohorts, devices = [], list[int]()
        for count in np.unique(substeps[on]):
            chosen, first = on & (substeps == count), len(devices)
            devices += np.flatnonzero(chosen).tolist()
            cohorts.append((calls.add([SENSE, MOVE], chosen), first, len(devices), count))
        return Fleet(
            ports=ports,
            parameters=self.parameters if parameters is None else parameters,
            members=_table(Member, np.concatenate(calls.members)),
            calls=_table(Call, calls.rows),
            jobs=_table(Span, jobs),
            cohorts=_table(Cohort, cohorts),
            devices=np.array(devices, np.uint64),
            stage=x.copy(),
            rate=np.zeros(len(self.x)),
            low=np.full(len(self.x), -FREE),
            high=np.full(len(self.x), FREE),
        )


class _Calls:
    """Gathers calls, and the members that each is for."""

    def __init__(self, groups: dict[Model, Array]) -> None:
        self.groups, self.count = groups, 0
        self.rows: list[tuple[int, int, int, int]] = []
        self.members: list[Array] = []

    def add(self, jobs: Iterable[int], chosen: Array) -> tuple[int, int]:
        """Add the calls that do these jobs for the chosen devices, and return their span."""
        first = len(self.rows)
        for job in jobs:
            # A rotor moves after the other parts of its machine, and shows its flux before them.
            for model in reversed(self.groups) if job == EXPOSE else self.groups:
                members = self.groups[model][chosen[self.groups[model]["port"]]]
                if len(members) and job in jobs_of(model):
                    end = self.count + len(members)
                    self.rows.append((group_of(model), job, self.count, end))
                    self.members.append(members)
                    self.count = end
        return first, len(self.rows)


def _table(row: type, rows: Any) -> Any:
    return np.array(rows, layout(row)).view(np.recarray)


def run(fleet: Fleet, span: Span, *network: Array) -> None:
    """Do from Python what `perform` does, at the `stage`. `network` is the voltage and currents."""
    tables: Any = fleet.members, fleet.ports, fleet.parameters, fleet.stage
    addresses = [array.ctypes.data for array in (*tables, fleet.rate, fleet.low, fleet.high)]
    addresses += [array.ctypes.data for array in network] or [0, 0]
    for address, *job in fleet.calls[span.first : span.end].tolist():
        call_from_python(address, *job, *addresses)
