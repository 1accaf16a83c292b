"""The keys of the scenario's controllers."""

from typing import Annotated, Any, Literal

from msgspec import field
from msgspec.structs import replace

from gridloop.inputs.scenario.values import (
    File,
    Number,
    Period,
    Section,
    between,
)
from gridloop.laws.kinds import Kind, kind_of


class UnitControl(Section, frozen=True, kw_only=True):
    kind: str | None = None
    """This generator's control law, by default `control.kind`. It may be any kind but `lqr` and
    `agc`.
    """
    share: Annotated[float, between(0, 1e6)] | None = None
    """Its participation factor: its weight among the units under `angle` or `consensus`, or in its
    area's `conventional_agc`. The default weights follow each governor's 1 / R, and average 1.
    """


class AgcKeys(Section, frozen=True, kw_only=True):
    period_s: Period = 4.0
    """The time between the units' reports, and so between the operator's AGC signals."""
    restore_s: Period = 60.0
    """The time constant of the integral control."""
    areas: Literal["case", "one"] = "case"
    """The control areas. `"case"` takes the case's own areas, and `"one"` makes the whole grid one
    area. The areas in the results follow this key under every `control.kind`.
    """
    epsilon_hz: Annotated[float, between(1e-6, 10)] = 0.018
    """The frequency bound ε₁ in [Control Performance Standard 1 (CPS1) and the Balancing Authority
    ACE Limit (BAAL)](results.md#summary), where ACE is the area control error. It applies under
    every `control.kind`. The North American Electric Reliability Corporation (NERC) gives 0.018 Hz
    for the Eastern Interconnection, 0.0228 for the Western, 0.030 for ERCOT and 0.021 for
    Quebec.
    """
    law: str | None = None
    """[An AGC law of your own](extending.md#an-agc-law), as `"module:Class"`, in place of the
    integral control. It is imported and run.
    """
    options: dict[str, Any] = {}
    """A table that is handed to your own AGC law."""


class TuningKeys(Section, frozen=True, kw_only=True):
    effort: Annotated[float, between(1e-4, 1e4)] = 1.0
    """The weight of the turbines' movement in the tuning. A higher weight moves them less."""
    damping: Annotated[float, between(0, 0.5)] = 0.05
    """The lowest damping ratio that the tuning asks of any oscillation."""
    inertia_error: Annotated[float, between(0, 0.9)] = 0.2
    """The share by which the true inertia may be above or below the model's."""
    delay_s: Annotated[float, between(0, 10)] | None = None
    """The loop is to be stable for every local delay from zero up to this one. By default it is the
    delay of the local links.
    """


class Control(Section, frozen=True, kw_only=True):
    kind: str = "ndae"
    """The control law of every generator. It is one of the kinds that are listed under
    [`[control]`](#control).
    """
    sample_s: Annotated[float, between(1e-6, 60)] = 0.01
    """The controllers' sample period. The synthesised gain holds for periods up to 50 ms."""
    synthesis: Literal["lmi", "tuned"] = "lmi"
    """How the gain of `ndae` is designed. `"lmi"` solves the paper's linear matrix inequality
    (LMI), and `"tuned"` [tunes the gain on the whole plant](tuning.md). A `gain` file takes
    precedence over both.
    """
    tuning: TuningKeys = field(default_factory=TuningKeys)
    """It holds [the settings of the tuning](#controltuning)."""
    solver: str = "auto"
    """The solver of the LMI. `"auto"` takes MOSEK where it is installed (the extra `mosek`) and
    licensed, or else Clarabel. You may also name any solver of cvxpy's that solves LMIs.
    """
    gain: File | None = None
    """The path of a table of gains, which is used as it stands in place of a synthesised gain. Its
    columns are `generator,k_e,k_delta,k_omega,k_torque`, and `k_voltage,k_accel` if those are not
    0. The gains are on the system base, with speed in rad/s. A run's `gain.csv` is such a
    table.
    """
    voltage_control: bool = False
    """Whether [a voltage regulator and a stabiliser](model.md#voltage-control) are added to the
    synthesised gain. Most real grids need them.
    """
    options: dict[str, Any] = {}
    """A table that is handed to your own controller."""
    restore_s: Period = 30.0
    """The time constant with which the frequency returns to nominal under `angle` and
    `consensus`.
    """
    peers: Literal["grid", "ring", "all"] | list[tuple[Number, Number]] = "grid"
    """Which controllers exchange messages, under [`consensus`](restoring.md#consensus) or [a class
    of your own that talks](extending.md#talking-with-peers). `"grid"` joins electrical neighbours,
    `"ring"` joins the generators in the order of their numbers, and `"all"` joins every pair. A
    list names the pairs, as in `[[1, 2], [2, 3]]`.
    """
    peer_period_s: Period = 0.5
    """The time between a controller's messages to its peers."""
    agc: AgcKeys = field(default_factory=AgcKeys)
    """It holds [the settings of `conventional_agc`](#controlagc)."""
    generators: dict[int, UnitControl] = {}
    """Each table holds [what differs for one generator](#controlgeneratorsn)."""

    def of(self, generator: int) -> "Control":
        """Give the keys as if all generators were controlled like this one."""
        unit = self.generators.get(generator, UnitControl())
        return replace(self, kind=unit.kind or self.kind, generators={})

    @property
    def kinds(self) -> dict[str, str]:
        """Each kind in the fleet, by its key. The properties below ask whether any is so."""
        overridden = {
            f"control.generators.{n}.kind": g.kind for n, g in self.generators.items() if g.kind
        }
        return {"control.kind": self.kind} | overridden

    def kind_at(self, generator: int) -> Kind:
        return kind_of(self.of(generator).kind)

    @property
    def fleet(self) -> list[Kind]:
        return [kind_of(name) for name in dict.fromkeys(self.kinds.values())]

    @property
    def centralized(self) -> bool:
        return kind_of(self.kind).is_centralized

    @property
    def sampled_link(self) -> str:
        """The link that carries commands at every sample."""
        return "operator" if self.centralized else "local"

    @property
    def custom(self) -> bool:
        return any(kind.is_custom for kind in self.fleet)

    @property
    def has_local_gain(self) -> bool:
        return any(kind.takes_papers_gain for kind in self.fleet)

    @property
    def uses_exciters(self) -> bool:
        return any(kind.runs_exciters for kind in self.fleet)

    @property
    def has_feedback(self) -> bool:
        return any(kind.has_feedback for kind in self.fleet)

    @property
    def follows_agc(self) -> bool:
        return any(kind.follows_agc for kind in self.fleet)

    @property
    def averages(self) -> bool:
        return any(kind.averages for kind in self.fleet)

    @property
    def restores_locally(self) -> bool:
        return any(kind.restores_locally for kind in self.fleet)
