"""An emulator of a power grid's whole control loop.

The names in `__all__` are the public API. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridloop.errors import InputError, RunError
from gridloop.version import __version__ as __version__

if TYPE_CHECKING:
    from gridloop.api import design, load, open_run, report, resume, run, screen, start, sweep
    from gridloop.controllers.custom import Controller, Reference, Settings, State
    from gridloop.inputs.scenario.schema import Scenario
    from gridloop.operator.custom import (
        AgcLaw,
        AgcSettings,
        AreaState,
        Dispatcher,
        DispatchSettings,
        Outlook,
    )
    from gridloop.results.result import Result
    from gridloop.running.stepping import Emulation
    from gridloop.studies.design.public import Design

__all__ = [
    "AgcLaw",
    "AgcSettings",
    "AreaState",
    "Controller",
    "Design",
    "DispatchSettings",
    "Dispatcher",
    "Emulation",
    "InputError",
    "Outlook",
    "Reference",
    "Result",
    "RunError",
    "Scenario",
    "Settings",
    "State",
    "design",
    "load",
    "open_run",
    "report",
    "resume",
    "run",
    "screen",
    "start",
    "sweep",
]

# Imported on first use, so that a controller process and `gridloop --help` stay small and quick.
_HOMES = {
    "Scenario": "inputs.scenario.schema",
    "Result": "results.result",
    "Emulation": "running.stepping",
    "Design": "studies.design.public",
    **dict.fromkeys(("Controller", "Reference", "Settings", "State"), "controllers.custom"),
    **dict.fromkeys(("Dispatcher", "DispatchSettings", "Outlook"), "operator.custom"),
    **dict.fromkeys(("AgcLaw", "AgcSettings", "AreaState"), "operator.custom"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gridloop' has no attribute {name!r}")
    return getattr(import_module(f"gridloop.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
