"""The search for a plan that meets all wishes, or else as many as can be met, at the least cost."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import RunError
from gridloop.operator.program import NEGLIGIBLE, Program, Solution

ROUNDS = 6
WITHIN = 1 + 1e-4
AROUND_H = 5  # the span about each doubtful hour of a unit that a quick search looks at

# Adds the branch limits that a solution comes within this share of, and says if there were any.
Watcher = Callable[[Solution, float], bool]


class Found(NamedTuple):
    """The best solution, and by what share it may be dearer than the optimum."""

    solution: Solution
    gap: float


def search(program: Program, on: Array, watch: Watcher = lambda *_: False) -> Found:
    """Make the unknowns `on` whole numbers. Branch limits are added as solutions break them."""
    relaxed = _found(program.solve())
    for _ in range(ROUNDS):
        if not watch(relaxed, 0.9):
            break
        relaxed = _found(program.solve())
    program.make_whole(on)
    best = _near(program, on, relaxed, watch)
    if best and not _misses(program, best) and best.gap_to(relaxed.cost) <= program.gap:
        return Found(best, best.gap_to(relaxed.cost))
    for _ in range(ROUNDS):
        best = _cheapest(program, on, best or relaxed, is_whole=best is not None)
        if not watch(best, WITHIN):
            break
    assert best
    return Found(best, best.gap_to(best.bound))


def _near(program: Program, on: Array, relaxed: Solution, watch: Watcher) -> Solution | None:
    """Search only the hours that the relaxed solution leaves in doubt, which takes seconds."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d  # which is slow to import

    x, (low, high) = relaxed.x[on], program.bounds_of(on)
    is_off = maximum_filter1d(x, AROUND_H, axis=1) < NEGLIGIBLE
    is_on = minimum_filter1d(x, AROUND_H, axis=1) > 1 - NEGLIGIBLE
    program.bound(on, np.where(is_on, 1.0, low), np.where(is_off, 0.0, high))
    for _ in range(ROUNDS):
        _insist(program, _padded(program, relaxed) > NEGLIGIBLE)
        best = program.search(program.gap / 4)
        if not (best and watch(best, WITHIN)):
            break
    program.bound(on, low, high)
    return best


def _padded(program: Program, solution: Solution) -> Array:
    return np.append(solution.x, np.zeros(program.count - len(solution.x)))


def _insist(program: Program, may_miss: Array) -> None:
    for wish in program.wishes:
        program.bound(wish.shortfall, 0.0, np.where(may_miss[wish.shortfall], np.inf, 0))
        program.charge(wish.shortfall, wish.price)


def _misses(program: Program, solution: Solution) -> bool:
    x = _padded(program, solution)
    return any(x[wish.shortfall].max(initial=0) > NEGLIGIBLE for wish in program.wishes)


def _cheapest(program: Program, on: Array, last: Solution, is_whole: bool) -> Solution:
    """Insist on the wishes that the `last` solution met, and if that fails, on none.

    The price of a missed wish would drown all other costs in the gap. So a second search then
    takes those shortfalls as given.
    """
    x = _padded(program, last)
    for may_miss in x > NEGLIGIBLE, np.ones(len(x), bool):
        _insist(program, may_miss)
        if is_whole:
            program.suggest(on, x[on].round())
        if best := program.search():
            break
    best = _found(best)
    if not _misses(program, best):
        return best
    for wish in program.wishes:
        program.bound(wish.shortfall, 0.0, np.maximum(best.x[wish.shortfall], 0))
        program.charge(wish.shortfall, 0.0)
    program.suggest(np.arange(program.count, dtype=np.int32), best.x)
    return program.search() or best


def _found(solution: Solution | None) -> Solution:
    if solution is None:
        raise RunError(
            "HiGHS found no plan, although every constraint but the units' own may yield"
        )
    return solution
