"""What the linearised loop predicts for a scenario, with the delays of its links."""

import math
from dataclasses import replace

import numpy as np

from gridloop.analysis.agc_margins import LONGEST_DELAY, AgcLoop
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.linear import OperatingPoint, linearise
from gridloop.analysis.margins import (
    UNDAMPED_PER_S,
    SampledLoop,
    central_feedback,
    local_feedback,
    local_slopes,
)
from gridloop.analysis.sparse_modes import SparseLoop
from gridloop.base.arrays import Array
from gridloop.base.clock import to_ns
from gridloop.inputs.scenario.links import Link
from gridloop.inputs.scenario.values import Direction

LARGEST_BEFORE_A_RUN = 1200  # states: about a second


def sampled_loop(initial: Initialisation, point: OperatingPoint | None = None) -> SampledLoop:
    """About the first dispatch, unless another is given."""
    control, point = initial.inputs.scenario.control, point or initial.start
    if control.centralized:
        law = central_feedback(initial.operator_model.central, point.rest.torque, point.on)
    else:
        law = local_feedback(initial.gains, point.rest)
    return SampledLoop(linearise(initial.sparse_plant(point)), law, control.sample_s)


def sparse_loop(initial: Initialisation) -> SparseLoop:
    """Linearise the local laws' loop about the first dispatch.

    A command that is held counts as half a sample late.
    """
    _, samples = delays(initial)
    delays_s = (np.tile(samples, 2) + 0.5) * initial.inputs.scenario.control.sample_s
    gain = local_slopes(initial.gains, initial.rest)
    return SparseLoop(
        initial.sparse_plant(initial.start), gain, delays_s, 4 if samples.any() else 1
    )


def agc_loop(
    initial: Initialisation, inner: SampledLoop, point: OperatingPoint | None = None
) -> AgcLoop | None:
    """The slow loop around `inner`, where there is one whose law is known."""
    if not initial.agc or initial.inputs.scenario.control.agc.law:
        return None
    point = point or initial.start
    design = replace(initial.agc, weight=initial.agc.weight * point.on)
    if not design.weight.any():
        return None
    return AgcLoop(inner, design, initial.inputs.network, point.flow.voltage)


def _samples(initial: Initialisation, link: Link, direction: Direction | None) -> Array:
    """Each generator's delay, at the mean of its jitter and of its trace."""
    inputs, samples = initial.inputs, []
    for number in inputs.network.generators.number.tolist():
        way = link.of(number, direction)
        traced_s = inputs.traces[way.trace] if way.trace else np.zeros(0)
        traced_s = traced_s[~np.isnan(traced_s)]
        delay_s = way.delay_s + way.jitter_s / 2 + traced_s.sum() / max(len(traced_s), 1)
        samples.append(math.ceil(to_ns(delay_s) / to_ns(inputs.scenario.control.sample_s)))
    return np.array(samples)


def delays(initial: Initialisation) -> tuple[Array, Array]:
    """Each generator's delay in samples, for readings and for commands."""
    control, links = initial.inputs.scenario.control, initial.inputs.scenario.links
    if control.centralized:
        return _samples(initial, links.operator, "up"), _samples(initial, links.operator, "down")
    local = _samples(initial, links.local, None)
    none = np.zeros_like(local)
    return none, local if control.has_feedback else none


def agc_delays_s(initial: Initialisation) -> tuple[float, float]:
    """The mean delay of the units under AGC: there and back to the operator, and locally."""
    scenario, weight = initial.inputs.scenario, initial.agc.weight if initial.agc else None
    up, down = (_samples(initial, scenario.links.operator, way) for way in ("up", "down"))
    local = _samples(initial, scenario.links.local, None)
    far, near = scenario.control.sample_s * np.average([up + down, local], axis=1, weights=weight)
    return float(far), float(near)


def agc_margin_s(initial: Initialisation, loop: AgcLoop) -> float | None:
    """Each way on the operator links, to a tenth of a second. None where there is no such delay."""
    _, local_s = agc_delays_s(initial)
    if not loop.is_stable(local_s) or math.isinf(longest_s := loop.longest_delay_s(0.1)):
        return None
    return math.floor(10 * (longest_s - local_s) / 2) / 10


def agc_verdict(initial: Initialisation, loop: AgcLoop) -> tuple[bool | None, float | None]:
    """Say whether the AGC is stable at the scenario's delays, and how fast it settles."""
    delay_s = sum(agc_delays_s(initial))
    if delay_s > LONGEST_DELAY * loop.design.period_s:
        return (None if math.isinf(loop.longest_delay_s(delay_s)) else False), None
    decay = loop.modes(delay_s)[0].decay_per_s
    return decay > UNDAMPED_PER_S, decay


def whole_verdict(
    initial: Initialisation, loop: SampledLoop, largest: int, point: OperatingPoint | None = None
) -> tuple[bool | None, float | None]:
    """Give the verdict on the fast loop, and where that is stable, on any AGC around it."""
    stable, decay = verdict(loop, *delays(initial), largest)
    if stable and (slow := agc_loop(initial, loop, point)):
        return agc_verdict(initial, slow)
    return stable, decay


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
    return not initial.unanalysable and initial.state_count < LARGEST_BEFORE_A_RUN
