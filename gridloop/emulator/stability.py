"""What the linearised loop predicts for a scenario, with the delays of its links."""

import math

import numpy as np

from gridloop.arrays import Array
from gridloop.clock import to_ns
from gridloop.controllers.margins import (
    UNDAMPED_PER_S,
    SampledLoop,
    central_feedback,
    local_feedback,
)
from gridloop.emulator.initialisation import Initialisation
from gridloop.grid.linear import OperatingPoint

LARGEST_BEFORE_A_RUN = 1200  # states: about a second


def sampled_loop(initial: Initialisation, point: OperatingPoint | None = None) -> SampledLoop:
    """About the first dispatch, unless another is given."""
    control, point = initial.inputs.scenario.control, point or initial.start
    if control.centralized:
        law = central_feedback(initial.operator_model.central, point.rest.torque)
    else:
        law = local_feedback(initial.gains, point.rest)
    return SampledLoop(initial.linearised(point), law, control.sample_s)


def delays(initial: Initialisation) -> tuple[Array, Array]:
    """Each generator's delay in samples, for readings and for commands, at its mean jitter."""
    scenario = initial.inputs.scenario
    control, sample_ns = scenario.control, to_ns(scenario.control.sample_s)
    link = scenario.links.operator if control.centralized else scenario.links.local
    own = map(link.of, initial.inputs.network.generators.number.tolist())
    samples = np.array([math.ceil(to_ns(o.delay_s + o.jitter_s / 2) / sample_ns) for o in own])
    none = np.zeros_like(samples)
    if control.centralized:
        return samples, samples
    return none, samples if control.has_feedback else none


def verdict(
    loop: SampledLoop, up: Array, down: Array, largest: int
) -> tuple[bool | None, float | None]:
    """Whether the loop is stable, and the decay of its slowest mode. None where it cannot tell."""
    if loop.size(up, down) <= largest:
        decay = loop.decay_per_s(up, down)
        return decay > UNDAMPED_PER_S, decay
    if loop.is_stable_undelayed and (longest := loop.longest_delay()) is not None:
        if up.max() + down.max() <= longest:
            return True, None
        if up.min() + down.min() > longest:
            return False, None
    return None, None


def margin_s(initial: Initialisation, samples: float) -> float:
    """A delay around the loop, as the delay on its link. A centralized loop crosses that twice."""
    control = initial.inputs.scenario.control
    crossings = 2 if control.centralized else 1
    return round(samples // crossings * control.sample_s, 12)


def is_quick_to_analyse(initial: Initialisation) -> bool:
    return not initial.custom and initial.state_count < LARGEST_BEFORE_A_RUN


def warning(initial: Initialisation) -> str | None:
    """What to say before a run, if anything."""
    if initial.custom:
        return None
    stable, decay = None, None
    if is_quick_to_analyse(initial):
        stable, decay = verdict(sampled_loop(initial), *delays(initial), LARGEST_BEFORE_A_RUN)
    if stable is None:
        return "the stability check was skipped: this loop is large; `gridloop design` goes further"
    why = f"a mode grows at {-decay:.3g} per second" if decay else "its delay is beyond the margin"
    if decay is not None and abs(decay) <= UNDAMPED_PER_S:
        why = "a mode is not damped at all"
    return None if stable else f"the loop is predicted to be unstable: {why}; running it anyway"
