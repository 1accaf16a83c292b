"""The sampled closed loop about one operating point: its modes, and how much delay it bears.

Delays are whole samples and the plant is discretised exactly, so nothing here is approximated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import eig, expm

from gridloop.analysis.device_slopes import SIGNALS
from gridloop.analysis.linear import Linear, diagonal_blocks
from gridloop.base.arrays import Array, Records
from gridloop.base.quantities import LocalGain, Measurement, SetPoint
from gridloop.controllers.baselines import CentralDesign
from gridloop.laws import law

UNDAMPED_PER_S = 1e-6
LARGEST_SCAN, LONGEST_SCAN = 2500, 10  # states, and samples of delay
MOST_INPUTS_SWEPT = 140


@dataclass(frozen=True)
class Feedback:
    """u = direct y + share chi, after chi <- memory chi + drive y.

    y is (x, P, v) for a local law, and (x, P) for a centralized one.
    """

    direct: Array
    share: Array
    drive: Array
    memory: float

    def at(self, z: complex) -> Array:
        return self.direct + np.outer(self.share, self.drive) * z / (z - self.memory)


def local_slopes(gains: Records[LocalGain], rest: Records[SetPoint]) -> sparse.csr_array:
    """u by y. The law is linear in what it measures, so its slopes are read from the law itself."""
    slopes, zero = np.zeros((2, len(SIGNALS), len(gains))), Measurement(*[0.0] * 7)
    for i, (row, point) in enumerate(zip(gains.tolist(), rest.tolist(), strict=True)):
        gain, ref = LocalGain(*row), SetPoint(*point)
        offset = law.command(gain, zero, ref, 0.0, (), 0.0)
        for k, signal in enumerate(SIGNALS):
            moved = law.command(gain, zero._replace(**{signal: 1.0}), ref, 0.0, (), 0.0)
            slopes[:, k, i] = np.subtract(moved, offset)
    return diagonal_blocks(slopes)


def local_feedback(gains: Records[LocalGain], rest: Records[SetPoint]) -> Feedback:
    direct = local_slopes(gains, rest).toarray()
    return Feedback(direct, np.zeros(len(direct)), np.zeros(direct.shape[1]), 0.0)


def central_feedback(central: CentralDesign, p: Array, on: Array) -> Feedback:
    """LQR or AGC as a linear feedback. AGC shares its correction by the dispatch `p`."""
    count, memory = len(central.bias), central.memory
    o = np.zeros(count)
    direct = np.hstack([central.gain, np.zeros((2 * count, count))])
    if memory == 1:  # LQR
        return Feedback(direct, np.zeros(len(direct)), np.zeros(direct.shape[1]), 0.0)
    drive = (1 - memory) * np.concatenate([o, -central.bias / on.sum(), o, o, o + 1])
    return Feedback(direct, np.concatenate([o, p / p.sum()]), drive, memory)


@dataclass(frozen=True)
class Mode:
    """A mode of the loop. `generator` (an index) and `state` take the largest part in it."""

    decay_per_s: float
    frequency_hz: float
    damping_ratio: float
    generator: int
    state: str

    @classmethod
    def of(cls, s: complex, generator: int, state: str) -> "Mode":
        return cls(-s.real, s.imag / (2 * np.pi), -s.real / max(abs(s), 1e-300), generator, state)

    @property
    def pole(self) -> complex:
        return complex(-self.decay_per_s, 2 * np.pi * self.frequency_hz)


def decisive(modes: list[Mode], holds_frequency: bool) -> list[Mode]:
    """Keep the modes that decide whether a loop is stable.

    A neutral mode neither swings, grows nor decays. It is a state that may rest anywhere, such as
    a stored energy, or the split of reactive power between two integrators on one bus's voltage.
    That is harmless, unless it is the frequency itself.
    """
    return [mode for mode in modes if not (holds_frequency and abs(mode.pole) <= UNDAMPED_PER_S)]


class SampledLoop:
    """A linear plant under a sampled feedback, whose signals may be whole samples late."""

    def __init__(self, plant: Linear, feedback: Feedback, sample_s: float) -> None:
        self.plant, self.feedback, self.sample_s = plant, feedback, sample_s
        states, inputs = plant.b.shape
        self.count = inputs // 2
        held = expm(
            sample_s * np.block([[plant.a, plant.b], [np.zeros((inputs, states + inputs))]])
        )
        self.phi, self.gamma = held[:states, :states], held[:states, states:]
        self.outputs = plant.c[: len(feedback.drive)]
        self.signals = len(self.outputs) // self.count  # that each generator reads
        # Where no governor follows an angle, the rotors can rest at any common one. That pole at
        # z = 1 is time error, not instability.
        turbines = slice(self.count, None)
        by_angle = plant.b[:, turbines] @ feedback.direct[turbines, plant.rows_of("delta")]
        self.turns_freely = not (by_angle.any() or plant.has_infinite_bus)

    def size(self, up: Array, down: Array) -> int:
        readings, commands = self.signals * (up - up.min()).sum(), 2 * (down + up.min()).sum()
        return int(len(self.phi) + 1 + readings + commands)

    def transition(self, up: Array, down: Array) -> Array:
        """One sample's map, with each generator's readings and commands late by so many samples."""
        states, feedback = len(self.phi), self.feedback
        matrix, free = np.zeros((self.size(up, down),) * 2), states + 1

        def delayed(signals: Array, samples: Array) -> Array:
            """Signals are rows of weights on the state. Each delay is a chain of new states."""
            nonlocal free
            for i in np.flatnonzero(samples):
                chain = np.arange(free, free + samples[i])
                free += samples[i]
                matrix[chain[0]], matrix[chain[1:], chain[:-1]] = signals[i], 1
                signals[i] = np.arange(len(matrix)) == chain[-1]
            return signals

        # A delay that all readings share is the same on the commands, where it takes fewer states.
        y = np.pad(self.outputs, [(0, 0), (0, len(matrix) - states)])
        y = delayed(y, np.tile(up - up.min(), self.signals))
        matrix[states] = feedback.drive @ y
        matrix[states, states] += feedback.memory
        u = feedback.direct @ y + np.outer(feedback.share, matrix[states])
        matrix[:states] = self.gamma @ delayed(u, np.tile(down + up.min(), 2))
        matrix[:states, :states] += self.phi
        return matrix

    def _meaningful(self, poles: Array) -> Array:
        keep = abs(poles) > 1e-9
        if self.turns_freely:
            keep[np.argmin(abs(poles - 1))] = False
        return keep

    def decay_per_s(self, up: Array, down: Array) -> float:
        return min(mode.decay_per_s for mode in self.decisive_modes(up, down))

    def decisive_modes(self, up: Array, down: Array) -> list[Mode]:
        """These are quicker to find than `modes`, and name no state."""
        poles = np.linalg.eigvals(self.transition(up, down))
        rates = np.log(poles[self._meaningful(poles)] + 0j) / self.sample_s
        modes = [Mode.of(s, 0, "") for s in rates.tolist()]
        return decisive(modes, self.plant.holds_frequency)

    @cached_property
    def undelayed_decay_per_s(self) -> float:
        none = np.zeros(self.count, int)
        return self.decay_per_s(none, none)

    @property
    def is_stable_undelayed(self) -> bool:
        return self.undelayed_decay_per_s > UNDAMPED_PER_S

    def modes(self, up: Array, down: Array) -> list[Mode]:
        """The slowest first, and one of each complex pair."""
        poles, left, right = eig(self.transition(up, down), left=True)
        shares = abs(left * right)[: len(self.phi)]
        if (at_one := abs(poles - 1) <= UNDAMPED_PER_S * self.sample_s).sum() > 1:
            # These mix with each other and with the rotors' turning, so they are named together.
            rights, lefts = right[:, at_one], left[:, at_one].conj().T
            joint = abs((rights @ np.linalg.pinv(lefts @ rights) * lefts.T).sum(1))[: len(self.phi)]
            joint[[name == "angle" for _, name in self.plant.states]] = 0
            shares[:, at_one] = joint[:, None]
        parts = shares.argmax(0)
        keep = self._meaningful(poles) & (poles.imag >= 0)
        pairs = zip(
            (np.log(poles[keep]) / self.sample_s).tolist(), parts[keep].tolist(), strict=True
        )
        modes = [Mode.of(s, *self.plant.states[part]) for s, part in pairs]
        return sorted(modes, key=lambda mode: mode.decay_per_s)

    def longest_delay(self) -> float | None:
        """Samples around a loop that is stable without delay. None if it is too large to tell."""
        none = np.zeros(self.count, int)
        for samples in range(1, LONGEST_SCAN + 1):
            if self.size(none, none + samples) > LARGEST_SCAN:
                break
            if self.decay_per_s(none, none + samples) <= UNDAMPED_PER_S:
                return samples - 1
        return self.first_crossing() if 2 * self.count <= MOST_INPUTS_SWEPT else None

    def first_crossing(self) -> float:
        """The same from the frequency response L(z), for delays of very many samples.

        A delay d puts a pole at z = exp(j theta) when L(z) has the eigenvalue exp(j theta d).
        """

        def gains(theta: float) -> Array:
            z = np.exp(1j * theta)
            response = np.linalg.solve(z * np.eye(len(self.phi)) - self.phi, self.gamma)
            return np.linalg.eigvals(self.feedback.at(z) @ (self.outputs @ response))

        def crossings(low: float, high: float, at_low: Array, at_high: Array) -> list[float]:
            if (abs(at_low) > 1).sum() == (abs(at_high) > 1).sum():
                return []
            if high - low < 1e-7 * high:
                crossing = at_low[(abs(abs(at_low) - 1)).argmin()]
                return [np.angle(crossing) % (2 * np.pi) / low]
            middle = (low + high) / 2
            at_middle = gains(middle)
            return crossings(low, middle, at_low, at_middle) + crossings(
                middle, high, at_middle, at_high
            )

        resonances = np.angle(np.linalg.eigvals(self.phi))
        grid = np.union1d(
            np.geomspace(1e-3 * self.sample_s, np.pi, 800), resonances[resonances > 1e-9]
        )
        values = [gains(theta) for theta in grid]
        cells = zip(grid, grid[1:], values, values[1:], strict=False)
        return float(
            np.ceil(min((d for cell in cells for d in crossings(*cell)), default=np.inf)) - 1
        )

    def load_shares(self) -> Array | None:
        """Each generator's part of a small load step, once all has settled. None without load."""
        plant, gain = self.plant, self.feedback.at(1).real
        closed = plant.a + plant.b @ gain @ self.outputs
        push = plant.e + plant.b @ gain @ plant.f[: len(self.outputs)]
        # A state that only counts something, such as a stored energy, need never settle.
        acts = closed.any(0) | plant.c.any(0)
        closed, push, c = closed[np.ix_(acts, acts)], push[acts], plant.c[:, acts]
        if self.turns_freely:  # take the common turning out, and give that mode a decay
            left, _, right = np.linalg.svd(closed)
            turning = np.outer(right[-1], left[:, -1]) / (right[-1] @ left[:, -1])
            closed, push = closed - turning, push - turning @ push
        power = (c @ np.linalg.lstsq(closed, -push)[0] + plant.f)[plant.rows_of("p")]
        return power / power.sum() if abs(power.sum()) > 1e-9 else None
