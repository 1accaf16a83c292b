"""Users' own classes: finding one by its `module:Class`, running it, and blaming it."""

import re
import sys
import sysconfig
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

import msgspec

from gridloop.errors import InputError, RunError

# What each kind of class must answer to.
CONTROLLER = "command(time_s, state, reference)"
DISPATCHER = "dispatch(outlook)"
AGC_LAW = "regulate(area)"

LARGEST_SAVED = 10**6  # so that it fits in a message
IMPORTING = threading.Lock()  # a worker of a sweep may have several threads
SOURCES: dict[Path, bytes] = {}  # of the users' modules, as they were last imported
OUTSIDE_THE_SCRIPT = (
    "other processes and later runs cannot see a class in your script or notebook, "
    "so put it in a file of its own"
)


def is_class_name(text: str) -> bool:
    return re.fullmatch(r"\w+(\.\w+)*:\w+", text) is not None


def module_file(name: str) -> str:
    """The file of a class's module, where that is a single one."""
    return f"{name.partition(':')[0]}.py"


def single_file(module: str, folder: Path) -> Path | None:
    """Find a module that is one file, in `folder` or in the current folder.

    As in Python's own search, a package of that name comes before a file beside it.
    """
    for home in folder.absolute(), Path.cwd():
        if (home / module / "__init__.py").is_file():
            return None
        if (file := home / module_file(module)).is_file():
            return file
    return None


def find_class(name: str | None, folder: Path, call: str) -> type | None:
    """The user's class that a key names, or None where it names something built in."""
    if not name or ":" not in name:
        return None
    module, attribute = name.split(":")
    found = find(module, attribute, folder, name)
    if not (isinstance(found, type) and callable(getattr(found, call.partition("(")[0], None))):
        raise InputError(f"{name} is not a class with a method {call}")
    return found


def find(module: str, attribute: str, folder: Path, name: str) -> Any:
    """Import a user's module, and take something from it. A message calls that `name`.

    The module is sought in `folder`, in the current folder, and then as usual.
    """
    try:
        with _importing_from(folder):
            return getattr(_imported(module, folder), attribute)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a script may call sys.exit() as it is imported
        hint = f"; {OUTSIDE_THE_SCRIPT}" if module == "__main__" else ""
        raise InputError(f"cannot load {name}: {described(error)}{hint}") from error


def _imported(module: str, folder: Path) -> ModuleType:
    """A single file is taken as it is now, since a run's folder gets a copy of that.

    One in the current folder is kept while it is unchanged, as the caller may have imported it too.
    """
    file = single_file(module, folder)
    if file is None or module in (*sys.stdlib_module_names, "__main__"):
        return import_module(module)
    source, known = file.read_bytes(), sys.modules.get(module)
    is_from_here = file.parent != folder.absolute() and getattr(known, "__file__", "") == str(file)
    if known and is_from_here and SOURCES.setdefault(file, source) == source:
        return known
    # Python's own import would trust its bytecode after an edit within the same second.
    spec = spec_from_file_location(module, file)
    assert spec
    sys.modules[module] = fresh = module_from_spec(spec)
    SOURCES[file] = source
    try:
        exec(compile(source, file, "exec"), vars(fresh))
    except BaseException:
        del sys.modules[module]
        raise
    return sys.modules[module]  # it may have put another object in its place


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    with IMPORTING:
        path, sys.path = sys.path, [str(folder), str(Path.cwd()), *sys.path]
        invalidate_caches()
        try:
            yield
        finally:
            sys.path = path


def described(error: BaseException) -> str:
    """Put an error in words, with the last file and line on its way that are the user's."""
    words = f"{type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        words = f"it called sys.exit({'' if error.code is None else repr(error.code)})"
    place = users_line(error)
    return f"{words} ({place})" if place else words


def users_line(error: BaseException) -> str:
    """Name the last line of a user's code that an error came through, if there is one."""
    libraries = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    libraries.append(str(Path(__file__).parents[1]))
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith("<frozen")
        and not any(map(Path(frame.filename).is_relative_to, libraries))
    ]
    return f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else ""


class UserObject:
    """An `instance` of a user's class, restored from `saved` if there is any.

    `role` names it in a message, as in "controller 3".
    """

    def __init__(self, role: str, kind: type, settings: object, saved: bytes) -> None:
        self.role = role
        with self.blamed():
            self.instance: Any = kind(settings)
            if saved:
                self.instance.restore(msgspec.msgpack.decode(saved))

    def save(self) -> bytes:
        if not hasattr(self.instance, "save"):
            return b""
        with self.blamed():
            return encoded(self.instance.save(), "save()", LARGEST_SAVED)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn whatever the class raises into a RunError, even SystemExit. Ctrl-C passes."""
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise failure(self.role, error) from error


def failure(role: str, error: BaseException) -> RunError:
    return RunError(f"{role} failed: {described(error)}")


def encoded(value: Any, method: str, largest: int) -> bytes:
    """Pack what a user's method returned. NumPy's numbers and arrays become numbers and lists."""

    def plain(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise TypeError(
                f"{method} may return numbers, text, lists and dicts, not {type(value)}"
            )
        return value.tolist()

    data = msgspec.msgpack.encode(value, enc_hook=plain)
    if len(data) > largest:
        raise ValueError(f"{method} returned {len(data)} bytes; the limit is {largest}")
    return data


def talks(kind: type | None) -> bool:
    """Whether a user's controller exchanges messages with its peers."""
    return all(callable(getattr(kind, method, None)) for method in ("send", "receive"))
