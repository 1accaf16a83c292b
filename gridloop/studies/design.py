"""What can be known of a design without running it."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from gridloop.controllers.margins import Mode, SampledLoop
from gridloop.emulator import stability
from gridloop.emulator.setup import Setup, has_local_gain
from gridloop.inputs.gains import gain_rows

LARGEST = 2500  # states: several seconds
SIGNIFICANT = 1e-6  # the paper's threshold for an entry of the gain
MODES_SHOWN = 3
WEAK_K_E = -3.0
SLOW_PER_S = 0.2  # slower than this, a disturbance is not down a thousandfold after 35 s


def analyse(setup: Setup) -> dict[str, Any]:
    """docs/design.md describes the keys. What is not known is None, and `notes` says why."""
    study, control = setup.study, setup.study.scenario.control
    numbers = study.network.generators.number
    gain = setup.brief.central.gain if control.centralized else setup.gains
    synthesised = has_local_gain(study) and study.given_gains is None
    design: dict[str, Any] = {
        "kind": control.kind,
        "sample_s": control.sample_s,
        "gain": gain_rows(numbers, setup.gains),
        "central_gain": gain.tolist() if control.centralized else None,
        "nonzero_entries": int((abs(gain) >= SIGNIFICANT).sum()),
        "entries": 8 * len(numbers) ** 2,
        "certificate": [
            {"generator": number, "bound": c.bound, "residual": c.residual}
            for number, c in zip(
                numbers.tolist(), setup.certificates if synthesised else (), strict=False
            )
        ],
        **dict.fromkeys(("stable", "decay_per_s", "delay_margin_s")),
        **{key: [] for key in ("slowest_modes", "least_damped_modes", "load_shares", "notes")},
    }
    if control.custom:
        design["notes"].append(
            f"{control.kind} cannot be analysed; this is the built-in law's gain"
        )
    elif 4 * len(numbers) >= LARGEST:
        design["notes"].append(
            f"the modes and the margin were skipped: {len(numbers)} generators are too many"
        )
    else:
        _add_dynamics(design, setup)
    return design


def _add_dynamics(design: dict[str, Any], setup: Setup) -> None:
    loop, (up, down), notes = (
        stability.sampled_loop(setup),
        stability.delays(setup),
        design["notes"],
    )
    numbers = setup.study.network.generators.number.tolist()
    if loop.size(up, down) <= LARGEST:
        modes = loop.modes(up, down)
        design["decay_per_s"], design["stable"] = modes[0].decay_per_s, modes[0].decay_per_s > 0
    else:
        modes = loop.modes(0 * up, 0 * down)
        design["stable"], _ = stability.verdict(loop, up, down, LARGEST)
        notes.append(
            "the modes with the links' delays were skipped, being too many; these are without"
        )

    def shown(modes: list[Mode]) -> list[dict[str, Any]]:
        return [asdict(m) | {"generator": numbers[m.generator]} for m in modes[:MODES_SHOWN]]

    swinging = sorted((m for m in modes if m.frequency_hz > 1e-6), key=lambda m: m.damping_ratio)
    design["slowest_modes"], design["least_damped_modes"] = shown(modes), shown(swinging)
    shares = zip(numbers, loop.load_shares().tolist(), strict=True)
    design["load_shares"] = [{"generator": number, "share": share} for number, share in shares]
    undelayed = loop.decay_per_s(0 * up, 0 * down) if down.any() else modes[0].decay_per_s
    if undelayed <= 0:
        notes.append("there is no delay margin: the loop is unstable without any delay")
    else:
        design["delay_margin_s"] = _margin_s(loop, setup, notes)
    if modes[0].decay_per_s < SLOW_PER_S:
        notes.append(_slow_note(modes[0], setup))
    notes += _limit_notes(setup)


def _margin_s(loop: SampledLoop, setup: Setup, notes: list[str]) -> float | None:
    samples = loop.longest_delay()
    if samples is None:
        notes.append("the delay margin was skipped: this loop is too large")
    elif math.isinf(samples):
        notes.append("no delay makes this loop unstable")
    else:  # a centralized loop crosses the operator link twice
        crossings = 2 if setup.study.scenario.control.centralized else 1
        return round(samples // crossings * loop.sample_s, 12)
    return None


def _slow_note(mode: Mode, setup: Setup) -> str:
    number, k_e = (
        setup.study.network.generators.number[mode.generator],
        setup.gains[mode.generator, 0],
    )
    how = "dies away slowly" if mode.decay_per_s > 0 else "grows"
    note = f"a disturbance {how}, mostly in generator {number}'s {mode.state}"
    if mode.state == "field flux" and has_local_gain(setup.study) and k_e > WEAK_K_E:
        note += (
            f". Its k_e is only {k_e:.2g}: the LMI holds the terminal voltage fixed, and then this "
            "field is quick by itself. A gain file (control.gain) with k_e near -10 cures it"
        )
    return note


def _limit_notes(setup: Setup) -> list[str]:
    m, torque, network = setup.machines, setup.rest[:, 2], setup.study.network
    room = m.valve_max - torque
    at_limit = int((np.minimum(room, torque - m.valve_min) < 1e-6).sum())
    if not at_limit:
        return []
    return [
        f"{at_limit} of {len(m)} generators start at a valve limit, and all have "
        f"{room.sum() * network.base_mva:,.0f} MW of room upwards; this analysis ignores limits"
    ]
