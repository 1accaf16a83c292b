"""The highest loading that any branch has had, without a pass over all of them at each step.

Voltages barely move from the centre of inertia's frame. So only the branches are watched that could
pass the highest loading while every voltage stays within REACH of where it was when they were
chosen. That saves a twentieth of a step, and gives the same figure.
"""

import math
from typing import NamedTuple

from gridloop.base.arrays import Array, Records
from gridloop.base.jit import compiled, seldom
from gridloop.emulator.kernel.branches import Branch, current_at_start
from gridloop.emulator.kernel.network import squared

REACH = 2e-3


class RatedBranch:
    """`highest` is the square of the most that has entered it while it was watched."""

    branch: Branch
    rating: float
    highest: float


class Loading(NamedTuple):
    """The first `watching[0]` of `watched` were chosen at the voltages `chosen_at`.

    The choice counts on open branches too, so it outlasts any switching.
    """

    branches: Records[RatedBranch]
    closed: Array
    chosen_at: Array
    watched: Array
    watching: Array


@compiled
def measure_loading(loading: Loading, voltage: Array) -> None:
    strayed = 0
    for bus in range(len(voltage)):
        strayed += squared(voltage[bus] - loading.chosen_at[bus]) > REACH**2
    if strayed:
        choose(loading, voltage)
    for k in range(loading.watching[0]):
        note(loading.branches[loading.watched[k]], loading.closed, voltage)


@compiled
def note(rated: RatedBranch, closed: Array, voltage: Array) -> None:
    if closed[rated.branch.index]:
        current = current_at_start(rated.branch, voltage)
        rated.highest = max(rated.highest, squared(current) * squared(voltage[rated.branch.start]))


@compiled
@seldom
def choose(loading: Loading, voltage: Array) -> None:
    record = 0.0
    for rated in loading.branches:
        note(rated, loading.closed, voltage)
        record = max(record, math.sqrt(rated.highest) / rated.rating)
    count = 0
    for k, rated in enumerate(loading.branches):
        branch = rated.branch
        current = size(current_at_start(branch, voltage))
        most_current = current + (size(branch.own) + size(branch.mutual)) * REACH
        if most_current * (size(voltage[branch.start]) + REACH) >= record * rated.rating:
            loading.watched[count], count = k, count + 1
    loading.watching[0] = count
    for bus in range(len(voltage)):
        loading.chosen_at[bus] = voltage[bus]


@compiled
def size(z: complex) -> float:
    return math.sqrt(squared(z))
