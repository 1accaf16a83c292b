"""The method of Broyden, Fletcher, Goldfarb and Shanno, for a cost that is infinite in places.

SciPy's line searches fail where a trial step leaves the stable gains. This one backs off.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gridloop.base.arrays import Array

LONGEST_STEP, SHORTEST_STEP = 1.0, 1e-5
PATIENCE, WORTH = 15, 0.003  # it ends when so many steps have gained less than this

Cost = Callable[[Array], tuple[float, Array]]


def descend(cost: Cost, x: Array, evaluations: int) -> Iterator[Array]:
    """Give each better point, for as long as the cost falls and the `evaluations` last."""
    value, gradient = cost(x)
    inverse, values = None, [value]
    while np.isfinite(value) and gradient.any():
        if inverse is None:
            step = -gradient / abs(gradient).max() * LONGEST_STEP / 2
        else:
            step = -inverse @ gradient
            step *= min(1, LONGEST_STEP / abs(step).max())
        while True:
            if (evaluations := evaluations - 1) < 0 or abs(step).max() < SHORTEST_STEP:
                return
            new_value, new_gradient = cost(x + step)
            if new_value <= value + 1e-4 * gradient @ step:
                break
            step *= 0.3
        inverse = _updated(inverse, step, new_gradient - gradient)
        x, value, gradient = x + step, new_value, new_gradient
        yield x
        values.append(value)
        if len(values) > PATIENCE and values[-1 - PATIENCE] - value < WORTH:
            return


def _updated(inverse: Array | None, step: Array, change: Array) -> Array | None:
    """Bring the estimate of the Hessian's inverse up to date, unless the cost curved downwards."""
    if (curvature := step @ change) <= 1e-12:
        return inverse
    if inverse is None:
        inverse = np.eye(len(step)) * (step @ step) / curvature
    moved = inverse @ change
    inverse = inverse - (np.outer(step, moved) + np.outer(moved, step)) / curvature
    return inverse + np.outer(step, step) * (1 + change @ moved / curvature) / curvature
