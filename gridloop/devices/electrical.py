"""The diagram that the electrical controls REECA1, REECB1 and REECC1 share."""

import math
from typing import Any, Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    Derivative,
    beyond,
    check_order,
    clip,
    integrating,
    lag,
    moving,
    over,
)
from gridloop.devices.inverter_roles import (
    ElectricalInputs,
    InverterRest,
    check_flags,
)
from gridloop.devices.model import LIFTED, Limit, T

LEAST_V = 0.01  # by which a power is divided
LEAST_P = 0.01  # at which a dispatch has a power factor
DIP_MARGIN = 0.05  # by which a threshold is moved clear of a start that is beyond it
MEMORY_S = 0.02  # with which a lag of zero trails its input, to have a value to freeze at

# Runs of values that the records have in common.
INJECTION = "v_dip v_up t_rv dbd1 dbd2 k_qv iq_h1 iq_l1 v_ref0"
LOOPS = "t_p q_max q_min v_max v_min k_qp k_qi k_vp k_vi"
ORDERS = "t_iq dp_max dp_min p_max p_min i_max t_pord"
TABLES = " ".join(f"v{axis}{k} i{axis}{k}" for axis in "qp" for k in range(1, 5))
LAGS = "t_rv t_p t_iq t_pord"


class Parameters(NamedTuple):
    """The values of all three records. `ip_min` is zero unless the plant can take in power."""

    pf_flag: float
    v_flag: float
    q_flag: float
    pq_flag: float
    v_dip: float
    v_up: float
    t_rv: float
    dbd1: float
    dbd2: float
    k_qv: float
    iq_h1: float
    iq_l1: float
    v_ref0: float
    t_p: float
    q_max: float
    q_min: float
    v_max: float
    v_min: float
    k_qp: float
    k_qi: float
    k_vp: float
    k_vi: float
    t_iq: float
    dp_max: float
    dp_min: float
    p_max: float
    p_min: float
    i_max: float
    t_pord: float
    vq1: float = 0.0
    iq1: float = 0.0
    vq2: float = 0.0
    iq2: float = 0.0
    vq3: float = 0.0
    iq3: float = 0.0
    vq4: float = 0.0
    iq4: float = 0.0
    vp1: float = 0.0
    ip1: float = 0.0
    vp2: float = 0.0
    ip2: float = 0.0
    vp3: float = 0.0
    ip3: float = 0.0
    vp4: float = 0.0
    ip4: float = 0.0
    p_flag: float = 0.0
    iq_frz: float = 0.0
    t_hld: float = 0.0
    t_hld2: float = 0.0
    v_bias: float = 0.0
    t: float = 0.0
    soc_ini: float = 0.0
    soc_max: float = 0.0
    soc_min: float = 0.0
    ip_min: float = 0.0


class States(NamedTuple, Generic[T]):
    """Each model's states begin with these."""

    voltage: T
    regulated_voltage: T
    power: T
    reactive_integral: T
    voltage_integral: T
    reactive_current: T
    power_order: T


def orders_voltage(values: dict[str, float]) -> bool:
    """Whether its reactive order is the reference of its own voltage regulator."""
    return bool(values["q_flag"] and not values["v_flag"])


def holds_power_factor(values: dict[str, float]) -> bool:
    return bool(values["pf_flag"]) and not orders_voltage(values)


@equation
def interpolated(v: float, voltages: Any, currents: Any) -> float:
    if v <= voltages[0]:
        return currents[0]
    for k in range(1, 4):
        if v < voltages[k]:
            share = (v - voltages[k - 1]) / (voltages[k] - voltages[k - 1])
            return currents[k - 1] + share * (currents[k] - currents[k - 1])
    return currents[3]


