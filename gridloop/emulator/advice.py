"""What to try after a collapse, or before one, where its cause can be told."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from gridloop.clock import SECOND
from gridloop.controllers.agc_margins import AgcLoop
from gridloop.controllers.margins import UNDAMPED_PER_S
from gridloop.emulator import stability
from gridloop.emulator.initialisation import Initialisation
from gridloop.emulator.kernel.channel import LinkSet
from gridloop.emulator.kernel.dynamics import Outcome
from gridloop.emulator.plant import Plant
from gridloop.emulator.remedies import remedies
from gridloop.inputs.cases.gain_table import has_voltage_control
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.schema import (
    Direction,
    Event,
    Fault,
    Link,
    LinkOverride,
    Links,
    OneWay,
)

LONGEST_SAMPLE_S = 0.05  # for which the gain is synthesised
NO_ROOM = 0.01  # of the output
SOON_AFTER_A_FAULT_S = 3.0
STALE_NS = SECOND
DISAGREEING_RAD = 0.1


def before_a_run(initial: Initialisation) -> str | None:
    """The warning of a loop that is predicted to be unstable, or that could not be checked."""
    if initial.custom:
        return None
    stable, decay = None, None
    if stability.is_quick_to_analyse(initial):
        loop = stability.sampled_loop(initial)
        stable, decay = stability.whole_verdict(initial, loop, stability.LARGEST_BEFORE_A_RUN)
    if stable is None:
        return "the stability check was skipped: this loop is large; `gridloop design` goes further"
    if stable:
        return None
    why = f"a mode grows at {-decay:.3g} per second" if decay else "its delay is beyond the margin"
    if decay is not None and abs(decay) <= UNDAMPED_PER_S:
        why = "a mode is not damped at all"
    warning = f"the loop is predicted to be unstable: {why}; running it anyway"
    cures = about_instability(initial)
    return f"{warning}. {' '.join(cures)}" if cures else warning


def after_collapse(plant: Plant, events: list[Event], outcome: Outcome | None) -> list[str]:
    """A sentence for each thing to try, the likeliest first."""
    if outcome is None:
        return []
    initial = plant.initial
    if cures := about_instability(_with_links_as_now(plant)):
        return cures
    of_control = [*_about_lost_commands(plant), *_about_clocks(plant)]
    if outcome == Outcome.OFF_NOMINAL:
        return [*of_control, *_about_capacity(initial, plant)]
    return [
        *_about_faults(events, plant),
        *of_control,
        *_about_capacity(initial, plant),
        *_about_transfers(plant, outcome),
        *about_voltage(initial),
    ]


def about_instability(initial: Initialisation) -> list[str]:
    """What makes the linearised loop unstable, where it is and that can be told."""
    return _about_timing(initial) or remedies(initial)


def _with_links_as_now(plant: Plant) -> Initialisation:
    """The start, had it had the delays that events have since given the links."""
    initial, numbers = plant.initial, plant.network.generators.number.tolist()
    scenario = initial.inputs.scenario

    def one_way(link: Link, i: int, way: Direction | None, now: LinkSet) -> dict[str, Any]:
        delay_ns, jitter_ns = now.quality.delay_ns[i], now.quality.jitter_ns[i]
        trace = link.of(numbers[i], way).trace
        return {"delay_s": delay_ns / SECOND, "jitter_s": jitter_ns / SECOND, "trace": trace}

    links, far, near = scenario.links, {}, {}
    for i, number in enumerate(numbers):
        up = one_way(links.operator, i, "up", plant.operator_links["measurement"])
        down = one_way(links.operator, i, "down", plant.operator_links["command"])
        far[number] = LinkOverride(up=OneWay(**up), down=OneWay(**down))
        for local in plant.links("local"):
            near[number] = LinkOverride(**one_way(links.local, i, None, local))
    links = Links(operator=Link(generators=far), local=Link(generators=near))
    return initial.with_scenario(replace(scenario, links=links), initial.gains)


def _about_timing(initial: Initialisation) -> list[str]:
    """Whether the delay or the sample period is what makes the loop unstable."""
    control = initial.inputs.scenario.control
    if not (stability.is_quick_to_analyse(initial) and (control.has_feedback or initial.agc)):
        return []
    loop = stability.sampled_loop(initial)
    if not loop.is_stable_undelayed:
        if control.has_local_gain and control.sample_s > LONGEST_SAMPLE_S:
            return [f"The gain is made for a control.sample_s of {LONGEST_SAMPLE_S:g} or less."]
        return []
    up, down = stability.delays(initial)
    stable, _ = stability.verdict(loop, up, down, stability.LARGEST_BEFORE_A_RUN)
    if stable is not False:
        return _about_agc(initial, stability.agc_loop(initial, loop))
    link, samples = "operator" if control.centralized else "local", loop.longest_delay()
    margin = "" if samples is None else f" of {1000 * stability.margin_s(initial, samples):g} ms"
    longest_ms = 1000 * stability.margin_s(initial, (up + down).max())
    return [
        f"The delay is over this loop's margin{margin}: shorten links.{link}.delay_s.",
        f"It is {longest_ms:g} ms.",
    ]


def _about_agc(initial: Initialisation, loop: AgcLoop | None) -> list[str]:
    if loop is None or stability.agc_verdict(initial, loop)[0] is not False:
        return []
    if (margin_s := stability.agc_margin_s(initial, loop)) is None:
        return ["The AGC is too fast for these turbines: lengthen control.agc.restore_s."]
    return [
        f"The delay is over the AGC's margin of {margin_s:g} s each way: "
        "shorten links.operator.delay_s, or lengthen control.agc.restore_s."
    ]


def about_voltage(initial: Initialisation) -> list[str]:
    """What the scenario lacks of the things that hold a real grid's voltage up."""
    control, loads, advice = initial.inputs.scenario.control, initial.load_model, []
    if not (control.uses_exciters or has_voltage_control(initial.gains)):
        keys = "control.voltage_control = true"
        if not control.has_local_gain:
            keys = f'control.kind = "ndae" with {keys}'
        elif control.gain:
            keys += " in place of control.gain"
        if initial.custom:
            advice.append("Have your controller regulate state.v_pu, if it does not.")
        else:
            advice.append(f"Nothing regulates the voltage: try {keys}.")
    if not loads.impedance_share and not loads.current_share:
        advice.append(
            "The loads are constant power, which is the hardest kind to serve: "
            "try load.impedance_share = 0.3."
        )
    return advice


