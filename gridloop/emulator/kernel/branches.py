"""A branch as the kernel sees it from its start."""

import numpy as np

from gridloop.base.arrays import Array, Index
from gridloop.base.jit import compiled

OPPOSED = -0.985  # the cosine of 170 degrees


class Branch:
    """The network's branch `index`, with its ends in the kernel's order."""

    own: complex
    mutual: complex
    start: Index
    end: Index
    index: Index


@compiled
def current_at_start(branch: Branch, voltage: Array) -> complex:
    return branch.own * voltage[branch.start] + branch.mutual * voltage[branch.end]


@compiled
def has_opposed_ends(branch: Branch, voltage: Array) -> bool:
    """Whether its voltages are about half a turn apart, beyond any phase shift of its own."""
    across = -branch.own * voltage[branch.start] * np.conj(branch.mutual * voltage[branch.end])
    return across.real < OPPOSED * abs(across)
