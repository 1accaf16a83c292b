"""IEEEST: one signal, through a filter of up to fourth order, two lead-lags and a washout."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, clip, lead_lag, magnitude, second_order, washout
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import StabiliserInputs, StabiliserModel
from gridloop.devices.sensing import check_signals, sensed, sensed_at_rest


class Parameters(NamedTuple):
    signal: float
    a1: float
    a2: float
    a3: float
    a4: float
    a5: float
    a6: float
    t1: float
    t2: float
    t3: float
    t4: float
    t5: float
    t6: float
    ks: float
    ls_max: float
    ls_min: float
    vcu: float
    vcl: float
    at_rest: float = 0.0


class States(NamedTuple, Generic[T]):
    sensor: T
    filter: T
    filter_rate: T
    second_filter: T
    second_filter_rate: T
    lead: T
    second_lead: T
    washout: T


def rest(p: Parameters, u: StabiliserInputs) -> Rest:
    check_signals(signal=p.signal)
    # The numerator goes with the second denominator, so that gets the higher order.
    if not p.a4 and p.a2:
        p = p._replace(a1=p.a3, a2=p.a4, a3=p.a1, a4=p.a2)
    elif not p.a4:
        p = p._replace(a1=0.0, a3=p.a1 + p.a3, a4=p.a1 * p.a3)
    if not p.a4 and p.a3 and p.a6:
        raise ValueError("a6 needs a filter whose denominator is of second order")
    p = p._replace(at_rest=sensed_at_rest(p.signal, u))
    return Rest(p, States(*[0.0] * len(States._fields)), (Limit("ls_min", 0, "ls_max"),))


@equation
def rates(p: Parameters, x: States[float], u: StabiliserInputs) -> tuple[float, States[Derivative]]:
    y, sensor = sensed(p.signal, p.at_rest, x.sensor, u)
    y, filter_, filter_rate = second_order(y, x.filter, x.filter_rate, p.a1, p.a2, 0.0, 0.0)
    y, second, second_rate = second_order(
        y, x.second_filter, x.second_filter_rate, p.a3, p.a4, p.a5, p.a6
    )
    y, lead = lead_lag(y, x.lead, p.t1, p.t2)
    y, second_lead = lead_lag(y, x.second_lead, p.t3, p.t4)
    y, washed = washout(p.ks * y, x.washout, p.t5, p.t6)
    v = magnitude(u.voltage)
    cut_off = (p.vcu != 0 and v > p.vcu) or (p.vcl != 0 and v < p.vcl)
    v_s = 0.0 if cut_off else clip(y, p.ls_min, p.ls_max)
    return v_s, States(sensor, filter_, filter_rate, second, second_rate, lead, second_lead, washed)


RECORDS = {"IEEEST": in_order(Parameters).replace("signal", "signal remote_bus")}
MODEL = StabiliserModel(RECORDS, Parameters, States, rest, rates, lags="a1 a2 a3 a4 t2 t4 t6")
