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
    """The time of the event. It happens at exactly that time, between two samples if need be."""


class Step(Timed, frozen=True, kw_only=True, tag="step"):
    """The load or the renewable power changes in a step. Successive steps compound."""

    load: Change = 0.0
    """The relative change of the active and reactive load. For example, 0.02 adds 2%."""
    renewables: Change = 0.0
    """The relative change of the renewable power."""
    load_mw: Power | None = None
    """A constant amount of active load that is added, in place of `load`. The buses share it in
    proportion to their loads in the case, or equally if one of them has none.
    """
    load_mvar: Power | None = None
    """The reactive load that is added in the same way. Without it, each bus keeps its power
    factor.
    """
    buses: Annotated[list[Number], Meta(min_length=1)] | None = None
    """The buses at which the step happens. By default it happens at all of them."""

    @property
    def is_absolute(self) -> bool:
        return self.load_mw is not None or self.load_mvar is not None


class Switching(Timed, frozen=True, kw_only=True):
    from_bus: Number
    """The bus at one end of the branch."""
    to_bus: Number
    """The bus at its other end."""
    circuit: Annotated[int, Meta(ge=1)] | None = None
    """Which of several parallel branches is meant, counted in the case's order. By default it is
    the first one that the event changes.
    """


class TripBranch(Switching, frozen=True, kw_only=True, tag="trip_branch"):
    """A line or a transformer is taken out of service."""


class CloseBranch(Switching, frozen=True, kw_only=True, tag="close_branch"):
    """A line or a transformer is put into service."""

    wait_s: Seconds = 0.0
    """The time for which the breaker waits for [the synchronism check](islands.md#joining-islands)
    to pass.
    """


class AtGenerator(Timed, frozen=True, kw_only=True):
    generator: Number
    """The number of the generator."""


class TripGenerator(AtGenerator, frozen=True, kw_only=True, tag="trip_generator"):
    """A generator goes out of service at once, and stays off unless an event starts it."""


class StartGenerator(AtGenerator, frozen=True, kw_only=True, tag="start_generator"):
    """The operator [starts a generator](commitment.md#starts-and-stops), by orders that cross its
    links.
    """


class StopGenerator(AtGenerator, frozen=True, kw_only=True, tag="stop_generator"):
    """The operator [ramps a generator down and stops it](commitment.md#starts-and-stops), by orders
    that cross its links.
    """


class StepVoltageReference(AtGenerator, frozen=True, kw_only=True, tag="step_voltage_reference"):
    """A generator's voltage set point changes for the rest of the run.

    This needs something that regulates the voltage: an exciter, or `control.voltage_control`.
    """

    change_pu: Annotated[float, between(-1, 1)]
    """The amount that is added to the voltage set point."""


class StepSetPoint(AtGenerator, frozen=True, kw_only=True, tag="step_set_point"):
    """A generator's power set point changes until the next dispatch.

    `lqr` and `agc` ignore this.
    """

    change_mw: Power
    """The amount that is added to the power set point."""


class Fault(Timed, frozen=True, kw_only=True, tag="fault"):
    """A three-phase fault to ground occurs at a bus or along a branch.

    With neither a resistance nor a reactance, it is a bolted fault. A fault along a branch is fed
    for as long as the branch is closed, so a `trip_branch` clears it.
    """

    bus: Number | None = None
    """The faulted bus. For a fault along a branch, give `from_bus` and `to_bus` instead."""
    duration_s: Period
    """The time after which the fault is cleared."""
    reactance_pu: Annotated[float, between(0, 1e6)] = 0.0
    """The reactance of the fault."""
    resistance_pu: Annotated[float, between(0, 1e6)] = 0.0
    """The resistance of the fault."""
    from_bus: Number | None = None
    """The bus at one end of the faulted branch."""
    to_bus: Number | None = None
    """The bus at its other end."""
    circuit: Annotated[int, Meta(ge=1)] | None = None
    """Which of several parallel branches is faulted, counted in the case's order. By default it is
    the first.
    """
    position: Fraction | None = None
    """The place of the fault, as a share of the way from `from_bus`. By default it is 0.5."""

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
    """Communication links change. Give at least one of `delay_s`, `jitter_s` and `loss`."""

    link: Literal["operator", "local", "peer"]
    """The kind of link that changes."""
    generator: Number | None = None
    """The generator whose links change. By default those of all generators do."""
    peer: Number | None = None
    """A second generator. With it, only the peer link between the two changes."""
    direction: Direction | None = None
    """The one direction that changes. By default both do."""
    delay_s: Seconds | None = None
    """The new latency."""
    jitter_s: Seconds | None = None
    """The new jitter."""
    loss: Fraction | None = None
    """The new probability that a message is lost."""


class SetClock(AtGenerator, frozen=True, kw_only=True, tag="set_clock"):
    """The clock of a generator's sensors jumps."""

    offset_s: Offset
    """The time by which the clock is ahead from now on, in place of the offset that [its
    sensors](#sensors) had.
    """


class Tamper(Timed, frozen=True, kw_only=True, tag="tamper"):
    """[False data](#false-data) is injected.

    Give at least one of `bias`, `scale` and `replay_s`.
    """

    signal: Literal["frequency", "angle", "power", "interchange", "set_point", "regulation"]
    """The signal that is falsified."""
    duration_s: Period
    """The time for which the signal is false."""
    generator: Number | None = None
    """The generator whose signal is false. By default the signals of all generators are."""
    bias: Power = 0.0
    """The amount that is added to the signal, in the signal's unit."""
    scale: Annotated[float, between(-1e6, 1e6)] = 1.0
    """The factor by which the signal is multiplied."""
    replay_s: Period | None = None
    """The length of a recording, made just before `at_s`, that is played again and again in place
    of the true value.
    """

    @property
    def is_of_a_sensor(self) -> bool:
        return self.signal in ("frequency", "angle", "power")

    @property
    def unit(self) -> str:
        return {"frequency": "Hz", "angle": "rad"}.get(self.signal, "MW")


GridEvent = Step | TripBranch | CloseBranch | TripGenerator | Fault
UnitEvent = StartGenerator | StopGenerator
Event = GridEvent | UnitEvent | StepVoltageReference | StepSetPoint | SetLink | SetClock | Tamper
