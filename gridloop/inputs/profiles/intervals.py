"""How long each row of a profile lasts, told from the spacing of the rows."""

import numpy as np

from gridloop.base.arrays import Array

FEW_ROWS = 12  # so few uneven rows are the corners of a curve
SHORTEST_STRETCH = 3  # so many equal spacings in a row are a resolution, and not gaps


def usual_step(times_s: Array) -> float:
    """The spacing of most rows, or 0 where they are not evenly spaced."""
    steps = np.round(np.diff(np.unique(times_s)), 2)
    values, counts = np.unique(steps, return_counts=True)
    if len(steps) > 2 and 2 * counts.max() > len(steps):
        return float(values[counts.argmax()])
    return 0.0


def is_regular(times_s: Array) -> bool:
    """Whether the rows have a resolution, or several in turn."""
    return bool(_regular(np.unique(times_s)).any())


def _regular(unique_s: Array) -> Array:
    """Whether each spacing is one of the file's resolutions, or shorter than them all."""
    spacing = np.round(np.diff(unique_s), 2)
    stretch = np.cumsum(np.diff(spacing, prepend=np.nan) != 0)
    regular = np.bincount(stretch)[stretch] >= SHORTEST_STRETCH
    finest_s = usual_step(unique_s) or min(spacing[regular], default=0)
    return regular | (spacing <= finest_s)


def lengths(times_s: Array, ends: bool = False) -> Array:
    """The length of the interval that starts at each time, or with `ends` that ends there.

    The resolution may change within a file. A row before a gap lasts as long as the rows before it.
    """
    if ends:
        return lengths(-times_s)
    unique_s, which = np.unique(times_s, return_inverse=True)
    spacing, regular = np.round(np.diff(unique_s), 2), _regular(unique_s)
    if not len(spacing):
        return np.zeros(len(times_s))
    if regular.any():
        last_regular = np.maximum.accumulate(np.where(regular, np.arange(len(spacing)), 0))
        spacing = np.minimum(spacing, spacing[np.maximum(last_regular, regular.argmax())])
    return np.append(spacing, spacing[-1])[which]
