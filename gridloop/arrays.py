"""The array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

Array = np.ndarray

# A record array, or one row of it. Fields are attributes in NumPy and in numba alike.
Records = Any


def records(count: int, layout: DTypeLike, **columns: Any) -> Records:
    """`count` rows of zeros, but for the given columns."""
    table = np.zeros(count, layout).view(np.recarray)
    for name, values in columns.items():
        table[name] = values
    return table


def fields(floats: str = "", integers: str = "", unsigned: str = "") -> np.dtype:
    """The layout of a record, from the names of its fields."""
    kinds = (floats, "f8"), (integers, "i8"), (unsigned, "u8")
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)
