"""Load or renewable power at each bus, as a base pattern times tabulated factors."""

from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array


@dataclass(frozen=True)
class Series:
    """At `times_s[k]`, bus b has the complex power `base[b] * factors[k, column[b]]`.

    Factors are linear between the times, and constant beyond them.
    """

    base: Array
    column: Array
    times_s: Array
    factors: Array

    def at(self, time_s: float) -> Array:
        return np.asarray(self.base * self.factors_at(np.array([time_s]))[0, self.column])

    def of(self, place: int, time_s: float) -> float:
        """The active power of one place."""
        factor = np.interp(time_s, self.times_s, self.factors[:, self.column[place]])
        return float(self.base[place].real * factor)

    def mean(self, start_s: float, end_s: float) -> Array:
        if end_s == start_s:
            return self.at(start_s)
        inside = self.times_s[(self.times_s > start_s) & (self.times_s < end_s)]
        times = np.concatenate([[start_s], inside, [end_s]])
        factors = self.factors_at(times)
        change = np.trapezoid(factors - factors[0], times, axis=0) / (end_s - start_s)
        return np.asarray(self.base * (factors[0] + change)[self.column])

    def factors_at(self, times_s: Array) -> Array:
        return np.column_stack([np.interp(times_s, self.times_s, f) for f in self.factors.T])
