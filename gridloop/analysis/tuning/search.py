"""The search for one table of gains that is stable and cheap on all the trial plants."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gridloop.analysis.tuning.cost import Trial
from gridloop.analysis.tuning.descent import descend
from gridloop.analysis.tuning.knobs import Knobs
from gridloop.analysis.tuning.trials import Law
from gridloop.base.arrays import Array

NEUTRAL_PER_S = 1e-4  # a shift that lets a state rest anywhere, such as a stored energy
STARTS = (1.0, 1.0), (0.3, 0.3), (0.1, 0.0)  # the strengths of the field's and stabiliser's gains
STEPS_FOR_A_SHIFT = 8
# What a swing without any damping costs, where 1 is a factor of e in the variance.
MILD, FIRM = 2.0, 40.0
STAYING = 0.01  # the cost of moving all knobs by one, which holds those that hardly matter
# A search takes this many evaluations times states cubed, so that no clock decides when it ends.
WORK, FEWEST, MOST = 8e9, 40, 400


class Search:
    """`tell` is given a line of progress for each evaluation of the cost."""

    def __init__(
        self,
        knobs: Knobs,
        trials: list[tuple[Law, Trial]],
        damping: float,
        tell: Callable[[str], None],
    ) -> None:
        self.knobs, self.trials, self.damping, self.tell = knobs, trials, damping, tell
        self.evaluations, self.growth_per_s = 0, math.inf
        self.insistence = MILD
        on = np.any([law.on for law, _ in trials], axis=0)
        self.is_felt = np.broadcast_to(on[:, None], knobs.is_free.shape)[knobs.is_free]

    @property
    def allowance(self) -> int:
        return int(np.clip(WORK / sum(len(t.phi) ** 3 for _, t in self.trials), FEWEST, MOST))

    def cost(self, x: Array, shift_per_s: float = NEUTRAL_PER_S) -> tuple[float, Array]:
        """Give the mean over the trials, and its gradient. It notes their fastest growth too."""
        gains, total, growths = self.knobs.gains(x), 0.0, []
        by_gains = np.zeros(gains.shape)
        self.evaluations += 1
        for law, trial in self.trials:
            spectrum = trial.spectrum(matrix := law.matrix(gains))
            growths.append(trial.growth_per_s(spectrum))
            if growths[-1] >= shift_per_s:
                return math.inf, 0 * x
            variance, gradient = trial.variance(matrix, spectrum, shift_per_s)
            least = self.damping if shift_per_s == NEUTRAL_PER_S else 0.0
            penalty, more = trial.underdamping(spectrum, least) if least else (0.0, 0.0)
            total += variance + self.insistence * penalty
            by_gains += law.by_gains(gradient + self.insistence * more)
        self.growth_per_s, count = max(growths), len(self.trials)
        state = "a mode still grows" if self.growth_per_s >= NEUTRAL_PER_S else "stable"
        self.tell(f"step {self.evaluations}, {state}, cost {total / count:.3f}")
        gradient = self.knobs.by_knobs(x, by_gains) / count
        pull = STAYING * x * self.is_felt / len(x)
        return total / count + pull @ x, gradient + 2 * pull

    def growth_at(self, x: Array) -> float:
        gains = self.knobs.gains(x)
        return max(t.growth_per_s(t.spectrum(law.matrix(gains))) for law, t in self.trials)

    def start(self) -> Array:
        """Take the first of the usual gains that is stable, or else the least unstable."""
        tried = []
        for strengths in STARTS:
            x = self.knobs.start(*strengths)
            tried.append((self.growth_at(x), x))
            if tried[-1][0] < NEUTRAL_PER_S / 2:
                break
        return min(tried, key=lambda pair: pair[0])[1]

    def stabilised(self, x: Array) -> Array | None:
        """While a mode grows, minimise with all modes shifted to the left, and lessen the shift."""
        growth, last = self.growth_at(x), self.evaluations + 2 * self.allowance
        while growth >= NEUTRAL_PER_S / 2:
            if self.evaluations >= last:
                return None
            shifted = partial(self.cost, shift_per_s=1.1 * growth + 0.01)
            for better in descend(shifted, x, STEPS_FOR_A_SHIFT):
                x, growth = better, self.growth_per_s
                if growth < NEUTRAL_PER_S / 2:
                    break
        return x

    def improved(self, x: Array, share: float, insistence: float) -> Array:
        """Descend from a stable gain, for that share of the allowance."""
        self.insistence = insistence
        return [x, *descend(self.cost, x, int(share * self.allowance))][-1]
