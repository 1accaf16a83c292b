"""PSS2A: two signals, usually speed and power, that make the integral of accelerating power."""

from typing import Any, Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, clip, lag, lead_lag, moving, washout
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import StabiliserInputs, StabiliserModel
from gridloop.devices.sensing import check_signals, sensed, sensed_at_rest


class Parameters(NamedTuple):
    signal1: float
    signal2: float
    m: float
    n: float
    tw1: float
    tw2: float
    t6: float
    tw3: float
    tw4: float
    t7: float
    ks2: float
    ks3: float
    t8: float
    t9: float
    ks1: float
    t1: float
    t2: float
    t3: float
    t4: float
    vst_max: float
    vst_min: float
    at_rest1: float = 0.0
    at_rest2: float = 0.0


class States(NamedTuple, Generic[T]):
    sensor1: T
    washout1: T
    washout2: T
    transducer1: T
    sensor2: T
    washout3: T
    washout4: T
    transducer2: T
    ramp1: T
    ramp2: T
    ramp3: T
    ramp4: T
    ramp5: T
    ramp6: T
    ramp7: T
    ramp8: T
    lead1: T
    lead2: T


def check(p: Any) -> None:
    """Check the parameters of a PSS2A or a PSS2B."""
    check_signals(signal1=p.signal1, signal2=p.signal2)
    if p.m % 1 or p.n % 1 or p.m * p.n > 8:
        raise ValueError(f"m and n must be whole, with m n at most 8, not {p.m:g} and {p.n:g}")


def rest(p: Parameters, u: StabiliserInputs) -> Rest:
    check(p)
    p = p._replace(at_rest1=sensed_at_rest(p.signal1, u), at_rest2=sensed_at_rest(p.signal2, u))
    return Rest(p, States(*[0.0] * len(States._fields)), (Limit("vst_min", 0, "vst_max"),))


@equation
def tracking(p: Parameters, stage: int, u: float, x: float) -> tuple[float, Derivative]:
    """A stage of the ramp-tracking filter, ((1 + s T8) / (1 + s T9)^M)^N."""
    if stage >= p.m * p.n:
        return u, moving(0.0)
    return lead_lag(u, x, p.t8 if stage % int(p.m) == 0 else 0.0, p.t9)


@equation
def filtered(
    p: Any, x: Any, one: float, other: float
) -> tuple[float, tuple[Derivative, ...], tuple[Derivative, ...]]:
    """Take both signals through the blocks that PSS2A and PSS2B share.

    Returns the output, the derivatives of the first signal's own filters, and all the later ones.
    """
    one, washout1 = washout(one, x.washout1, p.tw1, p.tw1)
    one, washout2 = washout(one, x.washout2, p.tw2, p.tw2)
    one, transducer1 = lag(one, x.transducer1, p.t6)
    other, washout3 = washout(other, x.washout3, p.tw3, p.tw3)
    other, washout4 = washout(other, x.washout4, p.tw4, p.tw4)
    other, transducer2 = lag(p.ks2 * other, x.transducer2, p.t7)
    y, ramp1 = tracking(p, 0, one + p.ks3 * other, x.ramp1)
    y, ramp2 = tracking(p, 1, y, x.ramp2)
    y, ramp3 = tracking(p, 2, y, x.ramp3)
    y, ramp4 = tracking(p, 3, y, x.ramp4)
    y, ramp5 = tracking(p, 4, y, x.ramp5)
    y, ramp6 = tracking(p, 5, y, x.ramp6)
    y, ramp7 = tracking(p, 6, y, x.ramp7)
    y, ramp8 = tracking(p, 7, y, x.ramp8)
    y, lead1 = lead_lag(p.ks1 * (y - other), x.lead1, p.t1, p.t2)
    y, lead2 = lead_lag(y, x.lead2, p.t3, p.t4)
    first = washout1, washout2, transducer1
    second = washout3, washout4, transducer2
    ramp = ramp1, ramp2, ramp3, ramp4, ramp5, ramp6, ramp7, ramp8
    return y, first, (*second, *ramp, lead1, lead2)


@equation
def rates(p: Parameters, x: States[float], u: StabiliserInputs) -> tuple[float, States[Derivative]]:
    one, sensor1 = sensed(p.signal1, p.at_rest1, x.sensor1, u)
    other, sensor2 = sensed(p.signal2, p.at_rest2, x.sensor2, u)
    y, first, later = filtered(p, x, one, other)
    return clip(y, p.vst_min, p.vst_max), States(*(sensor1, *first, sensor2, *later))


VALUES = in_order(Parameters).replace("signal1 signal2", "signal1 remote_bus signal2 remote_bus")
RECORDS = {"PSS2A": VALUES}
LAGS = "m n tw1 tw2 t6 tw3 tw4 t7 t9 t2 t4"
MODEL = StabiliserModel(RECORDS, Parameters, States, rest, rates, lags=LAGS)
