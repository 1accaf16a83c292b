"""The devices of one model as a group: one compiled function, which does each job for them all."""

from functools import cache
from typing import Any

import numpy as np
from numba import types

from gridloop.base.intrinsics import as_floats, row_at, values_at
from gridloop.base.jit import addressed, equation, pointer_to
from gridloop.base.phasors import scaled
from gridloop.devices.blocks import FREE
from gridloop.devices.calls import COMMAND, EXPOSE, INJECT, MEET, MOVE, REPORT, SENSE, Member
from gridloop.devices.model import Model
from gridloop.devices.port import Port

MEMBERS, PORTS = pointer_to(Member), pointer_to(Port)
REALS, PHASORS = types.CPointer(types.float64), types.CPointer(types.complex128)
SIGNATURE = types.void(*[types.int64] * 3, MEMBERS, PORTS, *[REALS] * 5, *[PHASORS] * 2)


class CannotCompile(Exception):
    """A model has code that numba does not take."""

    def __init__(self, model: Model, error: Exception) -> None:
        super().__init__(model, error)
        self.model, self.error = model, error

    def __str__(self) -> str:
        return f"the model {self.model.name} cannot be compiled: {self.error}"


def jobs_of(model: Model) -> list[int]:
    hooks = model.hooks
    needs = hooks.command, hooks.expose, hooks.current, hooks.current, hooks.report, hooks.sense
    return [job for job, hook in enumerate((*needs, hooks.move)) if hook]


@cache
def group_of(model: Model) -> int:
    """Compile or load a model's group, and return its address. Raises CannotCompile."""
    try:
        return addressed(_group(model), SIGNATURE)
    except Exception as error:  # numba has many kinds, with no common base
        raise CannotCompile(model, error) from None


def _group(model: Model) -> Any:
    parameters_of, states_of = model.parameters, model.states
    parameter_count, state_count = len(parameters_of._fields), len(states_of._fields)
    hooks: list[Any] = [hook and equation(hook) for hook in model.hooks]
    move, command, sense, expose, current, report, measure = hooks

    @equation
    def values(member: Member, parameters: Any, x: Any) -> tuple[Any, Any]:
        p = parameters_of(*values_at(parameters, member.parameters, parameter_count))
        return p, states_of(*values_at(x, member.states, state_count))

    # numba drops the branch of a hook that is None before it looks into it.
    def group(  # type: ignore[no-untyped-def]
        job, first, end, members, ports, parameters, x, rate, low, high, voltage, currents
    ):
        if job == MOVE:
            for k in range(first, end):
                member = row_at(members, k)
                p, states = values(member, parameters, x)
                derivatives = as_floats(states_of(*move(p, states, row_at(ports, member.port))))
                start = member.states
                for n in range(state_count):
                    at, (change, lowest, highest) = start + np.uint64(n), derivatives[n]
                    rate[at] = change
                    if lowest != -FREE or highest != FREE:  # which the compiler mostly knows
                        low[at], high[at] = lowest, highest
            return
        for k in range(first, end):
            member = row_at(members, k)
            p, states = values(member, parameters, x)
            port = row_at(ports, member.port)
            if current is not None and INJECT <= job <= MEET:
                v = voltage[port.bus] * port.frame
                i = current(p, states, port, v)
                if job == INJECT:
                    currents[port.bus] += scaled(port.rating, i * port.frame.conjugate())
                else:
                    port.voltage, port.current, power = v, i, v * i.conjugate()
                    port.p, port.q = port.rating * power.real, port.rating * power.imag
                    if measure is not None:
                        measure(p, states, port, voltage)
            elif expose is not None and job == EXPOSE:
                expose(p, states, port)
            elif sense is not None and job == SENSE:
                sense(p, states, port)
            elif command is not None and job == COMMAND:
                command(p, states, port)
            elif report is not None and job == REPORT:
                report(p, states, port)

    return group
