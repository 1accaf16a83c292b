"""The operator's picture of the grid: what it makes of telemetry, and asks a dispatch for."""

from copy import deepcopy

import numpy as np
from msgspec.structs import replace

from gridloop.base.arrays import Array
from gridloop.grid import areas
from gridloop.grid.dc_links import without_dark_links
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network
from gridloop.operator.dispatch import Events
from gridloop.operator.knowledge import STARTED, STOPPED, Situation
from gridloop.operator.memory import AreaBalance, Memory, Request, UnitStates
from gridloop.operator.model import OperatorModel
from gridloop.wire.messages import Instruction, Telemetry


class Picture:
    """Keeps the `memory` up to date, after adding what one of an earlier release lacks."""

    def __init__(self, model: OperatorModel, memory: Memory) -> None:
        self.model, self.memory, network = model, memory, model.network
        self.area, self.area_of_bus = areas.of_generators(network), areas.of_buses(network)
        self.index = {number: i for i, number in enumerate(network.generators.number.tolist())}
        self.newest_s = float(memory.heard_s.max())  # the time of the newest telemetry
        self.units = memory.units = memory.units or self._first_states()
        memory.served = memory.served or Request(memory.sequence, 0.0, memory.closed, memory.on)
        if model.assets and model.first_moment and not memory.balance:
            moment = model.first_moment
            self.note_dispatch(network, model.first, moment.load - moment.renewables)

    @property
    def network(self) -> Network:
        """The network as it is believed to be switched."""
        return self.model.network.switched(self.memory.closed, self.memory.on)

    @property
    def losses(self) -> Array:
        """Those of the last dispatch, at each bus."""
        losses = self.memory.bus_losses
        return self.model.network.losses(self.model.first.voltage) if losses is None else losses

    def _first_states(self) -> UnitStates:
        model, count = self.model, len(self.index)
        charge = model.assets.first_charge.copy() if model.assets else np.zeros(count)
        by_hand = np.zeros(count, np.int8)
        return UnitStates(~model.network.generators.on, by_hand, np.zeros(count), charge)

    def note_dispatch(self, network: Network, flow: Flow, demand: Array) -> None:
        memory, export = self.memory, areas.interchanges(network, flow.voltage)
        surplus = np.bincount(self.area_of_bus, (network.at_buses(flow.power) - demand).real)
        balance = memory.balance or AreaBalance(export, np.full(len(export), np.nan))
        memory.balance = replace(balance, losses=surplus - export)

    def instruct(self, instruction: Instruction) -> None:
        i, units = self.index[instruction.generator], self.units
        units.by_hand[i] = STARTED if instruction.runs else STOPPED
        units.standing_by[i] |= instruction.runs and not self.memory.on[i]
        units.instructions += 1

    def hear(self, item: Telemetry) -> Events:
        memory, network = self.memory, self.model.network
        i, news = self.index[item.generator], []
        if item.time_s > self.newest_s or not self.newest_s:
            self.newest_s = item.time_s
            memory.expected = self._expected() if item.disturbed else None
            closed = np.ones_like(memory.closed)
            closed[item.open_branches] = False
            for b in np.flatnonzero(closed != memory.closed):
                ends = network.buses.number[[network.branches.start[b], network.branches.end[b]]]
                news.append(f"branch {ends[0]}-{ends[1]} is {'closed' if closed[b] else 'open'}")
                memory.switched_s = item.time_s
            memory.closed, memory.moved = closed, item.moved
        if item.time_s >= memory.heard_s[i]:
            could_run = memory.on[i] or self.units.standing_by[i]
            if could_run and not (item.on or item.standing_by):
                news.append(f"generator {item.generator} is out of service")
                memory.unacknowledged.pop(item.generator, None)
            memory.on[i], memory.heard_s[i] = item.on, item.time_s
            self.units.standing_by[i] = item.standing_by
            if not item.disturbed:
                self._note_readings(i, item)
        return [("operator_learned", detail) for detail in news]

    def _note_readings(self, i: int, item: Telemetry) -> None:
        supply, balance = self.model.supply, self.memory.balance
        self.memory.p[i] = item.p
        if supply and item.available is not None:
            expected = supply.forecast.of(i, item.time_s)
            self.units.weather_error[i] = item.available - expected
        if item.charge is not None:
            self.units.charge[i] = item.charge
        if balance and item.interchange is not None and item.time_s >= balance.time_s:
            balance.export[self.area[i]], balance.time_s = item.interchange, item.time_s

    def request(self, sequence: int) -> Request:
        memory, correction = self.memory, self.model.settings.correction
        error = memory.p.sum() - memory.losses - self._expected()
        heard = memory.closed.copy(), memory.on.copy(), memory.p * memory.on, deepcopy(self.units)
        by_area = self._area_errors()
        return Request(
            sequence,
            correction * error,
            *heard,
            by_area,
            by_island=self._island_errors(),
            moved=memory.moved,
        )

    @property
    def needs_revision(self) -> bool:
        served = self.memory.served
        return self.units.instructions > (
            served.units.instructions if served and served.units else 0
        )

    def revision(self, time_s: float) -> Request:
        """Ask for the last dispatch anew, with its forecast, for the units that are now wanted."""
        last, new = self.memory.served, self.request(self.memory.sequence)
        assert last and new.units
        new.units.weather_error = last.units.weather_error if last.units else 0 * self.memory.p
        return replace(
            new,
            correction=last.correction,
            by_area=last.by_area,
            by_island=last.by_island if np.array_equal(last.closed, new.closed) else new.by_island,
            revision=last.revision + 1,
            revised_s=time_s,
        )

    def _area_errors(self) -> Array | None:
        """The part of each area's error in net load that goes into the next forecast."""
        balance, memory = self.memory.balance, self.memory
        if balance is None or np.isnan(balance.export).any():
            return None
        given = np.bincount(self.area, memory.p, len(balance.export))
        expected = np.bincount(self.area_of_bus, self._net_load(balance.time_s))
        return self.model.settings.correction * (given - balance.export - balance.losses - expected)

    def _island_errors(self) -> Array | None:
        """The same for the islands of a split grid, as a share of the load at each of their buses.

        An island has none until all its units have reported since the split, and calmly.
        """
        memory, network = self.memory, without_dark_links(self.network)
        if len(islands := network.supplied_islands()) < 2:
            return None
        shares, time_s = np.zeros(network.size), self.newest_s
        taken = self._net_load(time_s) + self.losses + network.buses.converters.real
        for island in islands:
            units = np.isin(network.generators.bus, island) & memory.on
            is_known = memory.expected is None and memory.heard_s[units].min() >= memory.switched_s
            if is_known and (load := self.model.load.at(time_s).real[island].sum()) > 0:
                shares[island] = (memory.p[units].sum() - taken[island].sum()) / load
        return self.model.settings.correction * shares

    def _expected(self) -> float:
        """The forecast of the net load that the reported outputs served."""
        if self.memory.expected is not None:
            return self.memory.expected
        return float(self._net_load(self.newest_s).sum())

    def _net_load(self, time_s: float) -> Array:
        model = self.model
        return (
            self.network.energised() * (model.load.at(time_s) - model.renewables.at(time_s))
        ).real

    def situation(self, request: Request) -> Situation:
        """Leave out what is believed to be dark. It reads no memory."""
        model, period, units = self.model, request.sequence, request.units or self._first_states()
        energised = model.network.switched(request.closed, request.on).energised()
        forecast, span_s = (*model.forecast(period), model.available(period)), model.span_s(period)
        if period == 0 and model.first_moment:
            forecast, span_s = model.first_moment[1:], (0.0, 0.0)
        load, renewables, available = energised * forecast[0], energised * forecast[1], forecast[2]
        by_area = np.bincount(self.area_of_bus, load.real)
        if request.by_island is not None:
            load *= 1 + request.by_island
        elif request.by_area is not None and (by_area > 0).all():
            load *= (1 + request.by_area / by_area)[self.area_of_bus]
        elif total := load.real.sum():
            load *= 1 + request.correction / total
        if model.supply and model.assets:
            available = np.clip(available + units.weather_error, 0, model.supply.forecast.base)
        can_run = (request.on | units.standing_by) & energised[model.network.generators.bus]
        switches = request.closed, request.on, can_run, units.by_hand
        time_s = request.revised_s if request.revision else period * model.settings.period_s
        return Situation(time_s, span_s, load, renewables, available, *switches, units.charge)
