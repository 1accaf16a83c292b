"""A digest of a function together with everything that compiling it would take in."""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = "builtins", "cmath", "llvmlite", "math", "numba", "numpy"


def fingerprint(function: object) -> str:
    """Digest the code and the constants that a function reaches, as they are in memory.

    A hash of its file would miss a helper in another module, or a constant that is computed.
    """
    return hashlib.sha256("\n".join(_words(function, (), set())).encode()).hexdigest()[:16]


def _words(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Describe a value. `names` are those that the code which reached it may look up in it."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in LIBRARIES and (value, names) not in seen:
            seen.add((value, names))
            yield from _looked_up(vars(value), names, seen)
    elif isinstance(function := _python_function(value), FunctionType):
        yield function.__qualname__
        if (function.__module__ or "").partition(".")[0] not in LIBRARIES and function not in seen:
            seen.add(function)
            yield from _of_function(function, seen)
    elif isinstance(value, type):
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        yield f"{value.__qualname__} {fields}"
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple):
        yield from _words(type(value), names, seen)
        for item in value:
            yield from _words(item, names, seen)
    else:
        yield repr(value)


def _python_function(value: Any) -> Any:
    """Unwrap one of numba's compiled functions or intrinsics."""
    return getattr(value, "py_func", None) or getattr(value, "_defn", None) or value


def _of_function(function: FunctionType, seen: set[object]) -> Iterator[str]:
    codes = list(_nested(function.__code__))
    names = tuple(name for code in codes for name in code.co_names)
    for code in codes:
        constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
        yield f"{code.co_code.hex()} {code.co_names} {constants}"
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _words((enclosed, function.__defaults__), names, seen)
    yield from _looked_up(function.__globals__, names, seen)


def _looked_up(space: dict[str, Any], names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    for name in dict.fromkeys(names):
        if name in space:
            yield from _words(space[name], names, seen)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
