"""Which seconds of the disturbance recorder's ring are kept, as the table of close-ups."""

from itertools import takewhile

import numpy as np

from gridloop.base.arrays import Array, as_array, records
from gridloop.base.clock import SECOND, to_ns
from gridloop.emulator.kernel.recorder import Head, Recorder, Snapshot
from gridloop.inputs.scenario.schema import Scenario
from gridloop.results.disturbances import DISTURBANCES, LEAD
from gridloop.results.tables import Columns

FINEST_NS, COARSEST_NS = to_ns(0.005), to_ns(0.1)
FAR_NS = 2**62  # later than any run ends


class CloseUps:
    """The first `counts[0]` of the `spans_ns` have begun, and `counts[1]` are in the table.

    A disturbance in the first half of a close-up belongs to it. A collapse always gets its own.
    """

    def __init__(self, scenario: Scenario, nominal_hz: float) -> None:
        self.nominal_hz, self.most = nominal_hz, scenario.record.close_ups
        self.after_ns = to_ns(scenario.record.close_up_s)
        self.before_ns = round(LEAD * self.after_ns)
        every_ns = min(max(to_ns(scenario.control.sample_s), FINEST_NS), COARSEST_NS)
        size = (self.before_ns + self.after_ns) // every_ns + 3 if self.most else 1
        first_ns = 0 if self.most else FAR_NS
        head = records(Head, 1, every_ns=every_ns, next_ns=first_ns, due_ns=FAR_NS)
        self.recorder = Recorder(head, records(Snapshot, size, time_ns=-FAR_NS))
        self.spans_ns = np.zeros((self.most + 1, 2), np.int64)
        self.counts = np.zeros(2, np.int64)

    def trigger(self, kind: str, now_ns: int) -> None:
        """Hear of an event."""
        begun = self.counts[0]
        is_covered = begun and now_ns < self.spans_ns[begun - 1, 1] - self.after_ns // 2
        if kind == "collapse" and self.most:
            self.spans_ns[begun] = now_ns - self.after_ns, now_ns
        elif kind in DISTURBANCES and begun < self.most and not is_covered:
            self.spans_ns[begun] = now_ns - self.before_ns, now_ns + self.after_ns
        else:
            return
        self.counts[0] += 1
        self._set_due()

    def _set_due(self) -> None:
        begun, done = self.counts
        self.recorder.head.due_ns = self.spans_ns[done, 1] if done < begun else FAR_NS

    def take(self, now_ns: int, closing: bool) -> Columns:
        """Give the rows of the close-ups that are over, or at the run's end of the rest."""
        begun, done = self.counts
        ended = list(
            takewhile(lambda k: closing or self.spans_ns[k, 1] <= now_ns, range(done, begun))
        )
        self.counts[1] += len(ended)
        self._set_due()
        each = [self._within(*self.spans_ns[k]) for k in ended]
        rows = np.concatenate([as_array(self.recorder.ring)[:0], *each])
        return {
            "close_up": np.repeat(np.array(ended, np.int64) + 1, [*map(len, each)]),
            "time_s": rows["time_ns"] / SECOND,
            "frequency_hz": self._hz(rows["w"]),
            "min_frequency_hz": self._hz(rows["w_low"]),
            "max_frequency_hz": self._hz(rows["w_high"]),
            "min_voltage_pu": np.sqrt(rows["v_squared_low"]),
            "max_voltage_pu": np.sqrt(rows["v_squared_high"]),
        }

    def _within(self, start_ns: int, end_ns: int) -> Array:
        ring = as_array(self.recorder.ring)
        rows = ring[(start_ns <= ring["time_ns"]) & (ring["time_ns"] <= end_ns)]
        return rows[np.argsort(rows["time_ns"])]

    def _hz(self, w: Array) -> Array:
        return self.nominal_hz + w / (2 * np.pi)
