"""The slow loop of tie-line bias control, seen at the AGC's own period.

The units' own controllers are far faster, so here they are continuous and without delay.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import eig, expm

from gridloop.analysis.margins import UNDAMPED_PER_S, Mode, SampledLoop, decisive
from gridloop.base.arrays import Array
from gridloop.controllers.sharing import AgcDesign
from gridloop.grid import areas
from gridloop.grid.network import Network
from gridloop.laws.area_control import control_error

NUDGE = 1e-6
LONGEST_DELAY = 256  # periods
SETTLED = 30  # time constants


class AgcLoop:
    """`inner` is the loop without AGC, about a dispatch with these bus voltages.

    A delay is the whole way from a report to the governors, in seconds.
    """

    def __init__(
        self, inner: SampledLoop, design: AgcDesign, network: Network, voltage: Array
    ) -> None:
        plant, self.design, self.states = inner.plant, design, inner.plant.states
        self.holds_frequency = plant.holds_frequency
        area, every = areas.of_generators(network), np.arange(len(design.bias))
        member = (area == every[:, None]) & (design.weight > 0)
        active = member.any(1)
        member, self.count = member[active], int(active.sum())
        self.leaders = (member * design.weight).argmax(1).tolist()
        shares = member * design.weight / (member @ design.weight)[:, None]
        # Some mix of the common angle and the integrals may rest anywhere. That is no mode.
        self.turns_freely = inner.turns_freely or active.all()

        # From here on, a relative step of all loads is the last of the plant's states.
        signals = np.column_stack([plant.c, plant.f])
        rates = np.column_stack([plant.a, plant.e]) + plant.b @ inner.feedback.direct @ signals
        self.size = len(rates) + 1
        self.generator = np.zeros((self.size + self.count,) * 2)
        self.generator[: len(rates)] = np.hstack([rates, plant.b[:, inner.count :] @ shares.T])
        up, down = (voltage + sign * NUDGE * plant.voltage.T for sign in (1, -1))
        flows = (areas.interchanges(network, up) - areas.interchanges(network, down)) / (2 * NUDGE)
        speeds = member / member.sum(1)[:, None] @ signals[plant.rows_of("w")]
        self.ace = control_error(flows[active], design.bias[active, None], speeds)
        self.power = signals[plant.rows_of("p")]

    @cached_property
    def _whole_period(self) -> Array:
        return expm(self.design.period_s * self.generator)[: self.size]

    def transition(self, delay_s: float) -> Array:
        """One period's map. After the plant's states come the integrals, newest first."""
        period_s, n, count = self.design.period_s, self.size, self.count
        late, into_s = divmod(delay_s, period_s)
        newer, older = (
            slice(n + k * count, n + (k + 1) * count) for k in (int(late), int(late) + 1)
        )
        phi, gamma = np.hsplit(self._whole_period, [n])
        after_arrival = expm((period_s - into_s) * self.generator)[:n, n:]
        matrix = np.zeros((older.stop, older.stop))
        matrix[:n, :n] = phi
        matrix[:n, newer] = after_arrival
        matrix[:n, older] = gamma - after_arrival
        matrix[n : n + count] = -period_s / self.design.restore_s * self.ace @ matrix[:n]
        matrix[n : n + count, n : n + count] += np.eye(count)
        matrix[n + count :, n:-count] = np.eye(len(matrix) - n - count)
        return matrix

    def modes(self, delay_s: float) -> list[Mode]:
        """The decisive ones, slowest first. A frequency above half the AGC's rate is aliased."""
        load = self.size - 1
        matrix = np.delete(np.delete(self.transition(delay_s), load, 0), load, 1)
        poles, left, right = eig(matrix, left=True)
        keep = (abs(poles) > 1e-9) & (poles.imag >= 0)
        if self.turns_freely:
            keep[np.argmin(abs(poles - 1))] = False
        integrals = [(leader, "AGC signal") for leader in self.leaders]
        names = self.states + integrals * ((len(matrix) - load) // self.count)
        parts = abs(left * right).argmax(0)[keep].tolist()
        rates = (np.log(poles[keep]) / self.design.period_s).tolist()
        modes = [Mode.of(s, *names[part]) for s, part in zip(rates, parts, strict=True)]
        return sorted(decisive(modes, self.holds_frequency), key=lambda mode: mode.decay_per_s)

    def is_stable(self, delay_s: float) -> bool:
        return self.modes(delay_s)[0].decay_per_s > UNDAMPED_PER_S

    def longest_delay_s(self, within_s: float) -> float:
        """Find the delay margin of a loop that is stable without delay.

        It counts as infinite beyond LONGEST_DELAY periods.
        """
        stable_s, unstable_s = 0.0, self.design.period_s
        while self.is_stable(unstable_s):
            stable_s, unstable_s = unstable_s, 2 * unstable_s
            if stable_s >= LONGEST_DELAY * self.design.period_s:
                return math.inf
        while unstable_s - stable_s > within_s:
            middle_s = (stable_s + unstable_s) / 2
            if self.is_stable(middle_s):
                stable_s = middle_s
            else:
                unstable_s = middle_s
        return stable_s

    def load_shares(self) -> Array | None:
        """Each generator's part of a small load step, once a stable loop has settled."""
        periods = math.ceil(SETTLED / self.modes(0)[0].decay_per_s / self.design.period_s)
        settled = np.linalg.matrix_power(self.transition(0), periods)[: self.size, self.size - 1]
        power = self.power @ settled
        return power / power.sum() if abs(power.sum()) > 1e-9 else None
