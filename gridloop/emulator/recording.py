"""From the kernel's rows, and the loop's messages and events, to the columns of the tables."""

from collections.abc import Callable

import numpy as np

from gridloop.arrays import Array, Records, layout, records
from gridloop.clock import SECOND, to_ns
from gridloop.emulator.kernel import rows
from gridloop.emulator.kernel.channel import LOST, Line, arrivals
from gridloop.emulator.kernel.rows import GeneratorRow, SystemRow
from gridloop.emulator.setup import Setup
from gridloop.results.tables import Columns

BUFFER_BYTES = 2**21
FEWEST_ROWS = 100

Attempt = tuple[str, int, int, int, int]  # kind, generator, sequence, sent_ns, arrival_ns
Note = tuple[int, str, str]  # time_ns, kind, detail


class Recording:
    def __init__(self, setup: Setup, place: Array, lines: dict[str, Line]) -> None:
        study, scenario = setup.study, setup.study.scenario
        self.network, self.place = study.network, place
        self.sample_ns = to_ns(scenario.control.sample_s)
        self.sampled = {
            k: lines[k] for k in ("measurement", "command") if scenario.control.centralized
        }
        self.attempts: list[Attempt] = []
        self.notes: list[Note] = []

        count = len(setup.rest)
        row_bytes = count * layout(GeneratorRow).itemsize + 16 * len(place)
        room = max(BUFFER_BYTES // row_bytes, FEWEST_ROWS)
        load, renewables = (power.real.sum() for power in study.at_start)
        forecasts = {"load_forecast": load, "renewables_forecast": renewables}
        self.rows = rows.Rows(
            cursor=records(
                rows.Cursor, 1, last_ns=-1, every_ns=to_ns(scenario.record.every_s), **forecasts
            ),
            system=records(SystemRow, room),
            generators=records(GeneratorRow, room * count),
            voltages=np.zeros((room, len(place)), complex),
        )

    def take(self, closing: bool = False) -> Callable[[], dict[str, Columns]]:
        """Empty the buffers. The work of making columns is left to whoever calls the result.

        No sample is taken at the `closing` row.
        """
        cursor = self.rows.cursor[0]
        count, cursor.count = cursor.count, 0
        system, voltages = self.rows.system[:count].copy(), self.rows.voltages[:count].copy()
        generators = self.rows.generators[: count * len(self.network.generators.bus)].copy()
        attempts, notes, self.attempts, self.notes = self.attempts, self.notes, [], []
        lines = {k: Line(v.links.copy(), v.outages) for k, v in self.sampled.items() if not closing}
        return lambda: {
            "generators": self._generators(system, generators),
            "buses": self._buses(system, voltages),
            "system": self._system(system),
            "messages": self._messages(attempts, system.time_ns, lines),
            "events": {
                "time_s": np.array([time_ns / SECOND for time_ns, _, _ in notes], float),
                "kind": [kind for _, kind, _ in notes],
                "detail": [detail for _, _, detail in notes],
            },
        }

    def _generators(self, system: Records[SystemRow], g: Records[GeneratorRow]) -> Columns:
        network, base = self.network, self.network.base_mva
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
        }

    def _buses(self, system: Records[SystemRow], voltages: Array) -> Columns:
        voltages = voltages[:, self.place]
        return {
            "time_s": np.repeat(system.time_ns / SECOND, len(self.place)),
            "bus": np.tile(self.network.buses.number, len(system)),
            "v_pu": abs(voltages).ravel(),
            "theta_rad": (np.angle(voltages) + system.centre[:, None]).ravel(),
        }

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

    def _messages(self, attempts: list[Attempt], row_ns: Array, lines: dict[str, Line]) -> Columns:
        """A centralized controller's messages are listed for the recorded samples only."""
        kinds = [attempt[0] for attempt in attempts]
        parts = [np.array([attempt[1:] for attempt in attempts], np.int64).reshape(-1, 4)]
        numbers, sent_ns = self.network.generators.number, row_ns[row_ns % self.sample_ns == 0]
        for kind, line in lines.items():
            arrival_ns = np.empty((len(sent_ns), len(numbers)), np.int64)
            arrivals(line, sent_ns, arrival_ns)
            columns = numbers, sent_ns[:, None] // self.sample_ns, sent_ns[:, None], arrival_ns
            parts.append(np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 4))
            kinds += [kind] * arrival_ns.size
        table = np.concatenate(parts)
        order = np.argsort(table[:, 2], kind="stable")
        generator, sequence, sent, arrived = table[order].T
        return {
            "kind": [kinds[i] for i in order.tolist()],
            "generator": generator,
            "sequence": sequence,
            "sent_s": sent / SECOND,
            "delivered_s": np.where(arrived == LOST, np.nan, arrived / SECOND),
        }
