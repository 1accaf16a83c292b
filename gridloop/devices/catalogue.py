"""Every model, found by its file, and the compiled call of whichever one a unit has."""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Index
from gridloop.base.intrinsics import values_at
from gridloop.base.jit import fast, inlined
from gridloop.devices.blocks import FREE
from gridloop.devices.model import Model

ROLES = "machine", "exciter", "stabiliser", "governor"
ABSENT = -1


def _found(role: str) -> dict[str, Model]:
    names = (file.name for file in pkgutil.iter_modules([str(Path(__file__).parent / f"{role}s")]))
    return {name: import_module(f"{__package__}.{role}s.{name}").MODEL for name in sorted(names)}


# By role, and then by the name of the model's file. A model's code is its place among its role's.
MODELS = {role: _found(role) for role in ROLES}
BY_RECORD = {
    record: (role, name)
    for role, models in MODELS.items()
    for name, model in models.items()
    for record in model.records
}


class Slot:
    """Which model a unit has in one role, and where its parameters and its states begin."""

    code: int
    parameters: Index
    states: Index


class Derivatives(NamedTuple):
    """For every state of the plant: its rate and its limits, as they were last worked out."""

    rate: Array
    low: Array
    high: Array


Call = Callable[[Slot, Array, Array, Derivatives, Any], Any]


def _call_of(model: Model, keeps_motions: bool) -> Call:
    parameters_of, states_of, rates = model.parameters, model.states, model.rates
    parameter_count, state_count = len(parameters_of._fields), len(states_of._fields)
    kept = state_count if keeps_motions else 0

    def call(
        slot: Slot, parameters: Array, states: Array, motions: Derivatives, inputs: Any
    ) -> Any:
        p = parameters_of(*values_at(parameters, slot.parameters, parameter_count))
        x = states_of(*values_at(states, slot.states, state_count))
        output, moving = rates(p, x, inputs)
        first = slot.states
        for k in range(kept):
            at, (rate, low, high) = first + np.uint64(k), moving[k]
            motions.rate[at] = rate
            if low != -FREE or high != FREE:  # the compiler knows most states to have no limits
                motions.low[at], motions.high[at] = low, high
        return output

    return fast(call)


def _either(code: int, this: Call, others: Call) -> Call:
    def call(
        slot: Slot, parameters: Array, states: Array, motions: Derivatives, inputs: Any
    ) -> Any:
        if slot.code == code:
            return this(slot, parameters, states, motions, inputs)
        return others(slot, parameters, states, motions, inputs)

    return inlined(call)


def _any_of(role: str, keeps_motions: bool = True) -> Call:
    """A compiled function that runs a slot's model, fills in its motions and gives its output."""
    call, *others = (_call_of(model, keeps_motions) for model in MODELS[role].values())
    for code, this in enumerate(others, 1):
        call = _either(code, this, call)
    return call


machine, exciter, stabiliser, governor = map(_any_of, ROLES)
machine_output = _any_of("machine", keeps_motions=False)