def _about_faults(events: list[Event], plant: Plant) -> list[str]:
    for fault in (event for event in events if isinstance(event, Fault)):
        if 0 < plant.now_ns / SECOND - fault.at_s < fault.duration_s + SOON_AFTER_A_FAULT_S:
            return [f"The fault at bus {fault.bus} may last too long: shorten its duration_s."]
    return []


def _about_transfers(plant: Plant, outcome: Outcome) -> list[str]:
    opened = np.flatnonzero(plant.network.branches.closed & ~plant.closed).tolist()
    if outcome != Outcome.SLIP or not opened:
        return []
    names = listed([plant.network.branch_name(index) for index in opened])
    return [f"Without branch {names}, the network may be too weak for the power that it carries."]


def _about_lost_commands(plant: Plant) -> list[str]:
    control, held_ns = plant.initial.inputs.scenario.control, plant.control.commands.held_ns
    stale = plant.on & (plant.now_ns - held_ns > STALE_NS + 2 * plant.sample_ns)
    if not (control.has_feedback and stale.any()):
        return []
    return [
        f"Generator {listed(plant.network.generators.number[stale])} has had no fresh command for "
        f"over a second: look at the loss, outages and delay of links.{control.sampled_link}."
    ]


def _about_clocks(plant: Plant) -> list[str]:
    sensors, scenario = plant.control.sensors, plant.initial.inputs.scenario
    angles = (sensors.angle_error + sensors.speed_error * plant.now_ns / SECOND)[plant.on]
    feeds_angles_back = scenario.control.has_local_gain or scenario.control.centralized
    if not feeds_angles_back or np.ptp(angles) < DISAGREEING_RAD:
        return []
    return [
        f"The generators' clocks are {1000 * np.ptp(angles) / plant.network.omega_0:.3g} ms apart, "
        "and the law feeds their angles back: it needs clocks that agree within about 10 µs."
    ]


def _about_capacity(initial: Initialisation, plant: Plant) -> list[str]:
    """Whether the units in service cannot carry the load."""
    status, base = plant.arrays.status[0], plant.network.base_mva
    most = initial.machines.valve_max
    if initial.policy.turbines:  # a unit without a governor stays at its set point
        set_points = plant.control.ramps.target.view(np.recarray).torque
        most = np.where(initial.governor_responses > 0, initial.policy.turbines[1], set_points)
    capacity, net_load = most[plant.on].sum(), status.load - status.renewables
    if capacity > (1 + NO_ROOM) * net_load:
        return []
    return [
        f"The units in service can give {capacity * base:,.0f} MW, for a net load of "
        f"{net_load * base:,.0f} MW and the losses: shed load with protection.shed."
    ]
