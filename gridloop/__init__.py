"""An emulator of a power grid's whole control loop.

The names in `__all__` are the public API. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridloop.errors import InputError, RunError
from gridloop.version import __version__ as __version__

if TYPE_CHECKING:
    from gridloop.api import load, open_run, resume, run
    from gridloop.controllers.custom import Controller, Reference, Settings, State
    from gridloop.inputs.scenario.schema import Scenario
    from gridloop.results.result import Result

__all__ = [
    "Controller",
    "InputError",
    "Reference",
    "Result",
    "RunError",
    "Scenario",
    "Settings",
    "State",
    "load",
    "open_run",
    "resume",
    "run",
]

# Imported on first use, so that a controller process and `gridloop --help` stay small and quick.
_HOMES = {"Scenario": "inputs.scenario.schema", "Result": "results.result"}
_HOMES |= dict.fromkeys(("Controller", "Reference", "Settings", "State"), "controllers.custom")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gridloop' has no attribute {name!r}")
    return getattr(import_module(f"gridloop.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
