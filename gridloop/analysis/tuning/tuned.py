"""`synthesis = "tuned"`: setting the search up, and checking what it finds."""

import math
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from gridloop.analysis import stability
from gridloop.analysis.extremes import extremes
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.linear import OperatingPoint
from gridloop.analysis.margins import SampledLoop
from gridloop.analysis.tuning.cost import SWINGS_FROM_RAD_S
from gridloop.analysis.tuning.knobs import Knobs
from gridloop.analysis.tuning.search import FIRM, MILD, Search
from gridloop.analysis.tuning.trials import Law, trial_of
from gridloop.base.arrays import Array, Records, from_rows, records
from gridloop.base.progress import Progress
from gridloop.base.quantities import LocalGain
from gridloop.devices.model import Impossible
from gridloop.errors import InputError
from gridloop.inputs import limits

SPARE_DELAY, SPARE_DAMPING = 1.1, 1.3
CHECKED_DELAYS, LARGEST_CHECK, ROUNDS = 5, 1600, 3
DIGITS = 5


def with_tuned_gains(initial: Initialisation, progress: Progress) -> Initialisation:
    """Tune the gains if the scenario asks for that, and they are not given."""
    if not _is_wanted(initial):
        return initial
    check_size(initial)
    # The last bits of a matrix product depend on the count of threads, and a search magnifies them.
    with threadpool_limits(1):
        gains = _tuned(initial, progress)
    return initial.with_scenario(initial.inputs.scenario, gains)


def _is_wanted(initial: Initialisation) -> bool:
    control = initial.inputs.scenario.control
    is_open = control.has_local_gain and initial.inputs.given_gains is None
    return is_open and control.synthesis == "tuned"


def check_size(initial: Initialisation) -> None:
    if not _is_wanted(initial):
        return
    of_delays = 4 * int(((_delays_s(initial) > 0) & initial.on).sum())
    if (states := initial.state_count + of_delays) > limits.TUNED_STATES:
        cure = "give control.gain, or use the LMI"
        if initial.state_count <= limits.TUNED_STATES:
            cure = "set control.tuning.delay_s = 0, which takes 4 from each unit"
        cause = f"the loop has {states:,} states, over tuning's limit of {limits.TUNED_STATES:,}"
        raise _refusal(initial, f"{cause}; {cure}")


def _refusal(initial: Initialisation, cause: str) -> InputError:
    return InputError(initial.inputs.scenario.origin.problem("control.synthesis", cause))


def _delays_s(initial: Initialisation) -> Array:
    control = initial.inputs.scenario.control
    if control.tuning.delay_s is None:
        return stability.delays(initial)[1] * control.sample_s
    return np.full(len(initial.on), control.tuning.delay_s)


def _points(initial: Initialisation) -> list[OperatingPoint]:
    """Give the lightest dispatch, the first, and the heaviest, as far as they differ."""
    found, points = extremes(initial), []
    in_order = (found[name] for name in ("lightest", "first", "heaviest"))
    for extreme in {each.moment.time_s: each for each in in_order}.values():
        try:
            if point := extreme.point(initial):
                initial.sparse_plant(point)  # only to see that it can be made
                points.append(point)
        except Impossible:  # some model cannot rest at this dispatch
            continue
    return points


def _conditions(
    points: list[OperatingPoint], error: float, has_delay: bool
) -> Iterator[tuple[int, float, float]]:
    """Give each trial's dispatch, its factor on the inertia, and its share of the delay."""
    last = len(points) - 1
    for share in (1.0, 0.0) if has_delay else (0.0,):
        yield from dict.fromkeys([(0, 1 - error, share), (last, 1 + error, share)])
    if has_delay or last == 2:
        yield last // 2, 1.0, 0.5


def _tuned(initial: Initialisation, progress: Progress) -> Records[LocalGain]:
    keys, none = initial.inputs.scenario.control.tuning, records(LocalGain, len(initial.on))
    progress.status("Tuning the gain")
    knobs = Knobs(initial, initial.with_scenario(initial.inputs.scenario, none).gains)
    if not knobs.is_free.any():
        return _table(knobs.fixed)
    points, delays_s = _points(initial), _delays_s(initial)
    laws = [Law(point) for point in points]
    trials = [
        (laws[k], trial_of(initial, points[k], inertia, SPARE_DELAY * share * delays_s))
        for k, inertia, share in _conditions(points, keys.inertia_error, bool(delays_s.any()))
    ]
    search = Search(
        knobs,
        trials,
        SPARE_DAMPING * keys.damping,
        lambda text: progress.steps(f"Tuning the gain: {text}"),
    )

    def worst(x: Array) -> tuple[float, int, Array]:
        checks = _checks(initial, _table(knobs.gains(x)), points, delays_s)
        return min(checks, key=lambda check: check[0])

    x = search.start()
    for done in range(ROUNDS):
        if (stable := search.stabilised(x)) is None:
            break
        x = search.improved(stable, 0.3 if done else 1.0, MILD)
        damping, k, late_s = worst(x)
        if 0 < damping < keys.damping:
            # Damping that is out of reach is not worth what the attempt costs in frequency.
            firm = search.improved(x, 0.5, FIRM)
            if worst(firm)[0] >= keys.damping:
                return _table(knobs.gains(firm))
            cause = f"the tuned gain reaches only {damping:.3f}; {_cures(initial)}"
            progress.warn(initial.inputs.scenario.origin.problem("control.tuning.damping", cause))
        if damping > 0:
            return _table(knobs.gains(x))
        trials.append((laws[k], trial_of(initial, points[k], 1.0, late_s)))
    raise _refusal(initial, f"tuning found no stable gain; {_cures(initial)}")


def _table(gains: Array) -> Records[LocalGain]:
    rows = [LocalGain(*(float(f"{k:.{DIGITS}g}") + 0 for k in row)) for row in gains.tolist()]
    return from_rows(LocalGain, rows)


def _checks(
    initial: Initialisation, gains: Records[LocalGain], points: list[OperatingPoint], most_s: Array
) -> Iterator[tuple[float, int, Array]]:
    """Give the least damping of the exact sampled loop, at each dispatch and at several delays."""
    scenario = initial.inputs.scenario
    under = initial.with_scenario(scenario, gains)
    for k, point in enumerate(points):
        loop = stability.sampled_loop(under, point)
        for share in np.linspace(0, 1, CHECKED_DELAYS if most_s.any() else 1):
            samples = np.ceil(share * most_s / loop.sample_s - 1e-9).astype(int)
            if not share or loop.size(0 * samples, samples) <= LARGEST_CHECK:
                yield _least_damping(loop, samples), k, samples * loop.sample_s


def _least_damping(loop: SampledLoop, samples: Array) -> float:
    modes = loop.decisive_modes(0 * samples, samples)
    if min(mode.decay_per_s for mode in modes) <= 0:
        return -1.0
    swings = (m for m in modes if 2 * math.pi * m.frequency_hz > SWINGS_FROM_RAD_S)
    return min((mode.damping_ratio for mode in swings), default=1.0)


def _cures(initial: Initialisation) -> str:
    control, cures = initial.inputs.scenario.control, []
    if not control.voltage_control:
        cures.append("set control.voltage_control = true")
    if _delays_s(initial).any():
        cures.append("shorten control.tuning.delay_s")
    if control.tuning.inertia_error:
        cures.append("lower control.tuning.inertia_error")
    return ", or ".join([*cures, "shorten control.sample_s"])
