"""GGOV1: a general governor, whose fuel is the least that speed, load and acceleration allow.

The diagram is in per unit of the turbine's rating Trate. Its fuel stroke reference (fsr) is
called the demand here.
"""

from typing import Any, Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    beyond,
    check_order,
    clip,
    derivative,
    lag,
    lead_lag,
    moving,
    over,
    second_order,
)
from gridloop.devices.model import Hooks, Limit, Rest, T, in_order
from gridloop.devices.port import Port
from gridloop.devices.roles import GovernorInputs, GovernorModel
from gridloop.devices.sensing import FILTER_S

ELECTRICAL_POWER, ISOCHRONOUS, VALVE_STROKE, DEMAND = 1, 0, -1, -2  # the codes of Rselect
FULL_STROKE = 1.0  # at which the diagram caps the load limiter, and so the demand
RESET_RANGE = 1.1  # of the power controller, times R
MEMORY_S = 0.02  # a lag that stands for the diagram's demand of one time step before
SHORTEST_TRACKING_S = 0.05  # for an integrator with little or no proportional gain beside it


class Parameters(NamedTuple):
    rselect: float
    flag: float
    r: float
    tpelec: float
    max_err: float
    min_err: float
    kpgov: float
    kigov: float
    kdgov: float
    tdgov: float
    v_max: float
    v_min: float
    tact: float
    kturb: float
    wfnl: float
    tb: float
    tc: float
    teng: float
    tfload: float
    kpload: float
    kiload: float
    ldref: float
    dm: float
    r_open: float
    r_close: float
    kimw: float
    aset: float
    ka: float
    ta: float
    trate: float
    db: float
    tsa: float
    tsb: float
    mva_base: float = 0.0  # the unit's, which the reader fills in
    size: float = 1.0  # the turbine's rating over the unit's
    delay_a1: float = 0.0
    delay_a2: float = 0.0
    second_delay_a1: float = 0.0
    second_delay_a2: float = 0.0


class States(NamedTuple, Generic[T]):
    transducer: T
    power_controller: T
    differentiator: T
    integrator: T
    load_limiter: T
    accelerometer: T
    demand: T
    valve: T
    delay: T
    delay_rate: T
    second_delay: T
    second_delay_rate: T
    turbine: T
    exhaust: T
    thermocouple: T


def check(p: Parameters) -> None:
    if p.rselect not in (ELECTRICAL_POWER, ISOCHRONOUS, VALVE_STROKE, DEMAND):
        raise ValueError(f"rselect must be 1, 0, -1 or -2, not {p.rselect:g}")
    if p.flag not in (0, 1):
        raise ValueError(f"flag must be 0 or 1, not {p.flag:g}")
    if p.r_close >= 0:
        raise ValueError(f"r_close must be negative, not {p.r_close:g}")
    if p.trate and p.mva_base <= 0:
        raise ValueError("trate is in MW, and the case gives this generator no MVA base")
    check_order(p, "min_err max_err", "v_min v_max")


def with_pade_delay(p: Parameters) -> Parameters:
    """Factor the denominator of Teng's Padé approximation into two of 1 + a1 s + a2 s².

    A short delay gets a lower order, as a higher one would need substeps in a step of 20 ms.
    """
    t = p.teng
    if t < 0.08:
        return p._replace(delay_a1=t / 2)
    if t < 0.15:
        return p._replace(delay_a1=t / 2, delay_a2=t * t / 12)
    # These two multiply to 1 + st/2 + 3 (st)²/28 + (st)³/84 + (st)⁴/1680.
    p = p._replace(delay_a1=0.3168675 * t, delay_a2=0.02735191 * t * t)
    return p._replace(second_delay_a1=0.1831325 * t, second_delay_a2=0.02176222 * t * t)


