"""How gridloop calls numba."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, typeof
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime a function cannot allocate, and counts no references to its arrays.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "nogil": True}
INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# A call copies seven words for each array in its named tuples, which is often more than its work.
MERGED: dict[str, Any] = OPTIONS | INNER | {"forceinline": True}
FINITE = {"nnan", "ninf", "nsz"}
SOURCES = (
    "base/*.py",
    "grid/loads.py",
    "devices/**/*.py",
    "laws/*.py",
    "controllers/ramps.py",
    "controllers/central.py",
    "emulator/kernel/*.py",
)


class ForgivingCache(FunctionCache):
    """numba's cache on disk, which is passed over where it is damaged or cannot be written."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # damage shows as nearly any error
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: F) -> F:
    """Compile a function that only other compiled functions call, and merge it into them.

    It gives the very bits that it gives in Python, which is why the modes agree exactly.
    """
    return cast(F, njit(function, fastmath=False, **MERGED))


def fast(function: F) -> F:
    """For the plant's arithmetic, never a test for NaN: terms such as 0 * x may be dropped.

    Nothing is reordered or fused. With full fast-math, a kernel that is freshly compiled and one
    from the cache round differently, and a resumed run would not equal an unbroken one.
    """
    return cast(F, njit(function, fastmath=FINITE, **MERGED))


def fast_apart(function: F) -> F:
    """A `fast` function that is not merged into its callers, being long or seldom called."""
    return cast(F, njit(function, fastmath=FINITE, **OPTIONS | INNER))


def compiled_apart(function: F) -> F:
    """The same for a `compiled` one."""
    return cast(F, njit(function, fastmath=False, **OPTIONS | INNER))


def inlined(function: F) -> F:
    """Compile a function as a part of its one caller, and never by itself.

    numba optimises a function anew with everything that it calls. So each level of calls above
    the detailed models would add seconds to the first run.
    """
    return cast(F, njit(function, inline="always", **OPTIONS | INNER))


def equation(function: F) -> F:
    """Leave a function as it is for NumPy, and let compiled code call it as a `fast` one."""
    return register_jitable(fastmath=FINITE, **MERGED)(function)


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk.

    numba notices a change only in the function's own file. The digest in the cached name
    covers the files of everything that it may call.
    """
    function.__qualname__ += f"_{_digest()}"
    dispatcher: Any = njit(function, fastmath=False, **OPTIONS)
    with suppress(RuntimeError):  # no folder can be written to, so it is compiled every time
        dispatcher._cache = ForgivingCache(function)
    return cast(F, dispatcher)


def bound(function: F, *examples: Any) -> F:
    """An entry, ready to run, for arguments of exactly the types of these.

    It skips numba's look at the types, which takes longer than a step of the plant.
    """
    return cast(Any, function).compile(tuple(map(typeof, examples)))


@cache
def _digest() -> str:
    package = Path(__file__).parents[1]
    files = sorted(path for pattern in SOURCES for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
