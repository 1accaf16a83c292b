"""What a model of your own is made of. docs/plugins.md shows how to write one.

The names in `__all__` are public.
"""

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    Derivative,
    clip,
    current_for,
    derivative,
    lag,
    lead_lag,
    limited_lag,
    magnitude,
    moving,
    phase_lock,
    proportional_integral,
    washout,
)
from gridloop.devices.model import Limit, Rest, in_order
from gridloop.devices.roles import (
    ExciterInputs,
    ExciterModel,
    GovernorInputs,
    GovernorModel,
    StabiliserInputs,
    StabiliserModel,
)
from gridloop.devices.single import DeviceInputs, DeviceModel, DeviceRest, Signals, Start

__all__ = [
    "FREE",
    "Derivative",
    "DeviceInputs",
    "DeviceModel",
    "DeviceRest",
    "ExciterInputs",
    "ExciterModel",
    "GovernorInputs",
    "GovernorModel",
    "Limit",
    "Rest",
    "Signals",
    "StabiliserInputs",
    "StabiliserModel",
    "Start",
    "clip",
    "current_for",
    "derivative",
    "equation",
    "in_order",
    "lag",
    "lead_lag",
    "limited_lag",
    "magnitude",
    "moving",
    "phase_lock",
    "proportional_integral",
    "washout",
]
