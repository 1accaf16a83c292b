"""Warnings about the fleet that only its initialisation can show."""

from collections.abc import Iterator

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.strength import short_circuit_ratios
from gridloop.controllers.peers import groups
from gridloop.grid import areas
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.event_rules import Problems
from gridloop.inputs.scenario.events import (
    Event,
    SetLink,
    StepVoltageReference,
    StopGenerator,
    TripGenerator,
)
from gridloop.inputs.scenario.toml_file import is_case_name
from gridloop.operator.dispatch import NEGLIGIBLE_MW

LEAST_SHORT_CIRCUIT_RATIO = 3
HIGH_SHARE = 0.5
LASTING_ERROR = 'A change there leaves the frequency off nominal, unless control.agc.areas = "one"'


def cautions(initial: Initialisation, most: int | None = None) -> list[str]:
    """`most` is how many limits that had to be widened are named."""
    return [
        *_widened(initial, most),
        *_moved(initial),
        *_overexcited(initial),
        *_weak(initial),
        *_uncommitted(initial),
        *_unrestored(initial),
        *_apart(initial),
        *_of_events(initial),
    ]


def _moved(initial: Initialisation) -> Iterator[str]:
    """Warn where the first dispatch moves units that a user's case has outside their limits."""
    inputs, network = initial.inputs, initial.inputs.network
    grid, p = inputs.scenario.grid, inputs.case_flow.power.real
    if is_case_name(grid.case) or not grid.limits or initial.policy.method not in ("pf", "slack"):
        return
    g, base = network.generators, network.base_mva
    outside = abs(p - np.clip(p, g.p_min, g.p_max)) * base > NEGLIGIBLE_MW
    moved = abs(p - initial.first.power.real) * base > NEGLIGIBLE_MW
    moves = [
        f"{g.number[i]} from {p[i] * base:.1f} to {initial.first.power[i].real * base:.1f} MW"
        for i in np.flatnonzero(outside & moved & initial.on)
    ]
    if moves:
        yield (
            "the case has units outside their own Pmin and Pmax, so the first dispatch moves "
            f"generator {listed(moves)}; grid.limits = false lifts those limits"
        )


def _widened(initial: Initialisation, most: int | None) -> Iterator[str]:
    numbers = initial.inputs.network.generators.number
    of_records = [
        (number, widening)
        for number, resting in zip(numbers, initial.layout.restings, strict=True)
        for slot in resting.slots
        for widening in slot.widenings
        if widening.part.place
    ]
    for number, w in of_records[:most]:
        yield (
            f"{w.part.place}: generator {number} cannot start at rest within "
            f"{w.name} = {w.was:g}, which is widened to {w.now:.4g}"
        )
    if most is not None and len(of_records) > most:
        yield f"{len(of_records) - most} more limits are widened; `gridloop check` lists them all"


def _overexcited(initial: Initialisation) -> Iterator[str]:
    network, q = initial.inputs.network, initial.first.power.imag
    g, base = network.generators, network.base_mva
    beyond_mvar = abs(q - np.clip(q, g.q_min, g.q_max)) * base * initial.on
    if named := [i for i in initial.with_limiters if beyond_mvar[i] > NEGLIGIBLE_MW]:
        which = listed([f"{g.number[i]} (by {beyond_mvar[i]:.1f} Mvar)" for i in named])
        cause = f"generator {which} starts beyond its reactive limits, so its limiter will act"
        yield initial.inputs.scenario.origin.problem("grid.field_limiters", cause)


def _weak(initial: Initialisation) -> Iterator[str]:
    ratios, numbers = short_circuit_ratios(initial), initial.inputs.network.generators.number
    if len(weak := [i for i in np.argsort(ratios) if ratios[i] < LEAST_SHORT_CIRCUIT_RATIO]):
        which = listed([f"{numbers[i]} ({ratios[i]:.1f})" for i in weak])
        yield (
            f"the grid is too weak for the grid-following model of generator {which}: with a "
            f"short-circuit ratio under {LEAST_SHORT_CIRCUIT_RATIO}, a real inverter may be "
            "unstable where this one is not"
        )


