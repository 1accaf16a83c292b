"""A linear or mixed-integer program that is written in whole arrays, and solved by HiGHS."""

import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from gridloop.base.arrays import Array
from gridloop.errors import RunError

SOLVE_TIMEOUT_S = 1800
MOST_NODES = 100  # a search stops on its gap or on this count, as a clock would not repeat
NEGLIGIBLE = 1e-6

Values = Array | float
Term = tuple[Values, Array]


class Solution(NamedTuple):
    """Each unknown's value, and the cost of them all. A search has proved that `bound` under it."""

    x: Array
    cost: float
    bound: float

    def gap_to(self, bound: float) -> float:
        return max(self.cost - bound, 0) / max(abs(self.cost), NEGLIGIBLE)


class Wish(NamedTuple):
    """Rows that may be missed. `shortfall` is the unknown that says by how much, for each row."""

    name: str
    shortfall: Array
    price: Array


class Program:
    """Minimises a cost. An array of unknowns is an array of their numbers.

    A term is a factor and some unknowns. Its last axes are those of its rows, and it is summed
    over any axes before them.
    """

    def __init__(self, gap: float = 0.0) -> None:
        self.highs: Any = highspy.Highs()
        self.wishes: list[Wish] = []
        self.count, self.gap = 0, gap
        options = {"output_flag": False, "threads": 1, "mip_max_nodes": MOST_NODES}
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def unknowns(
        self, shape: Any, low: Values = 0.0, high: Values = np.inf, cost: Values = 0.0
    ) -> Array:
        numbers = self.count + np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
        columns = (_flat(values, numbers) for values in (cost, low, high))
        self.highs.addCols(numbers.size, *columns, 0, [], [], [])
        self.count += numbers.size
        return numbers

    def require(
        self, shape: Any, terms: Iterable[Term], low: Values = -np.inf, high: Values = np.inf
    ) -> None:
        """Add rows that hold the sum of the terms within these bounds."""
        rows = np.arange(np.prod(shape)).reshape(shape)
        if not rows.size:
            return
        cells = [[part.ravel() for part in np.broadcast_arrays(*term, rows)] for term in terms]
        factor, column, row = map(np.concatenate, zip(*cells, strict=True))
        table = sparse.csr_array((factor.astype(float), (row, column)), (rows.size, self.count))
        table.eliminate_zeros()
        bounds = _flat(low, rows), _flat(high, rows)
        self.highs.addRows(
            rows.size, *bounds, table.nnz, table.indptr[:-1], table.indices, table.data
        )

    def wish(self, name: str, price: float, terms: Iterable[Term], least: Array) -> Array:
        """Ask that the terms add up to `least` or more, and pay that price for what they lack."""
        shortfall = self.unknowns(least.shape, cost=price)
        self.require(least.shape, [*terms, (1.0, shortfall)], low=least)
        self.wishes.append(Wish(name, shortfall, np.full(least.shape, price)))
        return shortfall

    def bound(self, unknowns: Array, low: Values, high: Values) -> None:
        bounds = _flat(low, unknowns), _flat(high, unknowns)
        self.highs.changeColsBounds(unknowns.size, unknowns.ravel(), *bounds)

    def charge(self, unknowns: Array, cost: Values) -> None:
        self.highs.changeColsCost(unknowns.size, unknowns.ravel(), _flat(cost, unknowns))

    def make_whole(self, unknowns: Array) -> None:
        kinds = np.full(unknowns.size, highspy.HighsVarType.kInteger)
        self.highs.changeColsIntegrality(unknowns.size, unknowns.ravel(), kinds)

    def bounds_of(self, unknowns: Array) -> tuple[Array, Array]:
        model = self.highs.getLp()
        return np.array(model.col_lower_)[unknowns], np.array(model.col_upper_)[unknowns]

    def suggest(self, unknowns: Array, values: Array) -> None:
        """Give the next search a part of a solution to begin from."""
        self.highs.setSolution(unknowns.size, unknowns.ravel(), _flat(values, unknowns))

    def solve(self) -> Solution | None:
        self.highs.run()
        return self._solution()

    def search(self, gap: float | None = None) -> Solution | None:
        """Solve a program that may take minutes, in a way that Ctrl-C can stop."""
        self.highs.setOptionValue("mip_rel_gap", self.gap if gap is None else gap)
        is_abandoned = threading.Event()

        def stop_if_abandoned(event: Any) -> None:
            event.interrupt(is_abandoned.is_set())

        self.highs.cbMipInterrupt.subscribe(stop_if_abandoned)
        worker = threading.Thread(target=self.highs.run, daemon=True)
        worker.start()
        try:
            worker.join(SOLVE_TIMEOUT_S)
        finally:
            is_abandoned.set()
        if worker.is_alive():
            raise RunError(
                f"the plan took over {SOLVE_TIMEOUT_S} s; widen operator.commitment.gap, or "
                "shorten its horizon_s"
            )
        self.highs.cbMipInterrupt.clear()
        return self._solution()

    def _solution(self) -> Solution | None:
        info = self.highs.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        x = np.array(self.highs.getSolution().col_value)
        return Solution(x, info.objective_function_value, info.mip_dual_bound)


def _flat(values: Values, like: Array) -> Array:
    return np.broadcast_to(values, like.shape).astype(float).ravel()
