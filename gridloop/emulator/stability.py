"""What the linearised loop predicts for a scenario, with the delays of its links."""

import math

import numpy as np

from gridloop.arrays import Array
from gridloop.clock import to_ns
from gridloop.controllers.margins import SampledLoop, central_feedback, local_feedback
from gridloop.emulator.setup import Setup

LARGEST_BEFORE_A_RUN = 1200  # states: about a second


def sampled_loop(setup: Setup) -> SampledLoop:
    control = setup.study.scenario.control
    law = (
        central_feedback(setup.brief.central)
        if control.centralized
        else local_feedback(setup.gains)
    )
    return SampledLoop(setup.linear, law, control.sample_s)


def delays(setup: Setup) -> tuple[Array, Array]:
    """Each generator's delay in samples, for readings and for commands, at its mean jitter."""
    scenario = setup.study.scenario
    centralized, sample_ns = scenario.control.centralized, to_ns(scenario.control.sample_s)
    link = scenario.links.operator if centralized else scenario.links.local
    own = map(link.of, setup.study.network.generators.number.tolist())
    samples = np.array([math.ceil(to_ns(o.delay_s + o.jitter_s / 2) / sample_ns) for o in own])
    return samples * centralized, samples * (scenario.control.kind != "droop")


def verdict(
    loop: SampledLoop, up: Array, down: Array, largest: int
) -> tuple[bool | None, float | None]:
    """Whether the loop is stable, and the decay of its slowest mode. None where it cannot tell."""
    if loop.size(up, down) <= largest:
        decay = loop.decay_per_s(up, down)
        return decay > 0, decay
    none = 0 * up
    if loop.decay_per_s(none, none) > 0 and (longest := loop.longest_delay()) is not None:
        if up.max() + down.max() <= longest:
            return True, None
        if up.min() + down.min() > longest:
            return False, None
    return None, None


def warning(setup: Setup) -> str | None:
    """What to say before a run, if anything."""
    if setup.study.scenario.control.custom:
        return None
    stable, decay = None, None
    if 4 * len(setup.rest) < LARGEST_BEFORE_A_RUN:
        stable, decay = verdict(sampled_loop(setup), *delays(setup), LARGEST_BEFORE_A_RUN)
    if stable is None:
        return "the stability check was skipped: this loop is large; `gridloop design` goes further"
    why = f"a mode grows at {-decay:.3g} per second" if decay else "its delay is beyond the margin"
    return None if stable else f"the loop is predicted to be unstable: {why}; running it anyway"
