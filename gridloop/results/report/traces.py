"""What a report plots of one run, thinned as it is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.results import tables
from gridloop.results.changes import branch_changes, branches_at
from gridloop.results.report.episodes import Episode
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.thinning import Thinner

MOST_BUCKETS, CLOSE_UP_BUCKETS, FINE_BUCKETS, MESSAGE_BUCKETS = 750, 250, 500, 300
MOST_BUSES_DRAWN = 60
POWERS = "load_mw", "load_forecast_mw", "renewables_mw", "renewables_forecast_mw"


class Trace(NamedTuple):
    """Some series over time. `values` has a row for each."""

    times_s: Array
    values: Array

    def until(self, time_s: float) -> Array:
        """The values of the thinned spans that end before that time."""
        return self.values[:, np.repeat(self.times_s[1::2] < time_s, 2)]


class FrequencyAndVoltage(NamedTuple):
    """The frequency's deviation in mHz, and the voltages.

    `spread` and `voltage` start with the lowest and the highest of all. Next in `voltage` comes
    the worst bus, and then every bus if they are few. The disturbance recorder has neither.
    """

    frequency: Trace
    spread: Trace
    voltage: Trace


@dataclass(frozen=True)
class Traces:
    """The series of one run's report. `close_ups` has one entry for each of its episodes.

    `output` has every generator's power, then every set point. `reactive` and `loading` are of the
    worst unit and branch, if there is one. `lost` has a count for each span. `available` and
    `charge` have a row for each generator, where any generator has such a value.
    """

    whole: FrequencyAndVoltage
    close_ups: list[FrequencyAndVoltage]
    output: Trace
    reactive: Trace | None
    loading: Trace | None
    powers: Trace
    ace: Trace | None
    delay: Trace
    lost: Trace
    available: Trace | None
    charge: Trace | None
    inertia: Trace | None
    curtailed: Trace | None


class Reader:
    """Reads a run's series, thinned to about that many `values` in all."""

    def __init__(self, run: ReportedRun, values: int) -> None:
        self.run, self.values = run, values
        self.nominal_hz = run.summary["nominal_frequency_hz"]

    def traces(self) -> Traces:
        run = self.run
        episodes = run.episodes
        whole, *close_ups = map(
            FrequencyAndVoltage, self.frequency(episodes), self._spread(episodes), self._v(episodes)
        )
        ace = None
        if len(run.areas) > 1:
            ace = self._whole("areas", len(run.areas), ["ace_mw"], len(run.areas))
        output = self._outputs()
        powers = self._whole("system", 1, [*POWERS], len(POWERS))
        reactive, loading = self._reactive(), self._loading()
        delay, lost = self._messages()
        return Traces(
            whole,
            close_ups,
            output,
            reactive,
            loading,
            powers,
            ace,
            delay,
            lost,
            available=self._if_filled("generators", len(run.generators), "available_mw"),
            charge=self._if_filled("generators", len(run.generators), "charge"),
            inertia=self._if_filled("system", 1, "inertia_mws"),
            curtailed=self._if_filled("system", 1, "curtailed_mw"),
        )

    def _if_filled(self, table: str, items: int, name: str) -> Trace | None:
        """Read a column that may be empty, and that earlier runs lack."""
        if name not in tables.column_names(self.run.folder, table):
            return None
        parts = tables.read_parts(self.run.folder, table, [name])
        if all(part[name].null_count == len(part) for part in parts):
            return None
        return self._whole(table, items, [name], items)

    def _thinned(
        self,
        table: str,
        items: int,
        names: list[str],
        series: int,
        make: Callable[..., list[Array]],
        episodes: Sequence[Episode] = (),
        fine: Array | None = None,
    ) -> list[Trace]:
        """Thin a table's series over the whole run, and over each episode.

        `make` turns the times and the named columns, each with a row for each time, into series.
        `fine` has the first few of those for each of the run's `fine_rows`.
        """
        series = max(series, 1)
        buckets = int(np.clip(self.values / 6 / series, 2, MOST_BUCKETS))
        thinners = [Thinner((0, self.run.end_s), buckets, series)]
        thinners += [Thinner(episode.span_s, CLOSE_UP_BUCKETS, series) for episode in episodes]
        fine_s, read_until_s = self.run.fine_rows.get("time_s", np.zeros(0)), -np.inf
        for part in filter(len, tables.read_parts(self.run.folder, table, ["time_s", *names])):
            times, *columns = (tables.to_numpy(c).reshape(-1, items) for c in part.columns)
            values = np.column_stack(make(times[:, 0], *columns))
            times_s = times[:, 0]
            if fine is not None:
                is_here = (read_until_s < fine_s) & (fine_s <= times_s[-1])
                read_until_s = times_s[-1]
                times_s, values = _merged(times_s, values, fine_s[is_here], fine[is_here])
            for thinner in thinners:
                thinner.add(times_s, values)
        if fine is not None:
            for k, episode in enumerate(episodes, 1):
                if self.run.is_finely_recorded(episode):
                    thinners[k] = Thinner(episode.span_s, FINE_BUCKETS, fine.shape[1])
                    thinners[k].add(fine_s, fine)
        return [Trace(*thinner.result()) for thinner in thinners]

    def _fine(self, *names: str) -> Array | None:
        rows = self.run.fine_rows
        return np.column_stack([rows[name] for name in names]) if rows else None

    def _fine_mhz(self, *names: str) -> Array | None:
        hz = self._fine(*names)
        return None if hz is None else 1000 * (hz - self.nominal_hz)

    def _whole(self, table: str, items: int, names: list[str], series: int) -> Trace:
        return self._thinned(table, items, names, series, lambda _, *columns: [*columns])[0]

    def frequency(self, episodes: list[Episode]) -> list[Trace]:
        def deviation(_: Array, hz: Array) -> list[Array]:
            return [1000 * (hz - self.nominal_hz)]

        fine = self._fine_mhz("frequency_hz")
        return self._thinned("system", 1, ["frequency_hz"], 1, deviation, episodes, fine)

    def _spread(self, episodes: list[Episode]) -> list[Trace]:
        def extremes(_: Array, hz: Array, on: Array) -> list[Array]:
            mhz = np.where(on, 1000 * (hz - self.nominal_hz), np.nan)
            return [np.fmin.reduce(mhz, 1), np.fmax.reduce(mhz, 1)]

        count, names = len(self.run.generators), ["frequency_hz", "in_service"]
        fine = self._fine_mhz("min_frequency_hz", "max_frequency_hz")
        return [
            *map(_envelope, self._thinned("generators", count, names, 2, extremes, episodes, fine))
        ]

    def _v(self, episodes: list[Episode]) -> list[Trace]:
        buses, worst = self.run.buses, self.run.worst_bus
        drawn = len(buses) if len(buses) <= MOST_BUSES_DRAWN else 0

        def voltages(_: Array, v: Array) -> list[Array]:
            v = np.where(v == 0, np.nan, v)  # a dark bus
            at_worst = v[:, 0 if worst is None else buses.index(worst)]
            return [np.fmin.reduce(v, 1), np.fmax.reduce(v, 1), at_worst, v[:, :drawn]]

        fine = self._fine("min_voltage_pu", "max_voltage_pu")
        return self._thinned("buses", len(buses), ["v_pu"], 3 + drawn, voltages, episodes, fine)

    def _outputs(self) -> Trace:
        def both(_: Array, p: Array, p_set: Array, on: Array) -> list[Array]:
            return [p, np.where(on, p_set, np.nan)]

        count, names = len(self.run.generators), ["p_mw", "p_set_mw", "in_service"]
        return self._thinned("generators", count, names, 2 * count, both)[0]

    def _reactive(self) -> Trace | None:
        numbers, worst = self.run.generators, self.run.summary.get("max_q_violation_generator")
        if worst not in numbers:
            return None

        def own(_: Array, q: Array) -> list[Array]:
            return [q[:, numbers.index(worst)]]

        return self._thinned("generators", len(numbers), ["q_mvar"], 1, own)[0]

    def _loading(self) -> Trace | None:
        run, index = self.run, self.run.worst_branch
        if index is None or run.network is None or run.scenario is None:
            return None
        network, b = run.network, run.network.branches
        changes = branch_changes(run.folder, run.summary, network)

        def percent(times_s: Array, v: Array, theta: Array) -> list[Array]:
            branch = branches_at(b, changes, times_s, np.array([index]))
            into_start, _ = branch.flows(v * np.exp(1j * theta))
            return [100 * branch.closed * abs(into_start) / branch.rating]

        return self._thinned("buses", network.size, ["v_pu", "theta_rad"], 1, percent)[0]

    def _messages(self) -> tuple[Trace, Trace]:
        end_s, names = max(self.run.end_s, 1e-9), ["kind", "sent_s", "delivered_s"]
        thinner, lost = Thinner((0, end_s), MESSAGE_BUCKETS, 2), np.zeros(MESSAGE_BUCKETS)
        edges = np.linspace(0, end_s, MESSAGE_BUCKETS + 1)
        for part in tables.read_parts(self.run.folder, "messages", names):
            kind, sent, delivered = (tables.to_numpy(column) for column in part.columns)
            kind, sent, delivered = (column[kind != "peer"] for column in (kind, sent, delivered))
            delay, is_setpoint = delivered - sent, kind == "setpoint"
            thinner.add(sent, np.where([is_setpoint, ~is_setpoint], delay, np.nan).T)
            lost += np.histogram(sent[np.isnan(delay)], edges)[0]
        return Trace(*thinner.result()), Trace(edges, lost[None])


def _merged(times_s: Array, values: Array, fine_s: Array, fine: Array) -> tuple[Array, Array]:
    """Put the fine rows between the others, with the series that they lack interpolated."""
    lacking = [np.interp(fine_s, times_s, column) for column in values.T[fine.shape[1] :]]
    at = np.searchsorted(times_s, fine_s)
    return np.insert(times_s, at, fine_s), np.insert(values, at, np.c_[fine, *lacking], axis=0)


def _envelope(trace: Trace) -> Trace:
    times, (low, high) = trace
    extremes = [low.reshape(-1, 2).min(1), high.reshape(-1, 2).max(1)]
    return Trace(times, np.repeat(extremes, 2, axis=1))
