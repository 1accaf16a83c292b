"""Derivatives by central differences, so that no equation has to be written twice."""

from collections.abc import Callable

import numpy as np

from gridloop.base.arrays import Array


def slopes(function: Callable[[Array], Array], point: Array, nudge: float) -> Array:
    """Differentiate a function at a point. Entry [i, j] is that of output i by input j.

    A further axis of `point` counts items that do not depend on each other, and is kept.
    """
    nudges = nudge * np.eye(len(point)).reshape(len(point), -1, *[1] * (point.ndim - 1))
    changes = [function(point + step) - function(point - step) for step in nudges]
    return np.stack(changes, axis=1) / (2 * nudge)
