"""How long the plant's step may be, and how finely each detailed unit must divide it."""

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.linear_detailed import own_dynamics
from gridloop.base.arrays import Array, Records
from gridloop.devices.constants import Constants
from gridloop.devices.unit import COMMON_STATES
from gridloop.errors import InputError

LONGEST_STEP_S, LONGEST_DETAILED_STEP_S = 0.01, 0.02
RADIANS_PER_STEP = 0.35  # of a machine's fastest mode
DECAY_PER_STEP = 1.4  # of a damper's flux, which the network takes part in
DECAY_PER_SUBSTEP = 1.6  # of any other mode. Runge-Kutta steps are stable up to 2.8.
FASTEST_RAD_S, FASTEST_CONTROL_PER_S = 1e4, 1e6


def longest_step_s(initial: Initialisation) -> float:
    """From each machine against a stiff bus, which is faster than against any network."""
    if initial.inputs.equipment:
        fastest, longest_s = _of_detailed_machines(initial), LONGEST_DETAILED_STEP_S
    else:
        fastest, longest_s = _of_papers(initial.machines), LONGEST_STEP_S
    _check(initial, fastest, FASTEST_RAD_S, "a machine")
    return min(longest_s, RADIANS_PER_STEP / float(fastest.max()))


def substeps(initial: Initialisation, step_s: float) -> Array:
    """Where a limit opens a loop, a state decays by its own rate, so that counts too."""
    if not initial.inputs.equipment:
        return np.zeros(0)
    matrices = map(own_dynamics, initial.unit_jacobians)
    fastest = np.array([max(*abs(np.linalg.eigvals(a)), *abs(a.diagonal())) for a in matrices])
    _check(initial, fastest, FASTEST_CONTROL_PER_S, "its controls")
    return np.maximum(np.ceil(step_s * fastest / DECAY_PER_SUBSTEP), 1)


def _of_papers(m: Records[Constants]) -> Array:
    o, one = np.zeros(len(m)), np.ones(len(m))
    delta = o, one, o
    w = -1.2 / m.xd_prime / m.m, -m.d / m.m, 1 / m.m
    torque = o, -1 / (m.r * m.t_ch), -1 / m.t_ch
    swing = np.array([delta, w, torque]).transpose(2, 0, 1)
    field = m.xd / (m.xd_prime * m.td0_prime)
    return np.max([abs(np.linalg.eigvals(swing)).max(1), field, 1 / m.t_ch], axis=0)


def _of_detailed_machines(initial: Initialisation) -> Array:
    fastest = []
    for unit, jacobian in zip(initial.inputs.equipment, initial.unit_jacobians, strict=True):
        count = len(COMMON_STATES) + len(unit.machine.diagram.states._fields)
        modes = np.linalg.eigvals(jacobian[:count, :count])
        fastest.append(max(*abs(modes.imag), *abs(modes) * RADIANS_PER_STEP / DECAY_PER_STEP))
    return np.array(fastest)


def _check(initial: Initialisation, fastest: Array, limit: float, what: str) -> None:
    if fastest.max() > limit:
        number = initial.inputs.network.generators.number[fastest.argmax()]
        cause = f"generator {number} has a mode of {fastest.max():.3g} rad/s, too fast for {what}"
        origin = initial.inputs.scenario.origin
        raise InputError(origin.problem("grid.machines", f"{cause}; check its constants"))
