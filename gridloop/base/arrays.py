"""Arrays, and tables of records whose rows have named fields in NumPy and in the kernel alike.

A kind of record is declared as a class with annotations, which `records` turns into a layout.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar, get_type_hints, overload

import numpy as np
from numpy.typing import ArrayLike

Array = np.ndarray
Index = Annotated[int, "unsigned"]  # the kernel then need not test it for counting from the end
NUMBERS: dict[object, str] = {float: "f8", int: "i8", complex: "c16", Index: "u8", np.uint64: "u8"}

Row = TypeVar("Row")

if TYPE_CHECKING:

    class Records(Generic[Row]):
        """A record array: `table[i]` is a row, and `table.name` is a column."""

        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator[Row]: ...
        @overload
        def __getitem__(self, index: int) -> Row: ...
        @overload
        def __getitem__(self, index: slice) -> "Records[Row]": ...
        def __getitem__(self, index: int | slice) -> "Row | Records[Row]": ...
        def __setitem__(self, index: int, row: Row) -> None: ...
        def __getattr__(self, name: str) -> Array: ...
        def __setattr__(self, name: str, column: ArrayLike) -> None: ...
        def copy(self) -> "Records[Row]": ...
        def tolist(self) -> list[tuple[Any, ...]]: ...

else:

    class Records:
        def __class_getitem__(cls, row):
            return np.recarray


def layout(row: type) -> np.dtype:
    """The NumPy type of a record with the annotated fields of this class."""
    fields = get_type_hints(row, include_extras=True).items()
    if hidden := [name for name, _ in fields if hasattr(np.recarray, name)]:
        raise TypeError(f"NumPy's own attributes would hide {row.__name__}'s fields {hidden}")
    return np.dtype([(name, NUMBERS.get(kind) or layout(kind)) for name, kind in fields], True)


def records(row: type[Row], count: int, **columns: ArrayLike | Records[Any]) -> Records[Row]:
    """`count` rows of zeros, but for the given columns."""
    table: Any = np.zeros(count, layout(row)).view(np.recarray)
    for name, values in columns.items():
        table[name] = values
    return table


def from_rows(row: type[Row], rows: list[Row]) -> Records[Row]:
    """A table of these named tuples."""
    table: Any = np.array(rows, layout(row)).view(np.recarray)
    return table


def as_array(table: Records[Any]) -> Array:
    """The same memory as a plain array, which is quicker to index."""
    return np.asarray(table)


def first_where(flags: Array) -> int | None:
    """The first index at which a flag is set."""
    return int(flags.argmax()) if flags.any() else None


def by_column(equation: Callable[..., Any]) -> Callable[..., Any]:
    """An equation that is declared for one row, to be given whole columns."""
    return equation
