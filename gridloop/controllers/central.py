"""The centralized law, which the operator runs for the LQR and AGC baselines."""

from typing import NamedTuple

from gridloop.base.arrays import Array, Records
from gridloop.base.jit import apart, compiled, entry
from gridloop.base.quantities import Command, Ramp, Reading
from gridloop.controllers.ramps import ramped


class Integrator:
    """AGC's state `chi`, and exp(-K_G sample). For LQR the latter is 1, so that chi stays 0."""

    chi: float
    memory: float


class Central(NamedTuple):
    """u = u_ref + gain (x - x_ref), plus each generator's share of chi in T_r.

    `gain` has rows E_fd, T_r and columns delta, w, E', T_M, each for all generators in turn.
    `bias` is 1 / R + D. `deviation` is working space for x - x_ref.
    """

    gain: Array
    bias: Array
    agc: Records[Integrator]
    ramps: Records[Ramp]
    on: Array
    deviation: Array


@compiled
@apart
def central_law(
    central: Central, time_s: float, readings: Records[Reading], commands: Records[Command]
) -> None:
    """Fill `commands` from the latest reading of each generator."""
    count, x, agc = len(readings), central.deviation, central.agc[0]
    ace = surplus = scheduled = in_service = 0.0
    for i in range(count):
        seen, ref, on = readings[i], ramped(central.ramps[i], time_s), central.on[i]
        commands.e_fd[i], commands.t_r[i] = ref.e_fd, ref.torque
        x[i] = on * (seen.delta - ref.delta)
        x[count + i] = on * seen.w
        x[2 * count + i] = on * (seen.e_prime - ref.e_prime)
        x[3 * count + i] = on * (seen.torque - ref.torque)
        ace += on * central.bias[i] * seen.w
        surplus += on * (seen.p - ref.torque)
        scheduled += on * ref.torque
        in_service += on

    # chi' = K_G (-chi - ACE + sum(P - P_ref)), solved exactly over one sample.
    agc.chi = agc.memory * agc.chi + (1 - agc.memory) * (surplus - ace / in_service)
    for i in range(count):
        e_fd, t_r = commands[i].e_fd, commands[i].t_r * (1 + agc.chi / scheduled)
        for k in range(4 * count):
            e_fd += central.gain[i, k] * x[k]
            t_r += central.gain[count + i, k] * x[k]
        commands.e_fd[i], commands.t_r[i] = e_fd, t_r


@entry
def run_central_law(
    central: Central, time_s: float, readings: Records[Reading], commands: Records[Command]
) -> None:
    """Apply the law from Python, as the operator's own process does."""
    central_law(central, time_s, readings, commands)
