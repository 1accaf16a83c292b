"""A period's dispatch of a grid that has split, in which each island is a grid of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from gridloop.base.arrays import Array
from gridloop.grid.day_plan import DayPlan
from gridloop.grid.dc_links import without_dark_links
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import DcEnds, Network
from gridloop.grid.series import Series
from gridloop.operator.knowledge import Knowledge, Situation, Standing
from gridloop.operator.period import Asker, Dispatched, Period

OF_EACH_UNIT = "wanted", "running", "in_transit", "extra", "for_voltage", "since_s"


def by_islands(
    known: Knowledge,
    now: Situation,
    before: Standing,
    start: Array,
    losses: Array,
    ask: Asker | None,
) -> Dispatched:
    """Dispatch each island with its own slack. `losses` are those that are expected at each bus.

    The units of an island that has no solution are left with their set points.
    """
    network = without_dark_links(known.network.switched(now.closed, now.on))
    islands = network.supplied_islands()
    if len(islands) < 2:
        return Period(known, now, before, start, ask).dispatched()
    masks = [np.isin(np.arange(network.size), island) for island in islands]
    parts = []
    for has_bus in masks:
        has_unit, lost = has_bus[network.generators.bus], float(losses @ has_bus)
        alone = _knowledge(known, network, has_bus, lost)
        of_island = _situation(now, has_bus, has_unit), _standing(before, has_unit, lost)
        parts.append(Period(alone, *of_island, start, ask).dispatched())
    return _together(parts, masks, network, before, start)


def _knowledge(known: Knowledge, network: Network, has_bus: Array, losses: float) -> Knowledge:
    """The DC links have been settled for the whole grid, and are fixed powers here."""

    def only(series: Series, has: Array) -> Series:
        return replace(series, base=series.base * has)

    has_unit, converters = has_bus[network.generators.bus], network.buses.converters * has_bus
    buses = replace(network.buses, converters=converters)
    supply, assets = known.supply, known.assets
    return replace(
        known,
        network=replace(known.network, buses=buses, dc_ends=DcEnds()),
        policy=replace(known.policy, losses=losses + converters.real.sum()),
        load=only(known.load, has_bus),
        renewables=only(known.renewables, has_bus),
        supply=supply and replace(supply, forecast=only(supply.forecast, has_unit)),
        scheduled=known.scheduled and only(known.scheduled, has_unit),
        assets=assets and replace(assets, scheduled=only(assets.scheduled, has_unit)),
    )


def _situation(now: Situation, has_bus: Array, has_unit: Array) -> Situation:
    return now._replace(
        load=now.load * has_bus,
        renewables=now.renewables * has_bus,
        available=now.available * has_unit,
        on=now.on & has_unit,
        can_run=now.can_run & has_unit,
    )


def _standing(before: Standing, has_unit: Array, losses: float) -> Standing:
    wanted, running = before.wanted & has_unit, before.running & has_unit
    return structs.replace(before, wanted=wanted, running=running, losses=losses)


def _together(
    parts: list[Dispatched], masks: list[Array], network: Network, before: Standing, start: Array
) -> Dispatched:
    g, standings = network.generators, [part.standing for part in parts]
    owners = [has_bus[g.bus] for has_bus in masks]

    def of_units(each: Sequence[Array], otherwise: Array) -> Array:
        return np.select(owners, each, otherwise)

    events = [
        (kind, f"{detail}, in the island of bus {network.buses.number[has_bus][0]}")
        for part, has_bus in zip(parts, masks, strict=True)
        for kind, detail in part.events
    ]
    plan = _one_plan([standing.plan for standing in standings], owners, before.plan)
    if not any(part.flow for part in parts):
        return Dispatched(None, network, structs.replace(before, plan=plan), events)
    unsolved = Flow(start, np.zeros(len(g.bus), complex))
    flows = [part.flow or unsolved for part in parts]
    flow = Flow(
        np.select(masks, [flow.voltage for flow in flows], start),
        of_units([flow.power for flow in flows], unsolved.power),
    )
    nobody = np.zeros(len(g.bus), bool)
    is_left = of_units([nobody | (part.flow is None) for part in parts], nobody)
    fields = {
        name: of_units([getattr(standing, name) for standing in standings], getattr(before, name))
        for name in OF_EACH_UNIT
    }
    fields["running"] &= np.any(owners, 0)
    standing = Standing(
        time_s=max(standing.time_s for standing in standings),
        p=np.where(is_left, 0.0 if before.p is None else before.p, flow.power.real),
        losses=sum(standing.losses or 0.0 for standing in standings),
        plan=plan,
        settled_s=max(standing.settled_s for standing in standings),
        **fields,
    )
    whole = network.switched(network.branches.closed, standing.running)
    return Dispatched(flow, whole, standing, events, is_left)


def _one_plan(
    plans: list[DayPlan | None], owners: list[Array], before: DayPlan | None
) -> DayPlan | None:
    """Where a plan was due, each island has made its own."""
    new_plans = [plan for plan in plans if plan and plan is not before]
    if not new_plans:
        return before

    def rows(name: str) -> Array:
        tables = [getattr(plan, name) for plan in new_plans]
        return np.select([has[:, None] for has in owners], tables, np.zeros_like(tables[0]))

    return DayPlan(
        start_s=new_plans[0].start_s,
        on=rows("on"),
        p=rows("p"),
        charge=rows("charge"),
        cost=np.sum([plan.cost for plan in new_plans], 0),
        gave_up=[what for plan in new_plans for what in plan.gave_up],
        gap=max(plan.gap for plan in new_plans),
    )
