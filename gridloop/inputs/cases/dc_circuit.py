"""The steady state of a DC link's own circuit, in kV, kA, MW and ohms."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array

GROUND = 0
LEAST_OHMS = 1e-6
MOST_ROUNDS = 200


class Terminal(NamedTuple):
    """A converter that drives its current out of the DC bus `plus`, and back into `minus`.

    It holds its voltage `kv`, or else feeds the circuit with a current `ka` or a power `mw`.
    """

    plus: int
    minus: int
    kv: float | None = None
    ka: float = 0.0
    mw: float = 0.0


class Resistor(NamedTuple):
    start: int
    end: int
    ohms: float


def terminal_powers(terminals: list[Terminal], resistors: list[Resistor]) -> Array | None:
    """Find the power that each converter feeds in, or None where the circuit has no solution."""
    ends = [(t.plus, t.minus) for t in terminals] + [(r.start, r.end) for r in resistors]
    buses = np.setdiff1d(ends, [GROUND])
    incidence = np.array([1.0 * (buses == one) - (buses == other) for one, other in ends])
    across, lines = incidence[: len(terminals)], incidence[len(terminals) :]
    holds = np.array([t.kv is not None for t in terminals])
    set_kv = [t.kv for t in terminals if t.kv is not None]
    set_ka, set_mw = np.array([(t.ka, t.mw) for t in terminals]).T
    conductance = np.array([1 / max(r.ohms, LEAST_OHMS) for r in resistors])
    # The unknowns are the buses' voltages, and the currents of the converters that hold theirs.
    matrix = np.block(
        [
            [lines.T * conductance @ lines, -across[holds].T],
            [across[holds], np.zeros((len(set_kv), len(set_kv)))],
        ]
    )
    kv = np.full(len(terminals), max(set_kv, default=0.0))
    for _ in range(MOST_ROUNDS):
        if not kv.min() > 0:
            return None
        ka = set_ka + set_mw / kv
        try:
            solution = np.linalg.solve(matrix, np.concatenate([across.T @ ka, set_kv]))
        except np.linalg.LinAlgError:
            return None
        ka[holds] = solution[len(buses) :]
        kv, before = across @ solution[: len(buses)], kv
        if np.allclose(kv, before, rtol=1e-9, atol=0):
            return np.where(set_mw, set_mw, kv * ka)
    return None
