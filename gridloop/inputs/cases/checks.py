"""What is impossible in a case, whatever its format."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator

from gridloop.errors import InputError
from gridloop.grid.costs import PIECEWISE, POLYNOMIAL
from gridloop.inputs import limits
from gridloop.inputs.cases.elements import Elements

MOST_OF_A_KIND = 10

Problems = Iterator[tuple[str, str]]


def check(label: str, case: Elements) -> None:
    """Raises InputError, with the place of each element that is wrong."""
    if len(case.buses) > limits.BUSES:
        raise InputError(f"{label}: {len(case.buses)} buses are over the limit of {limits.BUSES}")
    if not 0 < case.base_mva < math.inf:
        raise InputError(f"{label}: the MVA base must be positive, not {case.base_mva:g}")
    seen: Counter[str] = Counter()
    problems = []
    for place, cause in _elements(case):
        seen[cause] += 1
        if seen[cause] <= MOST_OF_A_KIND:
            problems.append(f"{label}: {place}: {cause}")
    if problems:
        raise InputError(*problems)


def _finite(*values: complex) -> bool:
    return all(map(cmath.isfinite, values))


def _elements(case: Elements) -> Problems:
    numbers: set[int] = set()
    for bus in case.buses:
        if bus.number in numbers:
            yield bus.place, "its number is used twice"
        if not _finite(bus.load, bus.shunt, bus.v, bus.angle_deg):
            yield bus.place, "a value is not finite"
        numbers.add(bus.number)
    for g in case.generators:
        if not _finite(g.power, g.v_set) or any(
            map(math.isnan, (g.p_min, g.p_max, g.q_min, g.q_max))
        ):
            yield g.place, "a value is not finite"
        if g.bus not in numbers:
            yield g.place, "its bus does not exist"
        if g.on and g.v_set <= 0:
            yield g.place, "its voltage set point is not positive"
        if g.on and g.p_min > g.p_max:
            yield g.place, "Pmin is above Pmax"
    for b in case.branches:
        if not _finite(b.impedance, b.start_shunt, b.end_shunt, b.ratio, b.shift_deg):
            yield b.place, "a value is not finite"
        if not {b.start, b.end} <= numbers:
            yield b.place, "one of its buses does not exist"
        if not b.impedance:
            yield b.place, "its impedance is zero"
    for converter in case.converters:
        if converter.bus not in numbers:
            yield converter.place, "one of its buses does not exist"
        if not _finite(converter.power):
            yield converter.place, "a value is not finite"


def cost_problem(row: list[float]) -> str | None:
    """Say what is wrong with a row of MATPOWER's gencost, if anything is."""
    if len(row) < 4 or row[0] not in (PIECEWISE, POLYNOMIAL):
        return "it must have at least 4 columns, and its model must be 1 or 2"
    model, _, _, count, *values = row
    needed = 2 * count if model == PIECEWISE else count
    if not (0 <= needed <= len(values) and _finite(*values[: int(needed)])):
        return "it does not have as many numbers as it says"
    return None