@equation
def tabled(p: Parameters, v: float) -> tuple[float, float]:
    """Give the most active and reactive current that the tables allow at this voltage."""
    active = interpolated(v, (p.vp1, p.vp2, p.vp3, p.vp4), (p.ip1, p.ip2, p.ip3, p.ip4))
    return active, interpolated(v, (p.vq1, p.vq2, p.vq3, p.vq4), (p.iq1, p.iq2, p.iq3, p.iq4))


@equation
def left_by(current: float, i_max: float) -> float:
    return math.sqrt(max(i_max * i_max - current * current, 0.0))


@equation
def injection(p: Parameters, x: Any, u: ElectricalInputs) -> float:
    """Give the reactive current that K_qv adds. A V_ref0 of zero is the dispatched voltage."""
    v, _ = lag(u.v_regulated, x.regulated_voltage, p.t_rv)
    error = (p.v_ref0 if p.v_ref0 else u.v_set) - v
    return clip(p.k_qv * beyond(error, p.dbd1, p.dbd2), p.iq_l1, p.iq_h1)


@equation
def is_in_dip(p: Parameters, u: ElectricalInputs) -> bool:
    return u.v < p.v_dip or u.v > p.v_up


@equation
def freezing_lag(
    u: float, x: float, t: float, is_frozen: bool, slowest: float, fastest: float
) -> tuple[float, float]:
    """1 / (1 + s t), with limits on its rate. Returns the output and the state's rate."""
    if is_frozen:
        return x, 0.0
    rate = clip((u - x) / (t if t else MEMORY_S), slowest, fastest)
    return (x if t else x + MEMORY_S * rate), rate


@equation
def diagram(
    p: Parameters, x: Any, u: ElectricalInputs, injected: float, ip_low: float, ip_high: float
) -> tuple[complex, float, Any]:
    """Give the currents' orders, I_pmax, and the derivatives of the shared states.

    The model adds the `injected` current, and may bound the active one beyond the shared limits.
    """
    is_frozen = is_in_dip(p, u)
    v, voltage = lag(u.v, x.voltage, p.t_rv)
    v_regulated, regulated = lag(u.v_regulated, x.regulated_voltage, p.t_rv)
    p_filtered, power = lag(u.power.real, x.power, p.t_p)
    divisor = max(v, LEAST_V)

    p_wanted = u.orders.real if p.t_pord else clip(u.orders.real, p.p_min, p.p_max)
    held = clip(x.power_order, p.p_min, p.p_max)
    p_order, p_rate = freezing_lag(p_wanted, held, p.t_pord, is_frozen, p.dp_min, p.dp_max)
    ip_table, iq_table = tabled(p, v)
    ip_max, iq_max = min(ip_table, p.i_max), min(iq_table, p.i_max)
    ip = clip(p_order / divisor, max(-ip_max, ip_low, p.ip_min), min(ip_max, ip_high))
    if p.pq_flag:
        iq_max = min(iq_max, left_by(ip, p.i_max))

    q_order = u.orders.imag
    if p.pf_flag and abs(u.set_power.real) > LEAST_P:
        q_order += u.set_power.imag / u.set_power.real * (p_filtered - u.set_power.real)
    q_rate = v_rate = iq_rate = 0.0
    if p.q_flag:
        v_wanted = q_order + p.v_bias
        if p.v_flag:
            q_error = clip(q_order, p.q_min, p.q_max) - u.power.imag
            v_wanted = x.reactive_integral + p.k_qp * q_error
            q_rate = integrating(p.k_qi * q_error, v_wanted, p.v_min, p.v_max).rate
        v_error = clip(v_wanted, p.v_min, p.v_max) - v_regulated
        iq = x.voltage_integral + p.k_vp * v_error
        v_rate = integrating(p.k_vi * v_error, iq, -iq_max, iq_max).rate
        iq = clip(iq, -iq_max, iq_max)
    else:
        wanted = over(q_order, divisor)
        iq, iq_rate = freezing_lag(wanted, x.reactive_current, p.t_iq, is_frozen, -LIFTED, LIFTED)
    iq = clip(iq + injected, -iq_max, iq_max)
    if not p.pq_flag:
        ip_max = min(ip_max, left_by(iq, p.i_max))
        ip = clip(ip, -ip_max, ip_max)

    if is_frozen:
        q_rate = v_rate = 0.0
    reactive = moving(q_rate), moving(v_rate), moving(iq_rate)
    order = Derivative(p_rate, p.p_min, p.p_max)
    return complex(ip, iq), ip_max, (voltage, regulated, power, *reactive, order)


