"""The plant's buses at the stream's instants, which need not be samples of the plant."""

import time
from datetime import UTC
from itertools import count

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.clock import SECOND
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.loop import Loop
from gridloop.emulator.loop.timeline import Phase, Process
from gridloop.inputs.scenario.schema import Pmu
from gridloop.live.pmu.frames import Phasor, Stream
from gridloop.live.pmu.server import Server


class PhasorStream:
    """A frame between two samples is interpolated, so that the plant's steps stay as they are."""

    def __init__(self, context: RunContext, keys: Pmu) -> None:
        self.plant, network = context.plant, context.plant.network
        start = context.initial.inputs.scenario.start
        first_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp() if start else time.time()
        self.stream = Stream(keys.idcode, keys.buses, keys.rate, network.frequency_hz, int(first_s))
        self.at = self.plant.place[[network.bus_index(number) for number in keys.buses]]
        self.row = self.plant.recording.spare_row()
        self._look()  # the first takes longer, and no deadline runs yet
        self.server = Server(self.stream, keys.host, keys.port)
        context.progress.tell(f"Phasors: IEEE C37.118.2 on {keys.host}:{self.server.port}")

    def sample(self, loop: Loop) -> Process:
        rate, sample_ns, last_hz = self.stream.rate, loop.sample_ns, None
        for number in count():
            due_ns = number * SECOND // rate
            if (earlier_ns := due_ns - due_ns % sample_ns) >= loop.now_ns:
                yield loop.at(earlier_ns, Phase.MEASUREMENT)
                earlier = self._look()
            if due_ns > earlier_ns:
                yield loop.on_sample(due_ns, Phase.MEASUREMENT)
            v, theta, hz = self._between(earlier, (due_ns - earlier_ns) / sample_ns)
            rocof, last_hz = rate * (hz - (hz if last_hz is None else last_hz)), hz
            phasors = map(Phasor, v, _wrapped(theta), hz, rocof)
            self.server.send(number, self.stream.data(number, phasors))

    def _between(self, before: Array, share: float) -> Array:
        if not share:
            return before
        change = self._look() - before
        change[1] = _wrapped(change[1])
        return before + share * change

    def _look(self) -> Array:
        """Give the magnitudes, the angles and the frequencies, as the tables would have them."""
        row = self.row
        row.cursor.count = 0
        self.plant.record(row)
        voltage, islands = row.voltages[0, self.at], row.islands[row.island_of[0, self.at]]
        hz = self.stream.nominal_hz + islands.w / (2 * np.pi)
        return np.array([abs(voltage), np.angle(voltage) + islands.centre, hz * (voltage != 0)])


def _wrapped(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi
