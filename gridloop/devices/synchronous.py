"""A synchronous machine with any exciter, stabiliser and governor, as one device."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from msgspec.structs import replace

from gridloop.base.arrays import Array
from gridloop.base.differences import slopes
from gridloop.base.quantities import SetPoint
from gridloop.devices import rotor
from gridloop.devices.blocks import FREE, Derivative
from gridloop.devices.device import (
    DECAY_PER_STEP,
    RADIANS_PER_STEP,
    Conditions,
    Device,
    Resting,
    Slot,
    Terminal,
    fastest_of,
    slot_of,
)
from gridloop.devices.model import Impossible, Part, Rest, lifted, violations
from gridloop.devices.roles import (
    ExciterInputs,
    GovernorInputs,
    MachineInputs,
    MachineModel,
    StabiliserInputs,
)
from gridloop.devices.windings import in_frame

NO_LIMIT = 20.0  # times the rating
HIGHEST_CEILING = 20.0
BISECTIONS = 30
INFINITE_H = 5e11  # with which an infinite bus outweighs all other machines
LONGEST_STEP_S = 0.02
WELL_DAMPED = 0.3  # a damping ratio


class Operation(NamedTuple):
    """A machine at rest on its own rating, with its terminal in the rotor's frame."""

    rest: Rest
    voltage: complex
    current: complex
    p_m: float
    e_fd: float

    def exciting(self, e_fd: float) -> ExciterInputs:
        """What an exciter is given that holds this field voltage."""
        v = abs(self.voltage)
        return ExciterInputs(v, 0.0, v, e_fd, self.voltage, self.current)


class SynchronousMachine(Device, frozen=True):
    """A machine and its controls. `ra` is on its own rating.

    A classical one has no field to command. `ceiling` bounds a field that has no exciter.
    """

    ra: float
    machine: Part
    exciter: Part | None = None
    stabiliser: Part | None = None
    governor: Part | None = None
    is_classical: bool = False
    ceiling: float = FREE

    @property
    def words(self) -> str:
        parts = self.machine, self.exciter, self.stabiliser, self.governor
        words = [part.label for part in parts if part]
        if not (self.exciter or self.is_classical):
            words.append("a constant field")
        if not self.governor:
            words.append("a constant power")
        return ", ".join(words)

    @property
    def bare(self) -> "SynchronousMachine":
        return SynchronousMachine(self.rating, self.ra, replace(self.machine, place=""))

    @property
    def is_machine(self) -> bool:
        return True

    @property
    def has_field_winding(self) -> bool:
        return not self.is_classical

    def _operation(self, terminal: Terminal) -> Operation:
        voltage, power = terminal.voltage, terminal.power / self.rating
        current = (power / voltage).conjugate()
        rest = self.machine.rest(MachineInputs(0.0, voltage + self.ra * current, current))
        voltage, current = in_frame(voltage, rest.delta), in_frame(current, rest.delta)
        inputs = MachineInputs(rest.e_prime, voltage, current)
        windings, _ = self.machine.model.rates(rest.parameters, rest.states, inputs)
        p_m = power.real + self.ra * abs(current) ** 2
        return Operation(rest, voltage, current, p_m, windings.i_fd)

    def set_point(self, terminal: Terminal) -> SetPoint:
        at, v = self._operation(terminal), abs(terminal.voltage)
        return SetPoint(at.rest.delta, at.rest.e_prime, at.p_m * self.rating, at.e_fd, v)

    def power_range(self, terminal: Terminal) -> tuple[float, float]:
        p = terminal.power.real
        if self.governor is None:
            return -math.inf, math.inf
        p_m = self._operation(terminal).p_m
        with self.governor.blamed():
            down, up = _room(self.governor, p_m)
        return p + self.rating * min(down, 0), p + self.rating * max(up, 0)

    def at_rest(self, terminal: Terminal, conditions: Conditions) -> Resting:
        at, omega_0 = self._operation(terminal), terminal.omega_0
        p = (at.voltage * at.current.conjugate()).real
        slots = [_slot(self.machine, at.rest, conditions)]
        exciter, response = None, 0.0
        if self.exciter:
            exciter = _slot(self.exciter, self.exciter.rest(at.exciting(at.e_fd)), conditions)
            slots += [exciter] if conditions.exciter_runs else []
        if self.stabiliser:
            rest = self.stabiliser.rest(StabiliserInputs(0.0, p, at.p_m, at.voltage, omega_0))
            slots += [_slot(self.stabiliser, rest, conditions)] if conditions.exciter_runs else []
        if self.governor:
            rest = self.governor.rest(GovernorInputs(0.0, 0.0, at.p_m, conditions.valve_rate))
            slots.append(_slot(self.governor, rest, conditions))
            response = self._response(self.governor, rest, at.p_m, omega_0)
        states = at.rest.delta, 0.0, at.rest.e_prime
        widenings = exciter.widenings if exciter and not conditions.exciter_runs else ()
        parameters = self._rotor(at, exciter, conditions, omega_0)
        windings = at.rest.parameters
        return Resting(
            slots=[
                Slot(rotor.ROTOR, parameters, states, rotor.ROTOR.state_names, widenings),
                *slots,
            ],
            set_point=self.set_point(terminal),
            inertia=self.rating * 2 * (windings.h or INFINITE_H) / omega_0,
            damping=self.rating * windings.d / omega_0,
            response=response,
            regulates_voltage=bool(self.exciter) and conditions.exciter_runs,
        )

    def _rotor(
        self, at: Operation, exciter: Slot | None, conditions: Conditions, omega_0: float
    ) -> rotor.Parameters:
        windings, reactances, limits = at.rest.parameters, at.rest.reactances, conditions.limits
        field, bias, bias_slope = (-FREE, FREE), 0.0, 0.0
        if self.exciter and exciter:
            widened = self.exciter.with_values(**exciter.parameters._asdict())

            def holding(e_fd: float) -> Rest:
                return widened.rest(at.exciting(e_fd))

            if conditions.exciter_runs:
                bias = holding(at.e_fd).bias
                bias_slope = (holding(at.e_fd + 0.01).bias - bias) / 0.01
            elif limits:
                field = _range(holding, at.e_fd)
        elif limits:
            field = -max(self.ceiling, abs(at.e_fd)), max(self.ceiling, abs(at.e_fd))
        return rotor.Parameters(
            per_m=omega_0 * (1 / (2 * windings.h)) if windings.h else 0.0,
            d=windings.d,
            td0_prime=windings.td0_prime,
            ra=self.ra,
            xd=reactances.real,
            xq=reactances.imag,
            field_min=field[0],
            field_max=field[1],
            bias=bias,
            bias_slope=bias_slope,
            e_fd_0=at.e_fd,
            deadband=conditions.deadband if limits else 0.0,
            valve_rate=conditions.valve_rate if limits else FREE,
            drives_with_power=cast(MachineModel, self.machine.model).drives_with_power,
            has_field=not self.is_classical,
            has_governor=self.governor is not None,
        )

    def _response(self, governor: Part, rest: Rest, p_m: float, omega_0: float) -> float:
        """Find how much more the turbine gives in the end, for each rad/s of low speed."""
        model, parameters = governor.model, lifted(rest.parameters, rest.limits)

        def results(z: Array) -> Array:
            *states, w = z.tolist()
            inputs = GovernorInputs(w / omega_0, w / omega_0, p_m, FREE)
            power, derivatives = model.rates(parameters, model.states(*states), inputs)
            if not all(isinstance(derivative, Derivative) for derivative in derivatives):
                raise ValueError("each of the States that rates() returns must be a Derivative")
            return np.array([*(derivative.rate for derivative in derivatives), self.rating * power])

        with governor.blamed():
            jacobian = slopes(results, np.array([*rest.states, 0.0]), 1e-6)
        moving = np.flatnonzero(jacobian[:-1].any(1))
        settled = np.linalg.lstsq(jacobian[np.ix_(moving, moving)], jacobian[moving, -1])[0]
        return float(jacobian[-1, moving] @ settled - jacobian[-1, -1])

    def pace(self, resting: Resting, dynamics: Array) -> tuple[float, float]:
        return fastest_of(_of_the_machine(resting, dynamics)), LONGEST_STEP_S

    def damped_pace(self, resting: Resting, dynamics: Array) -> tuple[float, float]:
        """A stabiliser's direct path can give the machine a fast swing that its lags then damp.

        A swing that dies within a cycle gathers little error, and counts as half as fast.
        """
        modes, of_machine = np.linalg.eigvals(dynamics), _of_the_machine(resting, dynamics)
        swings = abs(modes.imag) / np.where(-modes.real > WELL_DAMPED * abs(modes), 2, 1)
        decays = abs(np.linalg.eigvals(of_machine)) * RADIANS_PER_STEP / DECAY_PER_STEP
        return min(fastest_of(of_machine), float(max(*swings, *decays))), LONGEST_STEP_S


