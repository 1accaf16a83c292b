"""The gain, the modes and the margins of a scenario's loop."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from gridloop.analysis import advice, stability
from gridloop.analysis.agc_margins import LONGEST_DELAY
from gridloop.analysis.extremes import extremes
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.linear import OperatingPoint
from gridloop.analysis.margins import UNDAMPED_PER_S, Mode, SampledLoop, decisive
from gridloop.devices.model import Impossible
from gridloop.inputs.cases.gain_table import gain_rows

LARGEST = 2500  # states: several seconds
SIGNIFICANT = 1e-6  # the paper's threshold for an entry of the gain
MODES_SHOWN = 3
VERDICT = "stable", "decay_per_s", "delay_margin_s"
WEAK_NETWORK = 2.0  # pu of voltage for each pu of load; the built-in cases are under 1
SLOW_PER_S = 0.2  # slower than this, a disturbance is not down a thousandfold after 35 s

Findings = dict[str, Any]  # the object that `--json` prints, or a part of it
Spectra = dict[str, list[Mode]]  # of the "agc" loop, if there is one, and of the "sampled" one


def analyse(initial: Initialisation) -> tuple[Findings, Spectra]:
    """What is not known is None, and `notes` says why."""
    inputs, control = initial.inputs, initial.inputs.scenario.control
    numbers = inputs.network.generators.number
    gain = (
        initial.operator_model.central.gain
        if control.centralized
        else np.array(initial.gains.tolist())
    )
    synthesised = control.has_local_gain and inputs.given_gains is None
    design: Findings = {
        "kind": control.kind,
        "sample_s": control.sample_s,
        "synthesis": control.synthesis if control.has_local_gain and not control.gain else None,
        "gain": gain_rows(numbers, initial.gains),
        "central_gain": gain.tolist() if control.centralized else None,
        "nonzero_entries": int((abs(gain) >= SIGNIFICANT).sum()),
        "entries": 8 * len(numbers) ** 2,
        "certificate": [
            {"generator": number, "bound": c.bound, "residual": c.residual}
            for number, device, c in zip(
                numbers.tolist(),
                inputs.devices,
                initial.certificates if synthesised else (),
                strict=False,
            )
            if control.kind_at(number).takes_papers_gain and device.is_machine
        ],
        **dict.fromkeys(VERDICT),
        "agc_delay_margin_s": None,
        "local_delay_margin_s": None,
        "operator_delay_margin_s": None,
        **{key: [] for key in ("slowest_modes", "least_damped_modes", "load_shares")},
        "dispatches": [],
        "notes": [],
    }
    spectra: Spectra = {}
    if control.agc.law and initial.agc:
        design["notes"].append(f"{control.agc.law} cannot be analysed; this is the loop without it")
    if initial.unanalysable:
        design["notes"].append(
            f"{', '.join(initial.unanalysable)} cannot be analysed; this is the built-in law's gain"
        )
    elif initial.state_count >= LARGEST and not control.centralized:
        spectra = _add_slowest_modes(design, initial)
    elif initial.state_count >= LARGEST:
        design["notes"].append(
            f"the modes and the margin were skipped: {len(numbers)} generators are too many"
        )
    else:
        spectra = _add_dynamics(design, initial)
        _add_dispatches(design, initial)
    return design, spectra


def _add_slowest_modes(design: Findings, initial: Initialisation) -> Spectra:
    """Add the slowest modes of a loop that is too large for a full analysis."""
    loop = stability.sparse_loop(initial)
    found = loop.modes(math.pi / design["sample_s"])
    modes = _without_neutral(design, initial, found, loop.holds_frequency)
    design["decay_per_s"] = modes[0].decay_per_s
    design["stable"] = modes[0].decay_per_s > UNDAMPED_PER_S
    design["notes"].append(
        f"the loop has {initial.state_count:,} states, so a sparse search found its slowest modes; "
        "the margins, the shares and the other dispatches were skipped"
    )
    if initial.agc and design["stable"]:
        design["stable"] = None
        design["notes"].append("the units' own loop is stable, and the AGC around it was skipped")
    _add_modes(design, initial, modes, modes)
    _add_slow_note(design, initial, modes[0])
    return {"sampled": found}


def _without_neutral(
    design: Findings, initial: Initialisation, found: list[Mode], holds_frequency: bool
) -> list[Mode]:
    """Leave out the modes that have no bearing on stability, with a note."""
    modes = decisive(found, holds_frequency)
    neutral = sorted(set(found) - set(modes), key=lambda m: (m.state == "angle", m.generator))
    if neutral:
        number, state = (
            initial.inputs.network.generators.number[neutral[0].generator],
            neutral[0].state,
        )
        note = f"generator {number}'s {state} can rest anywhere, which is no instability"
        if state == "exciter integrator":
            note += (
                ". Units that integrate one bus's voltage keep any split of their reactive power"
            )
        design["notes"].append(note)
    return modes or found


def _add_modes(
    design: Findings, initial: Initialisation, slow: list[Mode], fast: list[Mode]
) -> None:
    """The slowest of one loop, and the least damped of another, which may be the same."""
    numbers = initial.inputs.network.generators.number.tolist()
    swinging = sorted((m for m in fast if m.frequency_hz > 1e-6), key=lambda m: m.damping_ratio)
    for key, modes in ("slowest_modes", slow), ("least_damped_modes", swinging):
        design[key] = [asdict(m) | {"generator": numbers[m.generator]} for m in modes[:MODES_SHOWN]]


def _add_slow_note(design: Findings, initial: Initialisation, slowest: Mode) -> None:
    restores = any(kind.restores for kind in initial.inputs.scenario.control.fleet)
    slow_by_design = design["stable"] is not False and (restores or "washout" in slowest.state)
    if slowest.decay_per_s < SLOW_PER_S and not slow_by_design:
        design["notes"].append(_slow_note(slowest, initial))


def _add_dynamics(design: Findings, initial: Initialisation) -> Spectra:
    loop, notes = stability.sampled_loop(initial), design["notes"]
    up, down = stability.delays(initial)
    numbers = initial.inputs.network.generators.number.tolist()
    has_room = loop.size(up, down) <= LARGEST
    found = loop.modes(up, down) if has_room else loop.modes(0 * up, 0 * down)
    fast = modes = _without_neutral(design, initial, found, loop.plant.holds_frequency)
    if has_room:
        design["decay_per_s"] = modes[0].decay_per_s
        design["stable"] = modes[0].decay_per_s > UNDAMPED_PER_S
    else:
        design["stable"], _ = stability.verdict(loop, up, down, LARGEST)
        notes.append(
            "the modes with the links' delays were skipped, being too many; these are without"
        )

    spectra = {"sampled": found}
    slow = stability.agc_loop(initial, loop) if loop.is_stable_undelayed else None
    if slow and design["stable"]:
        design["stable"], design["decay_per_s"] = stability.agc_verdict(initial, slow)
        if design["decay_per_s"] is not None:
            modes = slow.modes(sum(stability.agc_delays_s(initial)))
            spectra = {"agc": modes} | spectra
    _add_modes(design, initial, modes, fast)
    shares = slow.load_shares() if slow and slow.is_stable(0) else loop.load_shares()
    if shares is None:
        notes.append("there are no shares of a load step, as the case has no load")
    design["load_shares"] = [
        {"generator": number, "share": None if shares is None else float(shares[i])}
        for i, number in enumerate(numbers)
    ]
    design["delay_margin_s"] = _margin_s(loop, initial, notes)
    if slow:
        design["agc_delay_margin_s"] = design["delay_margin_s"]  # where it is the only loop
        if initial.inputs.scenario.control.has_feedback:
            design["agc_delay_margin_s"] = stability.agc_margin_s(initial, slow)
        if design["agc_delay_margin_s"] is None and design["stable"] is not False:
            notes.append(f"the AGC's delay margin is over {LONGEST_DELAY} of its periods")
    _name_the_margins(design, initial)
    _add_slow_note(design, initial, modes[0])
    if design["stable"] is False:
        notes += advice.about_instability(initial) or advice.about_voltage(initial)
        notes += advice.about_tuning(initial)
    notes += _weakness_notes(loop, initial) + _limit_notes(initial)
    return spectra


def _name_the_margins(design: Findings, initial: Initialisation) -> None:
    """`delay_margin_s` is that of whichever link the fastest loop crosses."""
    control = initial.inputs.scenario.control
    is_local = control.has_feedback and not control.centralized
    design["local_delay_margin_s"] = design["delay_margin_s"] if is_local else None
    design["operator_delay_margin_s"] = design[
        "agc_delay_margin_s" if is_local else "delay_margin_s"
    ]


def _add_dispatches(design: Findings, initial: Initialisation) -> None:
    """The verdict at the first dispatch, and at the lightest and the heaviest of the run."""
    notes, found = design["notes"], {0.0: {key: design[key] for key in VERDICT}}
    for name, extreme in extremes(initial).items():
        if (time_s := float(extreme.moment.time_s)) not in found:
            found[time_s] = _verdict_at(initial, extreme.point(initial))
        verdict = found[time_s]
        where = {"dispatch": name, "time_s": time_s, "net_load_mw": extreme.net_load_mw}
        design["dispatches"].append(where | verdict)
        if time_s and not verdict["stable"] and design["stable"]:
            how = "cannot be checked" if verdict["stable"] is None else "is UNSTABLE"
            notes.append(f"the loop {how} at the {name} dispatch, at t = {time_s:g} s")
            if verdict["stable"] is False and not verdict["delay_margin_s"]:
                notes += advice.about_voltage(initial) + advice.about_tuning(initial)


def _verdict_at(initial: Initialisation, point: OperatingPoint | None) -> Findings:
    if point is None:
        return dict.fromkeys(VERDICT)
    try:
        loop = stability.sampled_loop(initial, point)
    except Impossible:  # some model cannot rest at this dispatch
        return dict.fromkeys(VERDICT)
    margin_s = _margin_s(loop, initial, [], point)
    verdict = *stability.whole_verdict(initial, loop, LARGEST, point), margin_s
    return dict(zip(VERDICT, verdict, strict=True))


def _margin_s(
    loop: SampledLoop,
    initial: Initialisation,
    notes: list[str],
    point: OperatingPoint | None = None,
) -> float | None:
    """Find the delay margin of the fast loop, or else of the AGC."""
    control = initial.inputs.scenario.control
    if not loop.is_stable_undelayed:
        notes.append("there is no delay margin: the loop is unstable without any delay")
        return None
    if control.uses_exciters and not control.has_feedback:
        if slow := stability.agc_loop(initial, loop, point):
            return stability.agc_margin_s(initial, slow)
        if not initial.agc:
            notes.append("there is no delay margin, as no control loop crosses a link")
        return None
    samples = loop.longest_delay()
    if samples is None:
        notes.append("the delay margin was skipped: this loop is too large")
        return None
    if math.isinf(samples):
        notes.append("no delay makes this loop unstable")
        return None
    return stability.margin_s(initial, samples)


def _slow_note(mode: Mode, initial: Initialisation) -> str:
    number = initial.inputs.network.generators.number[mode.generator]
    how = "dies away slowly" if mode.decay_per_s > 0 else "grows"
    if abs(mode.decay_per_s) <= UNDAMPED_PER_S:
        how = "never dies away"
    note = f"a disturbance {how}, mostly in generator {number}'s {mode.state}"
    if mode.state == "field flux" and initial.inputs.scenario.control.gain:
        from gridloop.controllers.synthesis import weakest_k_e

        k_e = initial.gains[mode.generator].k_e
        floor = weakest_k_e(initial.inputs.machines[mode.generator])
        if k_e > floor:
            note += f". Its k_e is only {k_e:.2g}; a synthesised one would be {floor:.3g} or less"
    return note


def _weakness_notes(loop: SampledLoop, initial: Initialisation) -> list[str]:
    """A note if the network is about to lose its solution, where a linear verdict says little."""
    drops = -loop.plant.f[loop.plant.rows_of("v")]
    if drops.max() < WEAK_NETWORK:
        return []
    number = initial.inputs.network.generators.number[drops.argmax()]
    return [
        f"the network is near its limit: before any control acts, each percent of load takes "
        f"{drops.max() / 100:.2g} pu off generator {number}'s voltage. A small step may collapse it"
    ]


def _limit_notes(initial: Initialisation) -> list[str]:
    (low, high), p = initial.power_ranges, initial.first.power.real
    responds, room = initial.on & (initial.responses > 0), high - p
    at_limit = int((responds & (np.minimum(room, p - low) < 1e-6)).sum())
    if not at_limit:
        return []
    room_mw = room[responds].sum() * initial.inputs.network.base_mva
    upwards = f", and all have {room_mw:,.0f} MW of room upwards" if math.isfinite(room_mw) else ""
    return [
        f"{at_limit} of {len(p)} generators start at a valve limit{upwards}; "
        "this analysis ignores limits"
    ]
