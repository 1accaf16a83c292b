"""What a dispatch is made from: what is known beforehand, was heard, and was left in force."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from gridloop.base.arrays import Array
from gridloop.grid.costs import cost_table, costs_in, curves_of
from gridloop.grid.day_plan import DayPlan
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.grid.unit_data import UnitData
from gridloop.inputs.scenario import schema
from gridloop.operator.dispatch import Policy
from gridloop.operator.firmness import Backbone
from gridloop.operator.offers import Supply

BY_THE_PLAN, STARTED, STOPPED = 0, 1, -1  # what the scenario's events last said of a unit


@dataclass(frozen=True)
class Assets:
    """The generators, as commitment and the economic dispatch see them.

    `inertia` is H times the rating. Those that `regulate` keep room to follow the load, by area if
    `has_agc`. A battery holds its `energy` in per unit times seconds, and `efficiency` is that of
    one way. `losses` are a share of the load. `scheduled` is the forecast of any fixed schedules.
    """

    data: UnitData
    inertia: Array
    regulate: Array
    has_agc: bool
    energy: Array
    efficiency: Array
    first_charge: Array
    losses: float
    scheduled: Series
    backbone: Backbone


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """The network and the forecasts. Units with a fixed schedule give what is `scheduled`."""

    settings: schema.OperatorSettings
    policy: Policy
    network: Network
    load: Series
    renewables: Series
    supply: Supply | None = None  # of the inverters, if there are any
    scheduled: Series | None = None
    assets: Assets | None = None  # only for commitment or an economic dispatch

    @property
    def is_economic(self) -> bool:
        return self.settings.dispatch == "economic"

    def span_s(self, period: int) -> tuple[float, float]:
        """The times that a period's set points serve. An economic one allows for their ramp."""
        period_s = self.settings.period_s
        late_s = min(self.settings.ramp_s, period_s) / 2 if self.is_economic else 0
        return period * period_s + late_s, (period + 1) * period_s + late_s

    def forecast(self, period: int) -> tuple[Array, Array]:
        """The mean load and renewable power at each bus that is expected over a period."""
        return self.load.mean(*self.span_s(period)), self.renewables.mean(*self.span_s(period))

    def available(self, period: int) -> Array:
        """The mean power of each generator's sun or wind that is expected over a period."""
        if self.supply is None:
            return np.zeros(len(self.network.generators.bus))
        return self.supply.forecast.mean(*self.span_s(period))


class Units:
    """The assets sorted by kind, with their costs. A `machine` is whatever burns or spins."""

    def __init__(self, known: Knowledge) -> None:
        assert known.assets is not None
        self.known, self.assets, self.data = known, known.assets, known.assets.data
        g = known.network.generators
        self.is_battery = self.assets.energy > 0
        self.has_weather = g.is_inverter & ~self.is_battery
        self.is_scheduled = self.assets.scheduled.base > 0
        self.is_machine = ~g.is_inverter & ~self.is_scheduled
        low, high = known.policy.bounds(g)
        self.p_max = np.minimum(high, self.data.p_max)
        self.p_min = np.minimum(np.maximum(low, self.data.p_min), self.p_max)

    @cached_property
    def costs(self) -> Array:
        return cost_table(curves_of(self.data.cost, self.known.network.base_mva), len(self.p_max))

    @cached_property
    def merit(self) -> Array:
        """Each unit's hourly cost for each unit of power, at its full output."""
        return costs_in(self.costs, self.p_max[:, None])[:, 0] / np.maximum(self.p_max, 1e-9)

    @cached_property
    def dearest(self) -> float:
        """The highest marginal cost, against which a missed constraint is priced."""
        ends = costs_in(self.costs, self.p_max[:, None] - [1e-3, 0])
        return max(float(np.diff(ends).max()) / 1e-3, 1.0)

    @cached_property
    def transit_s(self) -> Array:
        """How long each unit takes from zero to its least output, or back."""
        if not self.known.is_economic:
            return np.zeros(len(self.p_min))
        return np.maximum(self.p_min, 0) / self.data.ramp


class Moment(NamedTuple):
    """The load and the renewables at each bus, and the sun or wind at each generator."""

    time_s: float
    load: Array
    renewables: Array
    available: Array


class Situation(NamedTuple):
    """The period from `time_s`, as the operator expects it, and each unit as it last reported.

    The load and the renewables are by bus. A unit that `can_run` has not tripped, and its bus is
    energised. `by_hand` is BY_THE_PLAN, STARTED or STOPPED. The forecasts are read over `span_s`.
    """

    time_s: float
    span_s: tuple[float, float]
    load: Array
    renewables: Array
    available: Array
    closed: Array
    on: Array
    can_run: Array
    by_hand: Array
    charge: Array


class Standing(Struct, frozen=True):
    """What the dispatch at `time_s` has put in force. Before the first one there is no `p`.

    A unit is `wanted` from its order to start until that to wind down, and `running` as long as it
    has a set point. One `in_transit` is on its way in or out. `since_s` is when each last began to
    run or to stand. An `extra` one was started beyond the plan, and maybe `for_voltage`. At
    `settled_s`, the last unit that started or stopped within a single ramp has arrived.
    """

    time_s: float
    wanted: Array
    running: Array
    in_transit: Array
    extra: Array
    for_voltage: Array
    since_s: Array
    p: Array | None = None
    losses: float | None = None
    plan: DayPlan | None = None
    settled_s: float = 0.0

    @classmethod
    def at_first(cls, on: Array, time_s: float = 0.0, plan: DayPlan | None = None) -> "Standing":
        none = np.zeros(len(on), bool)
        return cls(time_s, on, on, none, none, none, np.full(len(on), -np.inf), plan=plan)
