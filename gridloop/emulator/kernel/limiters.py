"""Over- and underexcitation limiters, which hold a machine to its reactive limits in the end.

An overload heats a limiter, the faster the greater it is. The limiter then takes over the field,
and moves it until the reactive power is at the limit. docs/limits.md has the equations.
"""

import math

from gridloop.base.arrays import Index, Records
from gridloop.base.jit import compiled, seldom
from gridloop.devices.port import Port

OVER, IDLE, UNDER = 1, 0, -1
REFERENCE_OVERLOAD = 1.2  # at which a limiter waits for its `delay_s`
COOLING_S = 60.0
GAIN_PER_S = 0.2
RELEASE_S = 10.0
UNBOUNDED = 1e30


class Limiter:
    """The limiters of the device at `port`. The limits and `xd` are on the system base.

    `side` says which of the two acts, and it takes over when `heat` reaches 1. The regulator has
    asked for no more than it allows for `spared_s`.
    """

    q_min: float
    q_max: float
    xd: float
    delay_s: float
    heat: float
    spared_s: float
    side: int
    actions: int
    port: Index


@compiled
@seldom
def any_switches(limiters: Records[Limiter], ports: Records[Port], h: float) -> bool:
    """Carry the limiters over a step of `h` seconds. Say whether any took over or let go."""
    switched = False
    for limiter in limiters:
        port, side = ports[limiter.port], limiter.side
        if not port.on:
            release(limiter, port)
            limiter.heat = 0.0
        elif side == IDLE:
            wait(limiter, port, h)
        else:
            hold(limiter, port, h)
        switched |= limiter.side != side
    return switched


@compiled
def wait(limiter: Limiter, port: Port, h: float) -> None:
    limit = min(max(port.q, limiter.q_min), limiter.q_max)
    if port.q == limit:
        limiter.heat = max(limiter.heat - h / COOLING_S, 0.0)
        return
    v_squared = max(port.v * port.v, 0.01)
    at_limit = max(math.hypot(v_squared + limiter.xd * limit, limiter.xd * port.p), v_squared)
    overload = 1 + limiter.xd * abs(port.q - limit) / at_limit
    limiter.heat += h * (overload**2 - 1) / (REFERENCE_OVERLOAD**2 - 1) / limiter.delay_s
    if limiter.heat >= 1:
        limiter.heat, limiter.spared_s, limiter.actions = 1.0, 0.0, limiter.actions + 1
        if port.q > limit:
            limiter.side, port.field_max = OVER, port.i_fd
        else:
            limiter.side, port.field_min = UNDER, port.i_fd


@compiled
def hold(limiter: Limiter, port: Port, h: float) -> None:
    gain = h * GAIN_PER_S * limiter.xd / max(port.v, 0.1)
    if limiter.side == OVER:
        is_spared = port.field_asked < port.field_max and port.q < limiter.q_max
        port.field_max = max(port.field_max + gain * (limiter.q_max - port.q), 0.0)
    else:
        is_spared = port.field_asked > port.field_min and port.q > limiter.q_min
        port.field_min += gain * (limiter.q_min - port.q)
    limiter.spared_s = limiter.spared_s + h if is_spared else 0.0
    if limiter.spared_s >= RELEASE_S:
        release(limiter, port)
        limiter.heat = 1 - RELEASE_S / COOLING_S


@compiled
def release(limiter: Limiter, port: Port) -> None:
    limiter.side, port.field_min, port.field_max = IDLE, -UNBOUNDED, UNBOUNDED
