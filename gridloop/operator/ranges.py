"""The power that each unit may be asked for in one period, by its data and by where it stands."""

from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.grid.day_plan import DayPlan
from gridloop.grid.flow.sharing import Bounds
from gridloop.grid.series import Series
from gridloop.operator.commitment.batteries import SPARE
from gridloop.operator.dispatch import Policy
from gridloop.operator.knowledge import Situation, Standing, Units

CATCH_UP_S = 1800  # in which a battery makes up for a charge that is off the plan
NEGLIGIBLE = 1e-6


def held(policy: Policy, chosen: Array, low: Array, high: Array) -> Policy:
    """Give the chosen units these bounds in place of their own."""
    own_low, own_high = policy.turbines or (-np.inf, np.inf)
    return replace(
        policy, turbines=(np.where(chosen, low, own_low), np.where(chosen, high, own_high))
    )


def scheduled_policy(
    policy: Policy, scheduled: Series | None, span_s: tuple[float, float]
) -> Policy:
    if scheduled is None:
        return policy
    p = np.clip(scheduled.mean(*span_s), *policy.turbines or (0, np.inf))
    return held(policy, scheduled.base > 0, p, p)


class Ranges:
    """Under an economic dispatch, a unit comes in and winds down at its ramp rate.

    It is `in_transit` until it has reached its least output, and from when it is no longer wanted.
    """

    def __init__(
        self, units: Units, now: Situation, before: Standing, plan: DayPlan | None, wanted: Array
    ) -> None:
        self.units, self.now, self.plan, settings = units, now, plan, units.known.settings
        self.last, self.step = np.zeros(len(wanted)), np.full(len(wanted), np.inf)
        if before.p is not None and units.known.is_economic:
            span_s = np.clip(now.time_s - before.time_s, settings.ramp_s, None)
            self.last = before.p * now.on
            self.step = units.data.ramp * min(span_s, settings.period_s)
        leaves = ~wanted & before.running & (self.last - self.step > NEGLIGIBLE)
        is_new = before.in_transit | ~before.running | ~now.on
        arrives = wanted & is_new & (self.last + self.step < units.p_min - NEGLIGIBLE)
        self.running, self.in_transit = wanted | leaves, leaves | arrives
        self.next = self.last + np.where(leaves, -self.step, self.step)
        self.battery, self.target = self._batteries()

    def _batteries(self) -> tuple[Bounds, Array]:
        """Give what each can hold for the period, and the power with which it follows the plan."""
        units, now, assets = self.units, self.now, self.units.assets
        per_period = assets.energy / units.known.settings.period_s
        high = np.clip((now.charge - SPARE) * per_period * assets.efficiency, 0, units.p_max)
        low = -np.clip((1 - SPARE - now.charge) * per_period / assets.efficiency, 0, units.p_max)
        target = np.zeros(len(low))
        if self.plan:
            ahead = now.charge - self.plan.charge_at(now.time_s)
            target = self.plan.p[:, self.plan.hour_at(now.time_s)]
            target = target + ahead * assets.energy / max(CATCH_UP_S, units.known.settings.period_s)
        return (low, high), np.clip(target, low, high) * units.is_battery

    def _offered(self) -> Array:
        supply = self.units.known.supply
        return self.now.available * (1 - supply.headroom if supply else 1)

    def of_others(self) -> Array:
        """Give the most that each generator that is no machine can be counted on for."""
        units, scheduled = self.units, self.units.known.scheduled
        batteries = self.battery[1] if units.known.is_economic else self.target
        fixed = scheduled.mean(*self.now.span_s) if scheduled else 0.0
        return self._offered() + units.is_battery * batteries + fixed

    def narrowed(self, policy: Policy) -> Policy:
        units, method = self.units, policy.method
        offered = self._offered()
        policy = held(policy, units.has_weather & units.data.must_run, offered, offered)
        if method == "economic":
            policy = held(policy, units.is_battery, *self.battery)
            is_fixed = units.is_machine & (units.data.p_min >= units.data.p_max)
            policy = held(policy, is_fixed, units.p_min, units.p_max)
            return held(policy, self.in_transit, self.next, self.next)
        if ":" not in method:
            policy = held(policy, units.is_battery, self.target, self.target)
        # Where the load is below the machines' least outputs, they all go below them alike.
        is_machine, now = units.is_machine & self.running & self.now.can_run, self.now
        low, _ = policy.bounds(units.known.network.generators)
        left = (now.load - now.renewables).real.sum() - low[self.running & ~units.is_machine].sum()
        share = np.clip(left / max(units.p_min[is_machine].clip(0).sum(), NEGLIGIBLE), 0, 1)
        least = np.maximum(low, np.minimum(share * units.p_min, units.p_min))
        return held(policy, is_machine, least, units.p_max)

    def preferred(self) -> Bounds:
        """Give the range that each unit's ramp and its least output leave it."""
        low = np.maximum(self.units.p_min, self.last - self.step)
        low = np.where(self.units.is_machine, low, -np.inf)
        high = np.where(self.units.is_machine, self.last + self.step, np.inf)
        return np.minimum(low, high), high