def _uncommitted(initial: Initialisation) -> Iterator[str]:
    scenario = initial.inputs.scenario
    grid, stops = scenario.grid, any(isinstance(event, StopGenerator) for event in scenario.events)
    is_managed = scenario.operator.commitment or grid.out_of_service or stops
    if grid.renewable_share >= HIGH_SHARE and not is_managed:
        cause = (
            "all machines stay on, with all their inertia and more room than a real grid would "
            "have at this share; [operator.commitment] stops those that are not needed"
        )
        yield scenario.origin.problem("grid.renewable_share", cause)


def _unrestored(initial: Initialisation) -> Iterator[str]:
    network = initial.inputs.network
    under_angle = np.array([kind.restores_locally for kind in initial.kinds])
    under_agc = np.array([kind.follows_agc for kind in initial.kinds])
    if under_angle.any() and not initial.gains.k_delta[under_angle].any():
        kind = initial.kinds[int(under_angle.argmax())].name
        yield f"{kind} restores nothing, as none of its units has a governor and a share"
    area = areas.numbers(network)[areas.of_generators(network)]
    following = area[initial.agc.weight > 0] if initial.agc else []
    if len(idle := np.setdiff1d(area[under_agc], following)):
        yield f"area {listed(idle)} has no AGC, as none of its units has a governor and a share"
    if not initial.agc:
        return
    load, renewables = initial.inputs.at_start
    has_demand = network.buses.area[(load != 0) | (renewables != 0)]
    if len(empty := np.setdiff1d(has_demand, area)):
        yield f"area {listed(empty)} has no AGC, as it has no generator. {LASTING_ERROR}"
    events = initial.inputs.scenario.events
    tripped = [event.generator for event in events if isinstance(event, TripGenerator)]
    remaining = area[(initial.agc.weight > 0) & ~np.isin(network.generators.number, tripped)]
    if len(remaining) and len(left := np.setdiff1d(following, remaining)):
        yield f"area {listed(left)} has no AGC once its units have tripped. {LASTING_ERROR}"


def _apart(initial: Initialisation) -> Iterator[str]:
    for name, kind in initial.custom.items():
        if hasattr(kind, "send") != hasattr(kind, "receive"):
            yield f"{name} talks with no peer, as that takes both send() and receive()"
    numbers = initial.inputs.network.generators.number.tolist()
    averaging = {n for n, kind in zip(numbers, initial.kinds, strict=True) if kind.averages}
    most = max(groups(numbers, initial.peers), key=len, default=set(sorted(averaging)[:1]))
    if apart := sorted(averaging - most):
        cause = f"generator {listed(apart)} cannot reach the others, so the shares may drift"
        yield initial.inputs.scenario.origin.problem("control.peers", cause)


def _of_events(initial: Initialisation) -> Iterator[str]:
    scenario = initial.inputs.scenario
    for position, event in enumerate(scenario.events):
        for key, cause in without_effect(event, initial):
            yield scenario.origin.problem(f"events.{position}.{key}", cause)


def without_effect(event: Event, initial: Initialisation) -> Problems:
    """Name what only the initialisation shows to have no effect."""
    if isinstance(event, SetLink) and event.generator and event.peer:
        peers = initial.peers[initial.inputs.network.generator_index(event.generator)]
        if event.peer not in peers:
            yield "peer", f"has no effect, as that generator's peers are {listed(peers) or 'none'}"
    if isinstance(event, StepVoltageReference):
        i = initial.inputs.network.generator_index(event.generator)
        kind = initial.kinds[i]
        regulates_itself = initial.layout.restings[i].regulates_voltage
        has_regulator = kind.is_custom or (kind.takes_papers_gain and initial.gains[i].k_voltage)
        if not (regulates_itself or has_regulator):
            yield "kind", "has no effect, as nothing regulates the voltage of that generator"
