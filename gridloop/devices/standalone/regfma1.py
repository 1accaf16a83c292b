"""REGFMA1: an inverter that forms the grid, as a voltage with droops behind an impedance."""

import cmath
import math
from typing import Generic, NamedTuple

from gridloop.base.arrays import Array
from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    check_order,
    clip,
    lag,
    magnitude,
    moving,
)
from gridloop.devices.device import DECAY_PER_STEP, RADIANS_PER_STEP, fastest_of
from gridloop.devices.inverter_roles import check_flags
from gridloop.devices.model import Limit, T, in_order
from gridloop.devices.single import DeviceInputs, DeviceModel, DeviceRest, Signals, Start

LONGEST_STEP_S = 0.005
COMMAND_LAG_S = 0.02  # as its current and its signals must follow from its states alone
IDLE = 2e-6  # an integral that is less stands still, so the linearisation's nudge does not wake it


class Parameters(NamedTuple):
    """`z_r` and `z_x` are the source impedance, which is the case's."""

    v_flag: float
    qv_flag: float
    t_pf: float
    t_qf: float
    t_vf: float
    i_max: float
    e_max: float
    e_min: float
    p_max: float
    p_min: float
    q_max: float
    q_min: float
    m_p: float
    m_q: float
    k_ppmax: float
    k_ipmax: float
    k_pqmax: float
    k_iqmax: float
    k_pv: float
    k_iv: float
    z_r: float = 0.0
    z_x: float = 0.15


class States(NamedTuple, Generic[T]):
    """`reference` is V_ref + m_q Q_ref, so QV_flag, which shares it between them, has no effect."""

    angle: T
    power: T
    reactive_power: T
    voltage: T
    reference: T
    voltage_integral: T
    overload: T
    underload: T
    reactive_overload: T
    reactive_underload: T
    power_command: T


def rest(p: Parameters, u: Start) -> DeviceRest:
    """Its voltage command is how far its reference is above the dispatched voltage."""
    check_flags(p, "v_flag qv_flag")
    check_order(p, "e_min e_max", "p_min p_max", "q_min q_max")
    t_pf, t_qf, t_vf = (max(t, SHORTEST_LAG_S) for t in (p.t_pf, p.t_qf, p.t_vf))
    p = p._replace(t_pf=t_pf, t_qf=t_qf, t_vf=t_vf)
    current, v = (u.power / u.voltage).conjugate(), abs(u.voltage)
    emf = u.voltage + complex(p.z_r, p.z_x) * current
    angle = cmath.phase(u.voltage) + cmath.phase(emf / u.voltage)
    reference = (v if p.v_flag else abs(emf)) + p.m_q * u.power.imag
    idle = 0.0, 0.0, 0.0, 0.0
    return DeviceRest(
        p,
        States(angle, u.power.real, u.power.imag, v, reference, abs(emf), *idle, u.power.real),
        (
            Limit(None, abs(current), "i_max"),
            Limit("e_min", abs(emf), "e_max"),
            Limit("p_min", u.power.real, None),  # apart, to be lifted even where they are equal
            Limit(None, u.power.real, "p_max"),
            Limit("q_min", u.power.imag, None),
            Limit(None, u.power.imag, "q_max"),
        ),
        e_set=reference - v,
        h=p.t_pf / (2 * p.m_p),
        response=1 / p.m_p,
        p_min=p.p_min,
        p_max=p.p_max,
        regulates_voltage=True,
    )


@equation
def pushed_back(u: float, low: float, high: float, below: float, above: float, k_p: float) -> float:
    """Give the output of two regulators that keep u within its limits, from their integrals."""
    lowering = min(min(above, 0.0) + k_p * (high - u), 0.0)
    return lowering + max(max(below, 0.0) + k_p * (low - u), 0.0)


@equation
def limiting(
    u: float, low: float, high: float, below: float, above: float, k_i: float
) -> tuple[Derivative, Derivative]:
    """Give the derivatives of those integrals. Each rests at zero while u is within its limit."""
    raising, lowering = k_i * (low - u), k_i * (high - u)
    return (
        Derivative(raising if raising > 0 or below > IDLE else 0.0, 0.0, FREE),
        Derivative(lowering if lowering < 0 or above < -IDLE else 0.0, -FREE, 0.0),
    )


