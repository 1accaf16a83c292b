"""How long the plant's step may be, and how finely each device must divide it."""

import numpy as np

from gridloop.analysis.device_slopes import behind, own_dynamics
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.strength import impedances, regulating_ratings
from gridloop.base.arrays import Array
from gridloop.devices.device import RADIANS_PER_STEP
from gridloop.errors import InputError

DECAY_PER_SUBSTEP = 1.6  # Runge-Kutta steps are stable up to 2.8
FASTEST_RAD_S, FASTEST_CONTROL_PER_S = 1e4, 1e6


def longest_step_s(initial: Initialisation) -> float:
    """Go by each device against a stiff bus, and against the network if it regulates through it."""
    ratings = seen = regulating_ratings(initial) * initial.on
    if ratings.any():
        jacobian, network = initial.sparse_plant(initial.start).jacobian, initial.inputs.network
        seen = impedances(jacobian, network.generators.bus, initial.first.voltage, ratings)
    paces = [_pace(initial, i, 0) for i in range(len(seen))]
    for i in np.flatnonzero(seen).tolist():
        fastest, longest_s = _pace(initial, i, seen[i])
        paces[i] = max(fastest, paces[i][0]), longest_s
    _check(initial, np.transpose(paces)[0], FASTEST_RAD_S, "a machine")
    return _step_for(paces)


def longest_step_behind_s(initial: Initialisation, seen: Array) -> float:
    """Go by the devices that see these impedances, of which there is at least one."""
    paces = [_pace(initial, i, seen[i]) for i in np.flatnonzero(seen).tolist()]
    return max(_step_for(paces), RADIANS_PER_STEP / FASTEST_RAD_S)


def _pace(initial: Initialisation, i: int, impedance: complex) -> tuple[float, float]:
    jacobian = initial.jacobians[i]
    dynamics = behind(jacobian, impedance) if impedance else own_dynamics(jacobian)
    device = initial.inputs.devices[i]
    pace = device.damped_pace if initial.inputs.understood.heeds_damping else device.pace
    return pace(initial.layout.restings[i], dynamics)


def _step_for(paces: list[tuple[float, float]]) -> float:
    fastest, longest_s = np.transpose(paces)
    return min(float(longest_s.min()), RADIANS_PER_STEP / max(float(fastest.max()), 1.0))


def substeps(initial: Initialisation, step_s: float) -> Array:
    """Where a limit opens a loop, a state decays by its own rate, so that counts too."""
    matrices = map(own_dynamics, initial.jacobians)
    fastest = np.array([max(*abs(np.linalg.eigvals(a)), *abs(a.diagonal())) for a in matrices])
    _check(initial, fastest, FASTEST_CONTROL_PER_S, "its controls")
    return np.maximum(np.ceil(step_s * fastest / DECAY_PER_SUBSTEP), 1).astype(int)


def _check(initial: Initialisation, fastest: Array, limit: float, what: str) -> None:
    if fastest.max() > limit:
        g, origin = initial.inputs.network.generators, initial.inputs.scenario.origin
        i = int(fastest.argmax())
        mode = f"generator {g.number[i]} has a mode of {fastest.max():.3g} rad/s"
        if i >= len(g.bus) - g.inverters:
            cause = f"{mode}, which is too fast; raise its inertia_s or its droop"
            raise InputError(origin.problem(f"inverters.{i - len(g.bus) + g.inverters}", cause))
        cause = f"{mode}, too fast for {what}"
        raise InputError(origin.problem("grid.machines", f"{cause}; check its constants"))
