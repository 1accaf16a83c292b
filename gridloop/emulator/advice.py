"""What to try after a collapse, or before one, where its cause can be told."""

from gridloop.clock import SECOND
from gridloop.controllers.agc_margins import AgcLoop
from gridloop.emulator import stability
from gridloop.emulator.initialisation import Initialisation
from gridloop.emulator.kernel.dynamics import Outcome
from gridloop.emulator.plant import Plant
from gridloop.inputs.cases.gain_table import has_voltage_control
from gridloop.inputs.scenario.schema import Event, Fault

LONGEST_SAMPLE_S = 0.05  # for which the gain is synthesised
NO_ROOM = 0.01  # of the output
SOON_AFTER_A_FAULT_S = 3.0


def after_collapse(plant: Plant, events: list[Event], outcome: Outcome | None) -> list[str]:
    """A sentence for each thing to try, the likeliest first."""
    initial = plant.initial
    if outcome is None:
        return []
    if timing := about_timing(initial):
        return timing
    if outcome == Outcome.OFF_NOMINAL:
        return _about_capacity(initial, plant)
    return [
        *_about_faults(events, plant),
        *_about_capacity(initial, plant),
        *about_voltage(initial),
    ]


def about_timing(initial: Initialisation) -> list[str]:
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
    return [f"The delay is over this loop's margin{margin}: shorten links.{link}.delay_s."]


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


def _about_capacity(initial: Initialisation, plant: Plant) -> list[str]:
    """Whether the units in service cannot carry the load."""
    status, base = plant.arrays.status[0], plant.network.base_mva
    capacity, net_load = initial.machines.valve_max[plant.on].sum(), status.load - status.renewables
    if capacity > (1 + NO_ROOM) * net_load:
        return []
    return [
        f"The units in service can give {capacity * base:,.0f} MW, for a net load of "
        f"{net_load * base:,.0f} MW and the losses: shed load with protection.shed."
    ]
