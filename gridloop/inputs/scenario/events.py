"""The keys of each kind of event."""

from typing import Annotated, Literal

from msgspec import Meta

from gridloop.inputs.scenario.values import (
    Change,
    Direction,
    Fraction,
    Number,
    Offset,
    Period,
    Power,
    Seconds,
    Section,
    between,
)

BOLTED_PU = 1e-6


class Timed(Section, frozen=True, kw_only=True, tag_field="kind"):
    at_s: Seconds


class Step(Timed, frozen=True, kw_only=True, tag="step"):
    load: Change = 0.0
    renewables: Change = 0.0
    load_mw: Power | None = None
    load_mvar: Power | None = None
    buses: Annotated[list[Number], Meta(min_length=1)] | None = None

    @property
    def is_absolute(self) -> bool:
        return self.load_mw is not None or self.load_mvar is not None


class Switching(Timed, frozen=True, kw_only=True):
    from_bus: Number
    to_bus: Number
    circuit: Annotated[int, Meta(ge=1)] | None = None


class TripBranch(Switching, frozen=True, kw_only=True, tag="trip_branch"):
    pass


class CloseBranch(Switching, frozen=True, kw_only=True, tag="close_branch"):
    wait_s: Seconds = 0.0


class AtGenerator(Timed, frozen=True, kw_only=True):
    generator: Number


class TripGenerator(AtGenerator, frozen=True, kw_only=True, tag="trip_generator"):
    pass


class StartGenerator(AtGenerator, frozen=True, kw_only=True, tag="start_generator"):
    pass


class StopGenerator(AtGenerator, frozen=True, kw_only=True, tag="stop_generator"):
    pass


class StepVoltageReference(AtGenerator, frozen=True, kw_only=True, tag="step_voltage_reference"):
    change_pu: Annotated[float, between(-1, 1)]


class StepSetPoint(AtGenerator, frozen=True, kw_only=True, tag="step_set_point"):
    change_mw: Power


class Fault(Timed, frozen=True, kw_only=True, tag="fault"):
    """At a `bus`, or along a branch, at a share `position` of the way from its `from_bus`."""

    bus: Number | None = None
    duration_s: Period
    reactance_pu: Annotated[float, between(0, 1e6)] = 0.0
    resistance_pu: Annotated[float, between(0, 1e6)] = 0.0
    from_bus: Number | None = None
    to_bus: Number | None = None
    circuit: Annotated[int, Meta(ge=1)] | None = None
    position: Fraction | None = None

    @property
    def share(self) -> float:
        return 0.5 if self.position is None else self.position

    @property
    def admittance(self) -> complex:
        if self.resistance_pu > BOLTED_PU:
            return 1 / complex(self.resistance_pu, self.reactance_pu)
        return -1j / max(self.reactance_pu, BOLTED_PU)

    @property
    def place(self) -> str:
        if self.bus is not None:
            return f"bus {self.bus}"
        return f"{100 * self.share:g}% of branch {self.from_bus}-{self.to_bus}"


class SetLink(Timed, frozen=True, kw_only=True, tag="set_link"):
    link: Literal["operator", "local", "peer"]
    generator: Number | None = None
    peer: Number | None = None
    direction: Direction | None = None
    delay_s: Seconds | None = None
    jitter_s: Seconds | None = None
    loss: Fraction | None = None


class SetClock(AtGenerator, frozen=True, kw_only=True, tag="set_clock"):
    offset_s: Offset


class Tamper(Timed, frozen=True, kw_only=True, tag="tamper"):
    signal: Literal["frequency", "angle", "power", "interchange", "set_point", "regulation"]
    duration_s: Period
    generator: Number | None = None
    bias: Power = 0.0
    scale: Annotated[float, between(-1e6, 1e6)] = 1.0
    replay_s: Period | None = None

    @property
    def is_of_a_sensor(self) -> bool:
        return self.signal in ("frequency", "angle", "power")

    @property
    def unit(self) -> str:
        return {"frequency": "Hz", "angle": "rad"}.get(self.signal, "MW")


GridEvent = Step | TripBranch | CloseBranch | TripGenerator | Fault
UnitEvent = StartGenerator | StopGenerator
Event = GridEvent | UnitEvent | StepVoltageReference | StepSetPoint | SetLink | SetClock | Tamper