def _of_the_machine(resting: Resting, dynamics: Array) -> Array:
    """The rotor and the windings set the step. The controls take substeps where they must."""
    count = sum(len(slot.states) for slot in resting.slots[:2])
    return dynamics[:count, :count]


def _slot(part: Part, rest: Rest, conditions: Conditions) -> Slot:
    with part.blamed():
        prefix = f"{part.model.role} "
        return slot_of(part, rest.parameters, rest.states, rest.limits, conditions, prefix)


def _room(governor: Part, p_m: float) -> tuple[float, float]:
    """Find how far down and up from this power a governor's limits let it rest."""
    down, up = -math.inf, math.inf
    here, above = (governor.rest(GovernorInputs(0, 0, p, FREE)) for p in (p_m, p_m + 1))
    for limit, moved in zip(here.limits, above.limits, strict=True):
        slope = moved.value - limit.value
        if slope and limit.low:
            down = max(down, (getattr(here.parameters, limit.low) - limit.value) / slope)
        if slope and limit.high:
            up = min(up, (getattr(here.parameters, limit.high) - limit.value) / slope)
    down, up = (math.copysign(math.inf, x) if abs(x) > NO_LIMIT else x for x in (down, up))
    return down, up


def _range(holding: Callable[[float], Rest], start: float) -> tuple[float, float]:
    """Find how far an exciter's output can rest below and above its start, within its limits."""

    def can_hold(output: float) -> bool:
        try:
            rest = holding(output)
        except Impossible:
            return False
        return not violations(rest.parameters, rest.limits)

    def furthest(beyond: float) -> float:
        within = start
        for _ in range(BISECTIONS):
            middle = (within + beyond) / 2
            within, beyond = (middle, beyond) if can_hold(middle) else (within, middle)
        return within

    return furthest(-HIGHEST_CEILING), furthest(HIGHEST_CEILING)