def rest(p: Parameters, u: GovernorInputs) -> Rest:
    check(p)
    p = with_pade_delay(p)._replace(
        size=p.trate / p.mva_base if p.trate else 1.0,
        v_max=min(p.v_max, FULL_STROKE),
        tact=max(p.tact, SHORTEST_LAG_S),
        tdgov=(p.tdgov or FILTER_S) if p.kdgov else 0.0,
        ta=(p.ta or FILTER_S) if p.ka else 0.0,
    )
    power = u.p_ref / p.size
    stroke = stroke_for(p, power)
    states = States(
        transducer=power,
        power_controller=0.0,
        differentiator=0.0,
        integrator=stroke,
        load_limiter=stroke if p.kpload else 0.0,
        accelerometer=0.0,
        demand=stroke,
        valve=stroke,
        delay=power,
        delay_rate=0.0,
        second_delay=power,
        second_delay_rate=0.0,
        turbine=power,
        exhaust=stroke,
        thermocouple=stroke,
    )
    limits = [
        Limit("v_min", stroke, "v_max"),
        Limit("min_err", 0.0, "max_err"),
        Limit("r_close", 0.0, "r_open"),
        Limit(None, 0.0, "aset"),
        Limit("db", p.db, None),  # so the linear analysis puts it below zero, which is no deadband
    ]
    if p.kpload or p.kiload:
        limits.append(Limit(None, power, "ldref"))
    return Rest(p, states, tuple(limits))


@equation
def stroke_for(p: Parameters, power: float) -> float:
    """The valve's stroke, and the fuel, that give this power at nominal speed."""
    return over(power, p.kturb) + p.wfnl


@equation
def fuel_flow(p: Parameters, x: States[float], w: float) -> float:
    return x.valve * (1 + p.flag * w)


@equation
def all_pass(
    u: float, x: float, dx: float, a1: float, a2: float
) -> tuple[float, Derivative, Derivative]:
    """(1 - a1 s + a2 s²) / (1 + a1 s + a2 s²)"""
    return second_order(u, x, dx, a1, a2, -a1, a2)


@equation
def engine(p: Parameters, x: States[float], w: float) -> tuple[float, tuple[Derivative, ...]]:
    """Give the mechanical power, and the derivatives of the delay and the turbine."""
    power = p.kturb * (fuel_flow(p, x, w) - p.wfnl)
    power, delay, delay_rate = all_pass(power, x.delay, x.delay_rate, p.delay_a1, p.delay_a2)
    power, second, second_rate = all_pass(
        power, x.second_delay, x.second_delay_rate, p.second_delay_a1, p.second_delay_a2
    )
    power, turbine = lead_lag(power, x.turbine, p.tc, p.tb)
    return power - max(p.dm, 0.0) * w, (delay, delay_rate, second, second_rate, turbine)


@equation
def droop_signal(p: Parameters, x: States[float], wanted: float, measured: float) -> float:
    """How far the signal that Rselect chooses is below its value at the `wanted` power."""
    if p.rselect == ELECTRICAL_POWER:
        return wanted - measured
    if p.rselect == VALVE_STROKE:
        return stroke_for(p, wanted) - x.valve
    if p.rselect == DEMAND:
        return stroke_for(p, wanted) - x.demand
    return 0.0


@equation
def load_ceiling(p: Parameters, state: float, room: float) -> float:
    """The demand that the load limiter allows. `room` is the fuel that is left below Ldref's.

    With both gains, its state follows the demand. With Kiload alone, its state is how far it has
    come down from Vmax. With Kpload alone, it is centred on Ldref.
    """
    if p.kpload and p.kiload:
        return state + p.kpload * room
    if p.kpload:
        return stroke_for(p, p.ldref) + p.kpload * room
    return p.v_max + state if p.kiload else FREE


@equation
def load_integrator(p: Parameters, state: float, room: float, demand: float) -> Derivative:
    if p.kpload:
        return moving(p.kiload / p.kpload * (demand - state))
    rate = min(p.kiload * room, over(-state, SHORTEST_TRACKING_S)) if p.kiload else 0.0
    return Derivative(rate, min(p.v_min - p.v_max, 0.0), 0.0)


