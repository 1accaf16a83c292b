"""REGCA1: a converter whose currents follow their orders, with its logic for faults."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    check_order,
    clip,
    lag,
    moving,
    over,
)
from gridloop.devices.inverter_roles import (
    ConverterInputs,
    ConverterModel,
    InverterRest,
    check_flags,
)
from gridloop.devices.model import LIFTED, Limit, T, in_order


class Parameters(NamedTuple):
    lvpl_sw: float
    t_g: float
    rrpwr: float
    brkpt: float
    zerox: float
    lvpl1: float
    vo_lim: float
    lv_pnt1: float
    lv_pnt0: float
    io_lim: float
    t_fltr: float
    k_hv: float
    iqr_max: float
    iqr_min: float


class States(NamedTuple, Generic[T]):
    active_current: T
    reactive_current: T
    voltage: T


@equation
def low_voltage_gain(p: Parameters, v: float) -> float:
    if v >= p.lv_pnt1:
        return 1.0
    return (v - p.lv_pnt0) / (p.lv_pnt1 - p.lv_pnt0) if v > p.lv_pnt0 else 0.0


@equation
def most_active(p: Parameters, x: States[float], v: float) -> float:
    """The low-voltage power logic (LVPL), which goes by the filtered voltage."""
    filtered, _ = lag(v, x.voltage, p.t_fltr)
    if not p.lvpl_sw or filtered >= p.brkpt:
        return LIFTED
    return p.lvpl1 * (filtered - p.zerox) / (p.brkpt - p.zerox) if filtered > p.zerox else 0.0


@equation
def absorbed(p: Parameters, v: float) -> float:
    return p.k_hv * max(v - p.vo_lim, 0.0)


def rest(p: Parameters, u: ConverterInputs) -> InverterRest:
    """One limit on the reactive current's rate acts, by the sign that the current starts with."""
    check_flags(p, "lvpl_sw")
    check_order(p, "lv_pnt0 lv_pnt1", *(["zerox brkpt"] if p.lvpl_sw else []))
    if p.iqr_min > 0:
        raise ValueError(f"iqr_min must be zero or less, not {p.iqr_min:g}")
    if not (gain := low_voltage_gain(p, u.v)):
        raise ValueError(f"it starts at {u.v:.3f} pu, where lv_pnt0 = {p.lv_pnt0:g} stops it")
    x = States(u.orders.real / gain, u.orders.imag + absorbed(p, u.v), u.v)
    delivers = u.orders.imag > 0
    p = p._replace(
        t_g=max(p.t_g, SHORTEST_LAG_S),
        iqr_max=p.iqr_max if delivers and p.iqr_max else FREE,
        iqr_min=p.iqr_min if p.iqr_min and not delivers else -FREE,
    )
    limits = [Limit("io_lim", u.orders.imag, None)]
    if x.active_current > most_active(p, x, u.v):
        limits.append(Limit("brkpt", u.v - 0.01, None))
    return InverterRest(p, x, tuple(limits), complex(x.active_current, x.reactive_current))


@equation
def rates(p: Parameters, x: States[float], u: ConverterInputs) -> States[Derivative]:
    most = most_active(p, x, u.v)
    active = min(over(u.orders.real - min(x.active_current, most), p.t_g), p.rrpwr)
    reactive = clip(over(u.orders.imag - x.reactive_current, p.t_g), p.iqr_min, p.iqr_max)
    _, voltage = lag(u.v, x.voltage, p.t_fltr)
    return States(Derivative(active, -LIFTED, most), moving(reactive), voltage)


@equation
def currents(p: Parameters, x: States[float], v: float) -> complex:
    active = min(x.active_current, most_active(p, x, v)) * low_voltage_gain(p, v)
    return complex(active, max(x.reactive_current - absorbed(p, v), p.io_lim))


# The last value, Accel, belongs to PSS/E's own solve of the network.
RECORDS = dict.fromkeys(("REGCA1", "REGCAU1"), f"{in_order(Parameters)} _")
MODEL = ConverterModel(
    RECORDS,
    Parameters,
    States,
    rest,
    rates,
    currents=currents,
    lags="t_g t_fltr k_hv lvpl1 iqr_max",
    positive="rrpwr",
)
