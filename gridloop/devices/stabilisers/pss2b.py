"""PSS2B: PSS2A with limits on its two signals, and a third lead-lag."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, check_order, clip, lead_lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import StabiliserInputs, StabiliserModel
from gridloop.devices.sensing import level_at_rest, sensed, sensed_at_rest
from gridloop.devices.stabilisers import pss2a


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
    t10: float
    t11: float
    vs1_max: float
    vs1_min: float
    vs2_max: float
    vs2_min: float
    vst_max: float
    vst_min: float
    at_rest1: float = 0.0
    at_rest2: float = 0.0


class States(NamedTuple, Generic[T]):
    sensor1: T
    sensor2: T
    washout1: T
    washout2: T
    transducer1: T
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
    lead3: T


def rest(p: Parameters, u: StabiliserInputs) -> Rest:
    pss2a.check(p)
    check_order(p, "vs1_min vs1_max", "vs2_min vs2_max", "vst_min vst_max")
    p = p._replace(at_rest1=sensed_at_rest(p.signal1, u), at_rest2=sensed_at_rest(p.signal2, u))
    limits = (
        Limit("vs1_min", level_at_rest(p.signal1, p.at_rest1), "vs1_max"),
        Limit("vs2_min", level_at_rest(p.signal2, p.at_rest2), "vs2_max"),
        Limit("vst_min", 0, "vst_max"),
    )
    return Rest(p, States(*[0.0] * len(States._fields)), limits)


@equation
def limited(change: float, level: float, low: float, high: float) -> float:
    """Limit a signal's change from its `level` at rest. The limits are on the whole signal."""
    return clip(change, low - level, high - level)


@equation
def rates(p: Parameters, x: States[float], u: StabiliserInputs) -> tuple[float, States[Derivative]]:
    one, sensor1 = sensed(p.signal1, p.at_rest1, x.sensor1, u)
    one = limited(one, level_at_rest(p.signal1, p.at_rest1), p.vs1_min, p.vs1_max)
    other, sensor2 = sensed(p.signal2, p.at_rest2, x.sensor2, u)
    other = limited(other, level_at_rest(p.signal2, p.at_rest2), p.vs2_min, p.vs2_max)
    y, first, later = pss2a.filtered(p, x, one, other)
    y, lead3 = lead_lag(y, x.lead3, p.t10, p.t11)
    return clip(y, p.vst_min, p.vst_max), States(*(sensor1, sensor2, *first, *later, lead3))


VALUES = in_order(Parameters).replace("signal1 signal2", "signal1 remote_bus signal2 remote_bus")
RECORDS = {"PSS2B": VALUES}
MODEL = StabiliserModel(RECORDS, Parameters, States, rest, rates, lags=f"{pss2a.LAGS} t11")
