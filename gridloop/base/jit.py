"""How gridloop calls numba."""

import ctypes
import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from weakref import WeakSet

from numba import from_dtype, njit, typeof, types
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc

from gridloop.base import routines
from gridloop.base.arrays import layout
from gridloop.base.fingerprint import fingerprint
from gridloop.base.intrinsics import RAISED
from gridloop.errors import RunError

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime a function cannot allocate, and counts no references to its arrays.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
FINITE = {"nnan", "ninf", "nsz"}
# The files that an `entry` may call into. Models and laws are `addressed`, and need not be here.
SOURCES = (
    "base/*.py",
    "grid/loads.py",
    "devices/port.py",
    "devices/calls.py",
    "laws/law.py",
    "laws/area_control.py",
    "controllers/ramps.py",
    "controllers/central.py",
    "controllers/law_groups.py",
    "emulator/kernel/*.py",
)
COMPILING = threading.Lock()
ROUTINES: WeakSet[Any] = WeakSet()
ADDRESSED: dict[str, Any] = {}  # keeps their machine code in memory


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


class NamedCache(ForgivingCache):
    """The cache of a function whose name alone says what it is made of."""

    def _index_key(self, sig: object, codegen: Any) -> object:
        return codegen.magic_tuple()


def _routine(function: F, fastmath: Any) -> F:
    if function not in ROUTINES:
        ROUTINES.add(function)
        # A function that is not `apart` is merged into its callers.
        attributes = getattr(function, "llvm_attributes", ("alwaysinline",))
        routines.register(function, OPTIONS | {"fastmath": fastmath}, attributes)
    return function


def compiled(function: F) -> F:
    """Let compiled code call a function, which stays as it is for Python.

    It gives the very bits that it gives in Python, which is why the modes agree exactly.
    """
    return _routine(function, False)


def equation(function: F) -> F:
    """The same for the plant's arithmetic, never a test for NaN: terms like 0 * x may be dropped.

    Nothing is reordered or fused. With full fast-math, a kernel that is freshly compiled and one
    from the cache round differently, and a resumed run would not equal an unbroken one.
    """
    return _routine(function, FINITE)


def apart(function: F) -> F:
    """Beneath `compiled` or `equation`, keep a long function out of its several callers."""
    cast(Any, function).llvm_attributes = ("noinline",)
    return function


def seldom(function: F) -> F:
    """Keep `apart` a function that most steps do without, and make it small to compile sooner."""
    cast(Any, function).llvm_attributes = "noinline", "optsize", "minsize"
    return function


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk.

    numba notices a change only in the function's own file. The digest in the cached name
    covers the files of everything that it may call.
    """
    function.__qualname__ += f"_{_digest()}"
    dispatcher: Any = njit(function, fastmath=False, nogil=True, **OPTIONS)
    with suppress(RuntimeError):  # no folder can be written to, so it is compiled every time
        dispatcher._cache = ForgivingCache(function)
    return cast(F, dispatcher)


def bound(function: F, *examples: Any) -> F:
    """An entry, ready to run, for arguments of exactly the types of these.

    It skips numba's look at the types, which takes longer than a step of the plant.
    """
    return cast(Any, function).compile(tuple(map(typeof, examples)))


def pointer_to(row: type) -> Any:
    """The type with which an `addressed` function takes a table of such records."""
    return types.CPointer(from_dtype(layout(row)))


def addressed(function: Callable[..., None], signature: Any, exact: bool = False) -> int:
    """Compile and cache a function by itself, and return its address for `call_at`.

    A caller that is handed the address as data need not be compiled anew for each such function.
    An `exact` one is like a `compiled` function, and any other like an `equation`.
    """
    name = f"{function.__name__}_{fingerprint((function, str(signature), _digest()))}"
    with COMPILING:
        if name not in ADDRESSED:
            function.__qualname__ = name
            options = OPTIONS | {"fastmath": not exact and FINITE}
            built: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
            with suppress(RuntimeError):
                built._cache = NamedCache(function)
            built.compile()
            ADDRESSED[name] = built
    # The C wrapper would copy all the arguments again, which is a twentieth of a step.
    built = ADDRESSED[name]
    return built._library.get_pointer_to_function(built.native_name.removeprefix("cfunc."))


def call_from_python(address: int, *arguments: int) -> None:
    """Do as `call_at` does, where each argument is an integer or an address."""
    outcome = (ctypes.c_void_p * 2)()
    words = ctypes.addressof(outcome), ctypes.addressof(outcome) + 8, *arguments
    if ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * len(words))(address)(*words) > 0:
        raise RunError(RAISED)


@cache
def _digest() -> str:
    package = Path(__file__).parents[1]
    files = sorted(path for pattern in SOURCES for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
