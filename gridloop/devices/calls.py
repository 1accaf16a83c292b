"""The plant's devices as arrays, and the calls by which the kernel runs their groups."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.intrinsics import call_at
from gridloop.base.jit import compiled
from gridloop.devices.port import Port

# The jobs of a group, which `Hooks` describes. INJECT and MEET both ask for its `current`.
COMMAND, EXPOSE, INJECT, MEET, REPORT, SENSE, MOVE = range(7)


class Member:
    """One part in its group: its device's port, and where its parameters and states begin."""

    port: Index
    parameters: Index
    states: Index


class Call:
    """A job for the group at this address, on the members from `first` up to `end`."""

    address: np.uint64
    job: int
    first: int
    end: int


class Span:
    """The calls from `first` up to `end`."""

    first: Index
    end: Index


class Cohort:
    """The running devices that divide a step into equally many `substeps`.

    They are the `devices` from `first` up to `end`, and the calls of `moving` give their rates.
    """

    moving: Span
    first: Index
    end: Index
    substeps: int


class Fleet(NamedTuple):
    """All devices. `jobs` has the calls of each job up to REPORT, for the whole plant.

    `stage` has the states that the network sees: the plant's own, or those of a stage of its step.
    `rate`, `low` and `high` are each state's derivative and limits, as they were last worked out.
    """

    ports: Records[Port]
    parameters: Array
    members: Records[Member]
    calls: Records[Call]
    jobs: Records[Span]
    cohorts: Records[Cohort]
    devices: Array
    stage: Array
    rate: Array
    low: Array
    high: Array


@compiled
def perform(fleet: Fleet, span: Span, x: Array, voltage: Array, currents: Array) -> None:
    """Make some calls, at the states `x` and these voltages. INJECT adds to the `currents`."""
    for k in range(span.first, span.end):
        call = fleet.calls[k]
        tables = fleet.members, fleet.ports, fleet.parameters, x
        results = fleet.rate, fleet.low, fleet.high, voltage, currents
        call_at(call.address, (call.job, call.first, call.end) + tables + results)  # noqa: RUF005