@equation
def speed_integrator(p: Parameters, error: float, refused: float) -> Derivative:
    """Integrate the speed error, and back off over Kpgov / Kigov by the `refused` fuel."""
    if not p.kigov:
        return moving(0.0)
    tracking_s = max(p.kpgov / p.kigov, SHORTEST_TRACKING_S)
    return moving(p.kigov * error - over(refused, tracking_s))


@equation
def governed(
    p: Parameters, x: States[float], u: GovernorInputs, p_e: float
) -> tuple[float, States[Derivative]]:
    """The whole diagram. The electrical power `p_e` and the result are on the unit's rating."""
    wanted = over(u.p_ref, p.size)
    measured, transducer = lag(over(p_e, p.size), x.transducer, p.tpelec)
    most = RESET_RANGE * p.r
    reset = clip(x.power_controller, -most, most) if p.kimw else 0.0
    power_controller = Derivative(p.kimw * (wanted - measured) if most else 0.0, -most, most)

    error = p.r * droop_signal(p, x, wanted, measured) + reset - u.w_sensed
    band = max(p.db, 0.0)
    error = clip(beyond(error, -band, band), p.min_err, p.max_err)
    error_rate, differentiator = derivative(error, x.differentiator, p.tdgov)
    integral = x.integrator if p.kigov else stroke_for(p, wanted)
    for_speed = p.kpgov * error + p.kdgov * error_rate + integral

    heat = fuel_flow(p, x, u.w)
    if p.dm < 0:
        heat *= (1 + u.w) ** p.dm
    heat, exhaust = lead_lag(heat, x.exhaust, p.tsa, p.tsb)
    heat, thermocouple = lag(heat, x.thermocouple, p.tfload)
    room = stroke_for(p, p.ldref) - heat
    for_load = load_ceiling(p, x.load_limiter, room)

    acceleration, accelerometer = derivative(u.w, x.accelerometer, p.ta)
    for_acceleration = x.demand + p.ka * MEMORY_S * (p.aset - acceleration) if p.ka else FREE

    demand = clip(min(for_speed, for_load, for_acceleration), p.v_min, p.v_max)
    fastest = over(u.valve_rate, p.size * p.kturb)
    opening = clip(over(demand - x.valve, p.tact), max(p.r_close, -fastest), min(p.r_open, fastest))
    power, turbine = engine(p, x, u.w)

    integrator = speed_integrator(p, error, for_speed - demand)
    load_limiter = load_integrator(p, x.load_limiter, room, demand)
    memory = moving(over(demand - x.demand, MEMORY_S))
    speed_loop = transducer, power_controller, differentiator, integrator
    actuator = load_limiter, accelerometer, memory, moving(opening)
    return p.size * power, States(*(*speed_loop, *actuator, *turbine, exhaust, thermocouple))


def rates(p: Parameters, x: States[float], u: GovernorInputs) -> tuple[float, States[Derivative]]:
    """The governor without a machine, where the electrical power is the turbine's own.

    That holds once the unit has settled, so its lasting response is worked out from this.
    """
    power, _ = engine(p, x, u.w)
    return governed(p, x, u, p.size * power)


class PowerSensingGovernor(GovernorModel):
    """In the plant, GGOV1 also reads its machine's electrical power."""

    def wire(self) -> Hooks:
        def move(p: Any, x: Any, port: Port) -> Any:
            inputs = GovernorInputs(port.speed, port.sensed_speed, port.p_ref, port.valve_rate)
            port.p_m, derivatives = governed(p, x, inputs, port.p_e)
            return derivatives

        return Hooks(move)


RECORDS = {"GGOV1": f"{in_order(Parameters)} _ _"}  # Rup and Rdown are passed over
LAGS = "r tpelec kpgov kigov kdgov tdgov tact tb teng tfload kpload kiload kimw ka ta trate db tsb"
MODEL = PowerSensingGovernor(
    RECORDS, Parameters, States, rest, rates, lags=LAGS, positive="kturb r_open"
)
