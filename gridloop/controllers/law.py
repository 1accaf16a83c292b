"""The local law, u = u_ref + K_d (x - x_ref), written once.

A controller process calls these functions as they stand, and the kernel compiles them.
"""

from typing import Any

Four = tuple[float, float, float, float]


def ramped(ramp: Any, time_s: float) -> Four:
    """The reference (delta, E', T_M, E_fd), on its way from `ramp.origin` to `ramp.target`."""
    a, b, elapsed_s = ramp.origin, ramp.target, time_s - ramp.began_s
    if elapsed_s >= ramp.ramp_s:
        return b[0], b[1], b[2], b[3]
    done = elapsed_s / ramp.ramp_s
    return (
        a[0] + done * (b[0] - a[0]),
        a[1] + done * (b[1] - a[1]),
        a[2] + done * (b[2] - a[2]),
        a[3] + done * (b[3] - a[3]),
    )


def command(gain: Any, state: Four, reference: Four) -> tuple[float, float]:
    """(E_fd, T_r), for the gain (k_e, k_delta, k_omega, k_torque) and state (delta, w, E', T_M)."""
    delta, w, e_prime, torque = state
    delta_ref, e_prime_ref, torque_ref, e_fd_ref = reference
    return (
        e_fd_ref + gain[0] * (e_prime - e_prime_ref),
        torque_ref + gain[1] * (delta - delta_ref) + gain[2] * w + gain[3] * (torque - torque_ref),
    )
