"""From the kernel's rows, and the loop's messages and events, to the columns of the tables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array, Records, as_array, layout, records
from gridloop.base.clock import SECOND, to_ns
from gridloop.emulator.kernel import rows
from gridloop.emulator.kernel.areas import Areas
from gridloop.emulator.kernel.channel import LOST, LinkSet, arrivals
from gridloop.emulator.kernel.rows import GeneratorRow, IslandRow, SystemRow
from gridloop.emulator.plant.close_ups import CloseUps
from gridloop.emulator.plant.sources import inertia_mws
from gridloop.grid.areas import numbers as area_numbers
from gridloop.laws.area_control import control_error
from gridloop.results.tables import Columns

BUFFER_BYTES = 2**21
FEWEST_ROWS = 100


class Attempt(NamedTuple):
    """A message that was sent. `arrival_ns` may be LOST, and only a peer's has a `receiver`."""

    kind: str
    generator: int
    sequence: int
    sent_ns: int
    arrival_ns: int
    receiver: int = 0


class Note(NamedTuple):
    """A row of the events table."""

    time_ns: int
    kind: str
    detail: str


class Change(NamedTuple):
    """A row of the changes table: something in the plant has taken another value."""

    time_ns: int
    element: str
    number: int
    quantity: str
    value: float


class Taken(NamedTuple):
    """Copies of the rows in the kernel's buffers. `islands` has a row of them for each instant."""

    system: Records[SystemRow]
    generators: Records[GeneratorRow]
    voltages: Array
    islands: Array
    island_of: Array
    of_areas: tuple[Array, Array, Array]

    @classmethod
    def of(cls, buffers: rows.Rows) -> "Taken":
        count, room = buffers.cursor[0].count, len(buffers.system)
        system, units = buffers.system[:count].copy(), len(buffers.generators) // room
        islands = as_array(buffers.islands).reshape(room, -1)
        interchanges, schedules, speeds = buffers.interchanges, buffers.schedules, buffers.speeds
        return cls(
            system,
            buffers.generators[: count * units].copy(),
            buffers.voltages[:count].copy(),
            islands[:count, : system.island_count.max(initial=1)].copy(),
            buffers.island_of[:count].copy(),
            (interchanges[:count].copy(), schedules[:count].copy(), speeds[:count].copy()),
        )


