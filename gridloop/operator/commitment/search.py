"""The search for a plan that meets all wishes, or else as many as can be met, at the least cost."""

from collections.abc import Callable

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import RunError
from gridloop.operator.program import NEGLIGIBLE, Program, Solution

ROUNDS = 6

# Adds the branch limits that a solution comes within this share of, and says if there were any.
Watcher = Callable[[Solution, float], bool]


def search(program: Program, on: Array, watch: Watcher = lambda *_: False) -> Solution:
    """Make the unknowns `on` whole numbers. Branch limits are added as solutions break them."""
    relaxed = _found(program.solve())
    for _ in range(ROUNDS):
        if not watch(relaxed, 0.9):
            break
        relaxed = _found(program.solve())
    program.make_whole(on)
    best = relaxed
    for _ in range(ROUNDS):
        best = _cheapest(program, on, best, is_whole=best is not relaxed)
        if not watch(best, 1 + 1e-4):
            break
    return best


def _cheapest(program: Program, on: Array, last: Solution, is_whole: bool) -> Solution:
    """Insist on the wishes that the `last` solution met, and if that fails, on none.

    The price of a missed wish would drown all other costs in the gap. So a second search then
    takes those shortfalls as given.
    """
    x = np.append(last.x, np.zeros(program.count - len(last.x)))
    for allowed in np.where(x > NEGLIGIBLE, np.inf, 0), np.full(len(x), np.inf):
        for wish in program.wishes:
            program.bound(wish.shortfall, 0.0, allowed[wish.shortfall])
            program.charge(wish.shortfall, wish.price)
        if is_whole:
            program.suggest(on, x[on].round())
        if best := program.search():
            break
    best = _found(best)
    if all(best.x[wish.shortfall].max(initial=0) <= NEGLIGIBLE for wish in program.wishes):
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
