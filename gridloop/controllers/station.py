"""One generator's controller: its ramp and its law, and nothing of any other machine."""

import math
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import msgspec
from msgspec.structs import replace

from gridloop.controllers import law
from gridloop.errors import InputError, RunError
from gridloop.wire.messages import Ramp, SetPoint

LARGEST_SAVED = 10**6  # so that it fits in a message
IMPORTING = threading.Lock()  # a worker of a sweep may have several threads


class Gain(NamedTuple):
    k_e: float
    k_delta: float
    k_omega: float
    k_torque: float


class Settings(msgspec.Struct, frozen=True):
    """All that a controller is told when it starts."""

    generator: int
    sample_s: float
    gain: Gain
    options: Mapping[str, Any]


class State(NamedTuple):
    """One machine's measured state, on the system base."""

    delta_rad: float
    speed_rad_s: float
    e_prime_pu: float
    torque_pu: float


class Reference(NamedTuple):
    """Where the ramp to the newest set point has got to."""

    delta_rad: float
    e_prime_pu: float
    torque_pu: float
    e_fd_pu: float


class Controller(Protocol):
    """A control law of your own, built as `Class(settings)`, once for each generator.

    A law with memory also needs `save() -> data` and `restore(data)` to be resumed exactly.
    """

    def command(self, time_s: float, state: State, reference: Reference) -> tuple[float, float]:
        """The inputs (E_fd, T_r), in per unit."""


class Proportional:
    """The built-in law."""

    def __init__(self, settings: Settings) -> None:
        self.gain = settings.gain

    def command(self, time_s: float, state: State, reference: Reference) -> tuple[float, float]:
        return law.command(self.gain, state, reference)


def law_class(kind: str, folder: Path) -> type:
    """The class for `control.kind`. A module is sought in `folder`, here, then as usual."""
    if ":" not in kind:
        return Proportional
    module, name = kind.split(":")
    try:
        with _importing_from(folder):
            if (folder / f"{module}.py").is_file() and module not in sys.stdlib_module_names:
                sys.modules.pop(module, None)  # another scenario may have had one of this name
            found = getattr(import_module(module), name)
    except Exception as error:
        raise InputError(f"cannot load {kind}: {_described(error)}") from error
    if not (isinstance(found, type) and callable(getattr(found, "command", None))):
        raise InputError(f"{kind} is not a class with a method command(time_s, state, reference)")
    return found


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    with IMPORTING:
        path, sys.path = sys.path, [str(folder), str(Path.cwd()), *sys.path]
        invalidate_caches()
        try:
            yield
        finally:
            sys.path = path


def _described(error: Exception) -> str:
    last = traceback.extract_tb(error.__traceback__)[-1]
    ours = last.filename == __file__ or last.filename.startswith("<")
    place = "" if ours else f" ({last.filename}, line {last.lineno})"
    return f"{type(error).__name__}: {error}{place}"


class Station:
    def __init__(self, kind: type, settings: Settings, ramp: Ramp, saved: bytes = b"") -> None:
        self.generator, self.ramp = settings.generator, ramp
        with self._blaming_the_law():
            self.law = kind(settings)
            if saved:
                self.law.restore(msgspec.msgpack.decode(saved))

    def receive(self, point: SetPoint) -> None:
        if point.sequence > self.ramp.sequence:
            origin = law.ramped(self.ramp, point.time_s)
            moved = {"sequence": point.sequence, "began_s": point.time_s, "target": point.target}
            self.ramp = replace(self.ramp, origin=origin, **moved)

    def command(self, time_s: float, state: law.Four) -> tuple[float, float]:
        reference = Reference(*law.ramped(self.ramp, time_s))
        try:
            e_fd, t_r = map(float, self.law.command(time_s, State(*state), reference))
            if not math.isfinite(e_fd + t_r):
                raise ValueError(f"the command ({e_fd}, {t_r}) is not finite")
        except Exception:
            with self._blaming_the_law():
                raise
        return e_fd, t_r

    def save(self) -> bytes:
        with self._blaming_the_law():
            saved = msgspec.msgpack.encode(self.law.save()) if hasattr(self.law, "save") else b""
            if len(saved) > LARGEST_SAVED:
                raise ValueError(
                    f"save() returned {len(saved)} bytes; the limit is {LARGEST_SAVED}"
                )
            return saved

    @contextmanager
    def _blaming_the_law(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise RunError(f"controller {self.generator} failed: {_described(error)}") from error
