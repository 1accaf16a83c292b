"""ST2CUT: the sum of two signals, through a washout and three lead-lags."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, clip, lag, lead_lag, magnitude, washout
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import StabiliserInputs, StabiliserModel
from gridloop.devices.sensing import check_signals, sensed, sensed_at_rest


class Parameters(NamedTuple):
    signal1: float
    signal2: float
    k1: float
    k2: float
    t1: float
    t2: float
    t3: float
    t4: float
    t5: float
    t6: float
    t7: float
    t8: float
    t9: float
    t10: float
    ls_max: float
    ls_min: float
    vcu: float
    vcl: float
    at_rest1: float = 0.0
    at_rest2: float = 0.0
    v_0: float = 0.0


class States(NamedTuple, Generic[T]):
    sensor1: T
    sensor2: T
    transducer1: T
    transducer2: T
    washout: T
    lead1: T
    lead2: T
    lead3: T


def rest(p: Parameters, u: StabiliserInputs) -> Rest:
    check_signals(signal1=p.signal1, signal2=p.signal2)
    p = p._replace(at_rest1=sensed_at_rest(p.signal1, u), at_rest2=sensed_at_rest(p.signal2, u))
    p = p._replace(v_0=abs(u.voltage))
    return Rest(p, States(*[0.0] * len(States._fields)), (Limit("ls_min", 0, "ls_max"),))


@equation
def rates(p: Parameters, x: States[float], u: StabiliserInputs) -> tuple[float, States[Derivative]]:
    one, sensor1 = sensed(p.signal1, p.at_rest1, x.sensor1, u)
    other, sensor2 = sensed(p.signal2, p.at_rest2, x.sensor2, u)
    one, transducer1 = lag(p.k1 * one, x.transducer1, p.t1)
    other, transducer2 = lag(p.k2 * other, x.transducer2, p.t2)
    y, washed = washout(one + other, x.washout, p.t3, p.t4)
    y, lead1 = lead_lag(y, x.lead1, p.t5, p.t6)
    y, lead2 = lead_lag(y, x.lead2, p.t7, p.t8)
    y, lead3 = lead_lag(y, x.lead3, p.t9, p.t10)
    change = magnitude(u.voltage) - p.v_0
    cut_off = (p.vcu != 0 and change > p.vcu) or (p.vcl != 0 and change < p.vcl)
    v_s = 0.0 if cut_off else clip(y, p.ls_min, p.ls_max)
    return v_s, States(sensor1, sensor2, transducer1, transducer2, washed, lead1, lead2, lead3)


VALUES = in_order(Parameters).replace("signal1 signal2", "signal1 remote_bus signal2 remote_bus")
RECORDS = {"ST2CUT": VALUES}
MODEL = StabiliserModel(RECORDS, Parameters, States, rest, rates, lags="t1 t2 t4 t6 t8 t10")
