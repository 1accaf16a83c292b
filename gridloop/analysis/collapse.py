"""What to try after a collapse, where its cause can be told."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from gridloop.analysis.advice import about_instability, about_tuning, about_voltage
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.remedies import is_unstable
from gridloop.base.arrays import Array
from gridloop.base.clock import SECOND, to_ns
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.events import Event, Fault
from gridloop.inputs.scenario.links import Links

NO_ROOM = 0.01  # of the output
SOON_AFTER_A_FAULT_S = 3.0
STALE_NS = SECOND
DISAGREEING_RAD = 0.1


@dataclass(frozen=True)
class Aftermath:
    """The plant as a collapse has left it.

    `links` has the delays that events have given the links. `command_age_ns`, `clock_error_rad`
    and `set_points` have an entry for each generator. Powers are on the system base.
    """

    time_s: float
    has_slipped: bool
    is_off_nominal: bool
    events: list[Event]
    on: Array
    closed: Array
    links: Links
    command_age_ns: Array
    clock_error_rad: Array
    set_points: Array
    net_load: float


def after_collapse(initial: Initialisation, now: Aftermath) -> list[str]:
    """Give a sentence for each thing to try, the likeliest first."""
    as_now = replace(initial.inputs.scenario, links=now.links)
    as_it_is = initial.with_scenario(as_now, initial.gains)
    tuning = about_tuning(initial) if is_unstable(as_it_is) else []
    if cures := about_instability(as_it_is) + tuning:
        return cures
    of_control = [*_about_lost_commands(initial, now), *_about_clocks(initial, now)]
    if now.is_off_nominal:
        return [*of_control, *_about_capacity(initial, now)]
    return [
        *_about_faults(now),
        *of_control,
        *_about_capacity(initial, now),
        *_about_transfers(initial, now),
        *about_voltage(initial),
    ]


def _about_faults(now: Aftermath) -> list[str]:
    for fault in (event for event in now.events if isinstance(event, Fault)):
        if 0 < now.time_s - fault.at_s < fault.duration_s + SOON_AFTER_A_FAULT_S:
            return [f"The fault at {fault.place} may last too long: shorten its duration_s."]
    return []


def _about_transfers(initial: Initialisation, now: Aftermath) -> list[str]:
    network = initial.inputs.network
    opened = np.flatnonzero(network.branches.closed & ~now.closed).tolist()
    if not (now.has_slipped and opened):
        return []
    names = listed([network.branch_name(index) for index in opened])
    return [f"Without branch {names}, the network may be too weak for the power that it carries."]


def _about_lost_commands(initial: Initialisation, now: Aftermath) -> list[str]:
    control, numbers = initial.inputs.scenario.control, initial.inputs.network.generators.number
    stale = now.on & (now.command_age_ns > STALE_NS + 2 * to_ns(control.sample_s))
    if not (control.has_feedback and stale.any()):
        return []
    return [
        f"Generator {listed(numbers[stale])} has had no fresh command for "
        f"over a second: look at the loss, outages and delay of links.{control.sampled_link}."
    ]


def _about_clocks(initial: Initialisation, now: Aftermath) -> list[str]:
    control, spread_rad = initial.inputs.scenario.control, np.ptp(now.clock_error_rad[now.on])
    feeds_angles_back = control.has_local_gain or control.centralized
    if not feeds_angles_back or spread_rad < DISAGREEING_RAD:
        return []
    spread_ms = 1000 * spread_rad / initial.inputs.network.omega_0
    return [
        f"The generators' clocks are {spread_ms:.3g} ms apart, "
        "and the law feeds their angles back: it needs clocks that agree within about 10 µs."
    ]


def _about_capacity(initial: Initialisation, now: Aftermath) -> list[str]:
    """Say so if the units in service cannot carry the load."""
    base, (_, p_max) = initial.inputs.network.base_mva, initial.power_ranges
    most = np.where(initial.responses > 0, p_max, now.set_points)  # the others stay as they are set
    capacity = most[now.on].sum()
    if capacity > (1 + NO_ROOM) * now.net_load:
        return []
    return [
        f"The units in service can give {capacity * base:,.0f} MW, for a net load of "
        f"{now.net_load * base:,.0f} MW and the losses: shed load with protection.shed."
    ]
