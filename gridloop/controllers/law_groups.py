"""The generators under one law as a compiled group, which the kernel calls at each sample."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types

from gridloop.base.arrays import Array, Records, records
from gridloop.base.intrinsics import call_at, row_at
from gridloop.base.jit import addressed, compiled, pointer_to
from gridloop.base.quantities import Command, LocalGain, Measurement, Ramp, SetPoint
from gridloop.laws.law import Law


class LawGroup:
    """The law at this address, for the `members` from `first` up to `end`."""

    address: np.uint64
    first: int
    end: int


class Laws(NamedTuple):
    """Every generator's law, with its gains and a row of `states`."""

    groups: Records[LawGroup]
    members: Array
    gains: Records[LocalGain]
    states: Array


def laid_out(laws: Sequence[Law], gains: Records[LocalGain]) -> Laws:
    """Group each generator's law, with its states at zero."""
    distinct = list(dict.fromkeys(laws))
    group = np.array([distinct.index(law) for law in laws])
    counts, addresses = np.bincount(group), [_address(law) for law in distinct]
    ends = np.cumsum(counts)
    return Laws(
        groups=records(LawGroup, len(distinct), address=addresses, first=ends - counts, end=ends),
        members=np.argsort(group, kind="stable").astype(np.uint64),
        gains=gains,
        states=np.zeros((len(laws), max(len(law.states) for law in distinct))),
    )


@compiled
def apply_laws(
    laws: Laws,
    seen: Records[Measurement],
    references: Records[SetPoint],
    ramps: Records[Ramp],
    commands: Records[Command],
    sample_s: float,
) -> None:
    """Fill in every generator's command."""
    for group in laws.groups:
        whose = group.first, group.end, laws.members, laws.gains, laws.states, laws.states.shape[1]
        call_at(group.address, whose + (seen, references, ramps, commands, sample_s))  # noqa: RUF005


@cache
def _address(law: Law) -> int:
    command = compiled(law.command)

    def law_group(  # type: ignore[no-untyped-def]
        first, end, members, gains, states, width, seen, references, ramps, commands, sample_s
    ):
        for k in range(first, end):
            i = members[k]
            gain, x, ref = row_at(gains, i), row_at(seen, i), row_at(references, i)
            regulation, own_states = (
                row_at(ramps, i).regulation,
                row_at(states, i * np.uint64(width)),
            )
            row = row_at(commands, i)
            row.e_fd, row.t_r = command(gain, x, ref, regulation, own_states, sample_s)

    whose = types.int64, types.int64, types.CPointer(types.uint64), pointer_to(LocalGain)
    states = types.CPointer(types.float64), types.int64
    tables = map(pointer_to, (Measurement, SetPoint, Ramp, Command))
    return addressed(law_group, types.void(*whose, *states, *tables, types.float64), exact=True)
