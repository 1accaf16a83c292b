"""The centralized law, which the operator runs for the LQR and AGC baselines."""

from typing import NamedTuple

from gridloop.arrays import Array, Records
from gridloop.controllers import law
from gridloop.jit import compiled, entry

ramped = compiled(law.ramped)


class Central(NamedTuple):
    """u = u_ref + gain (x - x_ref), plus each generator's share of chi in T_r.

    `gain` has rows E_fd, T_r and columns delta, w, E', T_M, each for all generators in turn.
    `bias` is 1 / R + D. `agc` is (chi, exp(-K_G sample)); for LQR the latter is 1, so chi stays 0.
    """

    gain: Array
    bias: Array
    agc: Array
    ramps: Records
    on: Array
    deviation: Array


@entry
def central_law(central: Central, time_s: float, seen: Array, commands: Array) -> None:
    """Fill `commands` from `seen`, the latest (delta, w, E', T_M, P) from each generator."""
    count, x = len(seen), central.deviation
    ace = surplus = scheduled = in_service = 0.0
    for i in range(count):
        delta, e_prime, torque, e_fd = ramped(central.ramps[i], time_s)
        commands[i, 0], commands[i, 1] = e_fd, torque
        on = central.on[i]
        for k, reference in enumerate((delta, 0.0, e_prime, torque)):
            x[k * count + i] = on * (seen[i, k] - reference)
        ace += on * central.bias[i] * seen[i, 1]
        surplus += on * (seen[i, 4] - torque)
        scheduled += on * torque
        in_service += on

    # chi' = K_G (-chi - ACE + sum(P - P_ref)), solved exactly over one sample.
    memory = central.agc[1]
    chi = central.agc[0] = memory * central.agc[0] + (1 - memory) * (surplus - ace / in_service)
    for i in range(count):
        e_fd, t_r = commands[i, 0], commands[i, 1] * (1 + chi / scheduled)
        for k in range(4 * count):
            e_fd += central.gain[i, k] * x[k]
            t_r += central.gain[count + i, k] * x[k]
        commands[i, 0], commands[i, 1] = e_fd, t_r