@equation
def speed(p: Parameters, x: States[float], p_ref: float, omega_0: float) -> float:
    limit = pushed_back(x.power, p.p_min, p.p_max, x.underload, x.overload, p.k_ppmax)
    return omega_0 * (p.m_p * (p_ref - x.power) + limit)


@equation
def internal_voltage(p: Parameters, x: States[float]) -> tuple[float, float]:
    """Give E, and the error of the voltage regulator."""
    q, below, above = x.reactive_power, x.reactive_underload, x.reactive_overload
    order = x.reference - p.m_q * q + pushed_back(q, p.q_min, p.q_max, below, above, p.k_pqmax)
    if not p.v_flag:
        return clip(order, p.e_min, p.e_max), 0.0
    error = order - x.voltage
    integral = clip(x.voltage_integral, p.e_min, p.e_max)
    return clip(integral + p.k_pv * error, p.e_min, p.e_max), error


@equation
def rates(p: Parameters, x: States[float], u: DeviceInputs) -> States[Derivative]:
    output = u.voltage * u.current.conjugate()
    _, error = internal_voltage(p, x)
    p_low, p_high = limiting(x.power, p.p_min, p.p_max, x.underload, x.overload, p.k_ipmax)
    q_low, q_high = limiting(
        x.reactive_power, p.q_min, p.q_max, x.reactive_underload, x.reactive_overload, p.k_iqmax
    )
    return States(
        moving(speed(p, x, u.p_command, u.omega_0)),
        lag(output.real, x.power, p.t_pf)[1],
        lag(output.imag, x.reactive_power, p.t_qf)[1],
        lag(magnitude(u.voltage), x.voltage, p.t_vf)[1],
        lag(u.v_set + u.e_command, x.reference, COMMAND_LAG_S)[1],
        Derivative(p.k_iv * error, p.e_min, p.e_max),
        p_high,
        p_low,
        q_high,
        q_low,
        lag(u.p_command, x.power_command, COMMAND_LAG_S)[1],
    )


@equation
def signals(p: Parameters, x: States[float], u: DeviceInputs) -> Signals:
    """The speed that it shows has the command through a lag, or a law would see its own output."""
    return Signals(
        x.angle, speed(p, x, x.power_command, u.omega_0), internal_voltage(p, x)[0], x.power
    )


@equation
def current(p: Parameters, x: States[float], voltage: complex) -> complex:
    free = (1j * internal_voltage(p, x)[0] - voltage) / complex(p.z_r, p.z_x)
    size = magnitude(free)
    return free if size <= p.i_max else free * (p.i_max / size)


class FormerModel(DeviceModel):
    def pace(self, parameters: Parameters, dynamics: Array) -> tuple[float, float]:
        """Its limiters close loops that are faster than any at rest, most of all on a stiff bus."""
        p = parameters
        z = abs(complex(p.z_r, p.z_x))
        gain = (p.m_q + p.k_pqmax) / z
        decay = (1 + gain * (p.k_pv if p.v_flag else 1)) / p.t_qf
        reactive_swing = math.sqrt(gain * p.k_iv * p.v_flag / p.t_qf)
        active_swing = fastest_of(dynamics[:2, :2]) * math.sqrt(1 + p.k_ppmax / p.m_p)
        by_swings = RADIANS_PER_STEP / max(reactive_swing, active_swing)
        return fastest_of(dynamics), min(LONGEST_STEP_S, DECAY_PER_STEP / decay, by_swings)


RECORDS = {"REGFMA1": in_order(Parameters)}
MODEL = FormerModel(
    RECORDS,
    Parameters,
    States,
    rest,
    rates,
    signals,
    current,
    lags="t_pf t_qf t_vf m_q k_ppmax k_ipmax k_pqmax k_iqmax k_pv k_iv",
    positive="i_max m_p",
)
