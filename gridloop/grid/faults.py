"""A branch with faults along it, as the one pi section that is equal to it from its ends."""

from dataclasses import replace

import numpy as np

from gridloop.grid.network import Branches


def with_faults(branches: Branches, faults: dict[int, list[tuple[float, complex]]]) -> Branches:
    """`faults` has, by branch, each one's share of the way from the start, and its admittance.

    Each piece between two faults is a pi section with its share of the impedance and the charging.
    """
    impedance, at_start, at_end = (
        values.copy() for values in (branches.impedance, branches.start_shunt, branches.end_shunt)
    )
    for i, on_branch in faults.items():
        # What only one end has is a reactor or a magnetising branch, and stays there.
        charging = 1j * max(min(at_start[i].imag, at_end[i].imag), 0)
        chain, reached = np.eye(2, dtype=complex), 0.0
        for position, admittance in [*sorted(on_branch, key=lambda fault: fault[0]), (1.0, 0j)]:
            share, reached = position - reached, position
            half = [[1, 0], [share * charging, 1]]
            chain = chain @ half @ [[1, share * impedance[i]], [0, 1]] @ half
            chain = chain @ [[1, 0], [admittance, 1]]
        (a, b), (_, d) = chain
        impedance[i] = b
        at_start[i] += (d - 1) / b - charging
        at_end[i] += (a - 1) / b - charging
    return replace(branches, impedance=impedance, start_shunt=at_start, end_shunt=at_end)
