"""Long series made short for plotting, a file at a time, without losing their extremes."""

import numpy as np

from gridloop.base.arrays import Array


class Thinner:
    """Keeps the lowest and the highest value of each series in each of `buckets` spans of time."""

    def __init__(self, span_s: tuple[float, float], buckets: int, series: int) -> None:
        self.start_s, self.end_s = span_s
        self.width_s = max(self.end_s - self.start_s, 1e-9) / buckets
        self.times = np.full((buckets + 1, 2), np.nan)
        self.first, self.last, self.low, self.high = np.full((4, buckets + 1, series), np.nan)

    def add(self, times_s: Array, values: Array) -> None:
        """A row of `values` for each time. Times must not go back, and may leave the span."""
        within = slice(
            np.searchsorted(times_s, self.start_s), np.searchsorted(times_s, self.end_s, "right")
        )
        times_s, values = times_s[within], values[within]
        if not len(times_s):
            return
        every = np.minimum((times_s - self.start_s) / self.width_s, len(self.times) - 1).astype(int)
        buckets, starts = np.unique(every, return_index=True)
        ends, new = np.append(starts[1:], len(every)) - 1, np.isnan(self.times[buckets, 0])
        self.times[buckets[new], 0] = times_s[starts[new]]
        self.first[buckets[new]] = values[starts[new]]
        self.times[buckets, 1], self.last[buckets] = times_s[ends], values[ends]
        self.low[buckets] = np.fmin(self.low[buckets], np.fmin.reduceat(values, starts))
        self.high[buckets] = np.fmax(self.high[buckets], np.fmax.reduceat(values, starts))

    def result(self) -> tuple[Array, Array]:
        """Two times for each span, and for each series its two extremes, the earlier end first."""
        used, rising = ~np.isnan(self.times[:, 0]), self.first <= self.last
        pairs = np.stack(
            [np.where(rising, self.low, self.high), np.where(rising, self.high, self.low)], 1
        )
        return self.times[used].ravel(), pairs[used].reshape(-1, self.low.shape[1]).T.astype("f4")


class Averager:
    """Keeps the mean of each series in each of `buckets` spans of time. Means can be stacked."""

    def __init__(self, end_s: float, buckets: int, series: int) -> None:
        self.width_s = max(end_s, 1e-9) / buckets
        self.counts, self.sums = np.zeros(buckets + 1), np.zeros((buckets + 1, 1 + series))

    def add(self, times_s: Array, values: Array) -> None:
        """A row of `values` for each time."""
        buckets = np.minimum(np.rint(times_s / self.width_s), len(self.counts) - 1).astype(int)
        np.add.at(self.counts, buckets, 1)
        np.add.at(self.sums, buckets, np.column_stack([times_s, values]))

    def result(self) -> tuple[Array, Array]:
        """The mean time of each span that has rows, and a row of means for each series."""
        used = self.counts > 0
        means = self.sums[used].T / self.counts[used]
        return means[0], means[1:].astype("f4")