class Recording:
    """The buffers that fill between two writes: the kernel's rows, messages, events, changes."""

    def __init__(
        self,
        initial: Initialisation,
        place: Array,
        operator_links: dict[str, LinkSet],
        areas: Areas,
    ) -> None:
        inputs, scenario = initial.inputs, initial.inputs.scenario
        self.network, self.place = inputs.network, place
        ratings = inputs.actual["available"].base
        self.weather_mw = np.where(ratings > 0, ratings * inputs.network.base_mva, np.nan)
        self.has_peers = any(initial.peers)
        self.inertia_mws = inertia_mws(initial)
        self.sample_ns = to_ns(scenario.control.sample_s)
        self.sampled = {
            k: operator_links[k] for k in ("measurement", "command") if scenario.control.centralized
        }
        self.attempts: list[Attempt] = []
        self.notes: list[Note] = []
        self.changes: list[Change] = []
        self.before_taking: Callable[[], None] = lambda: None  # for a dashboard, which reads along
        self.close_ups = CloseUps(scenario, inputs.network.frequency_hz)

        count = len(initial.rest)
        row_bytes = count * layout(GeneratorRow).itemsize + 16 * len(place)
        room = max(BUFFER_BYTES // row_bytes, FEWEST_ROWS)
        load, renewables = (power.real.sum() for power in inputs.at_start)
        forecasts = {"load_forecast": load, "renewables_forecast": renewables}
        every_ns = to_ns(scenario.record.every_s)
        cursor = records(rows.Cursor, 1, last_ns=-1, every_ns=every_ns, **forecasts)
        self.rows = self._buffers(cursor, areas, room)

    def _buffers(self, cursor: Records[rows.Cursor], areas: Areas, room: int) -> rows.Rows:
        return rows.Rows(
            cursor=cursor,
            system=records(SystemRow, room),
            generators=records(GeneratorRow, room * len(self.network.generators.bus)),
            voltages=np.zeros((room, len(self.place)), complex),
            islands=records(IslandRow, room * len(self.network.generators.bus)),
            island_of=np.zeros((room, len(self.place)), np.uint32),
            areas=areas,
            interchanges=np.zeros((room, len(areas.areas))),
            schedules=np.zeros((room, len(areas.areas))),
            speeds=np.zeros((room, len(areas.areas))),
            recorder=self.close_ups.recorder,
        )

    def note(self, time_ns: int, kind: str, detail: str) -> None:
        self.notes.append(Note(time_ns, kind, detail))
        self.close_ups.trigger(kind, time_ns)

    def spare_row(self) -> rows.Rows:
        """Buffers for one row that is looked at, and not recorded."""
        return self._buffers(records(rows.Cursor, 1, every_ns=1), self.rows.areas, 1)

    def take(self, now_ns: int, closing: bool = False) -> Callable[[], dict[str, Columns]]:
        """Empty the buffers. The work of making columns is left to whoever calls the result.

        No sample is taken at the `closing` row.
        """
        self.before_taking()
        taken, close_ups = Taken.of(self.rows), self.close_ups.take(now_ns, closing)
        self.rows.cursor.count = 0
        attempts, notes, self.attempts, self.notes = self.attempts, self.notes, [], []
        changes, self.changes = self.changes, []
        operator_links = {
            k: v._replace(quality=v.quality.copy()) for k, v in self.sampled.items() if not closing
        }
        return lambda: {
            "generators": self.generators(taken),
            "buses": self.buses(taken),
            "system": self._system(taken.system) | self._sources(taken.generators),
            "islands": self._islands(taken),
            "close_ups": close_ups,
            "areas": self._areas(taken.system, *taken.of_areas),
            "messages": self._messages(attempts, taken.system.time_ns, operator_links),
            "events": {
                "time_s": np.array([note.time_ns / SECOND for note in notes], float),
                "kind": [note.kind for note in notes],
                "detail": [note.detail for note in notes],
            },
            "changes": {
                "time_s": np.array([change.time_ns / SECOND for change in changes], float),
                "element": [change.element for change in changes],
                "number": np.array([change.number for change in changes], np.int64),
                "quantity": [change.quantity for change in changes],
                "value": np.array([change.value for change in changes], float),
            },
        }

    def generators(self, taken: Taken) -> Columns:
        network, base = self.network, self.network.base_mva
        system, g = taken.system, taken.generators
        return {
            "time_s": np.repeat(system.time_ns / SECOND, len(network.generators.bus)),
            "generator": np.tile(network.generators.number, len(system)),
            "bus": np.tile(network.buses.number[network.generators.bus], len(system)),
            "delta_rad": g.delta,
            "frequency_hz": network.frequency_hz + g.w / (2 * np.pi),
            "e_prime_pu": g.e_prime,
            "p_mw": g.p * base,
            "q_mvar": g.q * base,
            "speed_rad_s": g.w,
            "torque_pu": g.torque,
            "e_fd_pu": g.e_fd,
            "t_r_pu": g.t_r,
            "p_set_mw": g.p_set * base,
            "sequence": g.sequence,
            "in_service": g.on > 0,
            "v_pu": g.v,
            "field_pu": g.field_voltage,
            "available_mw": g.available * np.tile(self.weather_mw, len(system)),
            "charge": g.charge,
            "island": g.island,
            "limiter": g.limiter,
        }

    def buses(self, taken: Taken) -> Columns:
        system, voltages = taken.system, taken.voltages[:, self.place]
        centre, number = (
            np.take_along_axis(taken.islands[name], taken.island_of[:, self.place], 1)
            for name in ("centre", "number")
        )
        return {
            "time_s": np.repeat(system.time_ns / SECOND, len(self.place)),
            "bus": np.tile(self.network.buses.number, len(system)),
            "v_pu": abs(voltages).ravel(),
            "theta_rad": (np.angle(voltages) + centre).ravel(),
            "island": np.where(voltages == 0, 0, number).ravel(),
        }

    def _islands(self, taken: Taken) -> Columns:
        """Make the islands' rows, for those instants at which the grid is split."""
        counts, network = taken.system.island_count[:, None], self.network
        instant, place = np.nonzero((np.arange(taken.islands.shape[1]) < counts) & (counts > 1))
        islands, powers = taken.islands[instant, place], ("load", "renewables", "generation")
        return {
            "time_s": taken.system.time_ns[instant] / SECOND,
            "island": islands["number"],
            "frequency_hz": network.frequency_hz + islands["w"] / (2 * np.pi),
        } | {f"{name}_mw": islands[name] * network.base_mva for name in powers}

    def _system(self, system: Records[SystemRow]) -> Columns:
        powers = (
            "load",
            "renewables",
            "generation",
            "load_forecast",
            "renewables_forecast",
            "load_shed",
        )
        return {
            "time_s": system.time_ns / SECOND,
            "frequency_hz": self.network.frequency_hz + system.w / (2 * np.pi),
        } | {f"{name}_mw": getattr(system, name) * self.network.base_mva for name in powers}

    def _sources(self, g: Records[GeneratorRow]) -> Columns:
        """Sum the inertia and the curtailment of the generators in service, for each instant."""
        on, p, available = (c.reshape(-1, len(self.inertia_mws)) for c in (g.on, g.p, g.available))
        unused_mw = available * self.weather_mw - p * self.network.base_mva  # NaN without weather
        return {
            "inertia_mws": np.where(on, self.inertia_mws, 0.0).sum(1),
            "curtailed_mw": np.where(on, np.fmax(unused_mw, 0.0), 0.0).sum(1),
        }

    def _areas(
        self, system: Records[SystemRow], actual: Array, scheduled: Array, w: Array
    ) -> Columns:
        base, numbers = self.network.base_mva, area_numbers(self.network)
        ace = control_error(actual - scheduled, self.rows.areas.areas.bias, w)
        return {
            "time_s": np.repeat(system.time_ns / SECOND, len(numbers)),
            "area": np.tile(numbers, len(system)),
            "interchange_mw": actual.ravel() * base,
            "scheduled_mw": scheduled.ravel() * base,
            "ace_mw": ace.ravel() * base,
        }

    def _messages(
        self, attempts: list[Attempt], row_ns: Array, operator_links: dict[str, LinkSet]
    ) -> Columns:
        """A centralized controller's messages are listed for the recorded samples only."""
        kinds = [attempt.kind for attempt in attempts]
        listed = [(a.generator, a.sequence, a.sent_ns, a.arrival_ns, a.receiver) for a in attempts]
        parts = [np.array(listed, np.int64).reshape(-1, 5)]
        numbers, sent_ns = self.network.generators.number, row_ns[row_ns % self.sample_ns == 0]
        for kind, links in operator_links.items():
            arrival_ns = np.empty((len(sent_ns), len(numbers)), np.int64)
            arrivals(links, sent_ns, arrival_ns)
            columns = numbers, sent_ns[:, None] // self.sample_ns, sent_ns[:, None], arrival_ns, 0
            parts.append(np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 5))
            kinds += [kind] * arrival_ns.size
        generator, sequence, sent, arrived, receiver = np.concatenate(parts).T
        order = np.argsort(sent, kind="stable")
        return {
            "kind": [kinds[i] for i in order.tolist()],
            "generator": generator[order],
            "sequence": sequence[order],
            "sent_s": sent[order] / SECOND,
            "delivered_s": np.where(arrived == LOST, np.nan, arrived / SECOND)[order],
        } | ({"receiver": receiver[order]} if self.has_peers else {})