def shared_rest(p: Parameters, u: ElectricalInputs, always_injects: bool) -> InverterRest:
    check_flags(p, "pf_flag v_flag q_flag p_flag pq_flag")
    check_order(p, "v_dip v_up", "iq_l1 iq_h1", "q_min q_max", "v_min v_max", "p_min p_max")
    if p.dp_min > 0 or p.dp_max < 0:
        raise ValueError(f"dp_min ({p.dp_min:g}) to dp_max ({p.dp_max:g}) must include zero")
    is_voltage = orders_voltage(p._asdict())
    p = _with_table(_with_table(p, "p"), "q")._replace(pf_flag=p.pf_flag * (not is_voltage))
    ip, iq, v = u.orders.real, u.orders.imag, u.v
    x = States(v, u.v_regulated, u.power.real, u.v_regulated, iq, iq, ip * v)
    iq_ordered = iq - (injection(p, x, u) if always_injects else 0.0)
    limits = [
        Limit("v_dip", v if v > p.v_dip else v - DIP_MARGIN, None),
        Limit(None, v if v < p.v_up else v + DIP_MARGIN, "v_up"),
        Limit("p_min", ip * v, "p_max"),
        Limit("ip_min", ip, None),
        Limit(None, max(abs(u.orders), abs(complex(ip, iq_ordered)) * p.q_flag), "i_max"),
    ]
    q_order = iq_ordered * v
    if p.q_flag:
        q_order = u.v_regulated - p.v_bias if is_voltage else u.power.imag
        limits.append(Limit("v_min", u.v_regulated, "v_max"))
        limits += [] if is_voltage else [Limit("q_min", q_order, "q_max")]
    ip_table, iq_table = tabled(p, v)
    for axis, needed, most in ("p", abs(ip), ip_table), ("q", abs(iq), iq_table):
        if needed > most:
            limits += [Limit(None, needed, name) for name in _points_around(p, axis, v)]
    most = v * min(ip_table, p.i_max if p.pq_flag else left_by(iq, p.i_max))
    return InverterRest(
        p,
        x._replace(voltage_integral=iq_ordered, reactive_current=iq_ordered),
        tuple(limits),
        orders=complex(ip * v, q_order),
        p_min=max(p.p_min, -most, p.ip_min * v),
        p_max=min(p.p_max, most),
        gain=abs(p.k_qv),
    )


def _with_table(p: Parameters, axis: str) -> Parameters:
    """Put a table in order. Zeros at its end are unused, and one of zeros alone is no limit."""
    names = [(f"v{axis}{k}", f"i{axis}{k}") for k in range(1, 5)]
    points = [(getattr(p, v), getattr(p, i)) for v, i in names]
    if min(map(min, points)) < 0:
        raise ValueError(f"its table of i{axis} must have no negative value")
    while points and points[-1] == (0, 0):
        points.pop()
    points = sorted(points, key=lambda point: point[0]) or [(0.0, LIFTED)]
    points += points[-1:] * (4 - len(points))
    for (v, i), (voltage, current) in zip(names, points, strict=True):
        p = p._replace(**{v: voltage, i: current})
    return p


def _points_around(p: Parameters, axis: str, v: float) -> list[str]:
    """Name the currents between which a table interpolates at this voltage."""
    below = sum(getattr(p, f"v{axis}{k}") <= v for k in range(1, 5))
    return [f"i{axis}{k}" for k in (below, below + 1) if 1 <= k <= 4]
