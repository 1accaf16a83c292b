"""A run as a report knows it: its settings, its limits, and where it came nearest to them."""

from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.inputs.scenario.schema import Scenario
from gridloop.results import tables
from gridloop.results.folder import Summary
from gridloop.results.report.episodes import Episode, episodes, read_events
from gridloop.results.report.service import Service, read_service
from gridloop.results.stored import stored_network, stored_scenario

CLOSE_UP_S = {"paper": 20.0, "detailed": 60.0}
FEWEST_ROWS = 10  # in a close-up
LONGEST_GAP_S = 0.25  # between the rows of the disturbance recorder


class ReportedRun:
    """Where the folder's scenario or case cannot be read, they are None, and the report is plainer.

    `network` saves reading the case again.
    """

    def __init__(
        self, name: str, folder: Path, summary: Summary, network: Network | None = None
    ) -> None:
        self.name, self.folder, self.summary, self.network = name, folder, summary, network
        self.end_s: float = summary["simulated_s"]
        self.collapsed: bool = summary["status"] == "collapsed"
        self.events = read_events(folder)
        self.generators = self._numbers("generators", "generator")
        self.buses = self._numbers("buses", "bus")
        self.scenario: Scenario | None = None
        with suppress(InputError):
            self.scenario = stored_scenario(folder)
            self.network = network or stored_network(folder, summary)
        if self.network and (self.buses, self.generators) != (
            self.network.buses.number.tolist(),
            self.network.generators.number.tolist(),
        ):
            self.network = None  # an earlier release read the case otherwise

    def _numbers(self, table: str, column: str) -> list[int]:
        parts = tables.read_parts(self.folder, table, [column])
        first = next((tables.to_numpy(p[column]) for p in parts if len(p)), np.zeros(0, int))
        return first[np.sort(np.unique(first, return_index=True)[1])].tolist()

    @cached_property
    def areas(self) -> list[int]:
        """The areas' numbers, which a run in format 1 does not have."""
        return self._numbers("areas", "area") if tables.parts(self.folder, "areas") else []

    @cached_property
    def sources(self) -> dict[int, str]:
        """Each generator's source, such as machine or wind, by its number."""
        found = dict.fromkeys(self.generators, "machine")
        if by_source := self.summary.get("generators_by_source"):
            return found | {n: name for name, numbers in by_source.items() for n in numbers}
        # Before the summary said so, the only inverters were the scenario's, and they came last.
        added = [inverter.source for inverter in self.scenario.inverters] if self.scenario else []
        return found | dict(zip(reversed(self.generators), reversed(added), strict=False))

    def label(self, number: int) -> str:
        """Give a generator's number, with its source unless it is just a machine."""
        source = self.sources.get(number, "machine")
        return str(number) if source == "machine" else f"{number} ({source})"

    @cached_property
    def service(self) -> dict[int, Service]:
        return read_service(self.folder, self.summary, self.generators)

    @property
    def start(self) -> datetime | None:
        """The time at which the run starts, on the scenario's own clock."""
        start = self.scenario.start if self.scenario else None
        return start.replace(tzinfo=None) if start else None

    def when(self, time_s: float) -> str:
        if self.start is None:
            return f"t = {time_s:.10g} s"
        return f"{self.start + timedelta(seconds=time_s):%H:%M:%S} (t = {time_s:.10g} s)"

    @cached_property
    def fine_rows(self) -> dict[str, Array]:
        """The columns of the table of close-ups, in the order of time, if it is the finer one."""
        if not (self.summary.get("close_ups") and self.scenario):
            return {}
        parts = list(tables.read_parts(self.folder, "close_ups"))
        names = parts[0].column_names
        columns = {n: np.concatenate([tables.to_numpy(part[n]) for part in parts]) for n in names}
        times_s, order = np.unique(columns["time_s"], return_index=True)
        if len(times_s) < 2 or np.median(np.diff(times_s)) > 0.9 * self.scenario.record.every_s:
            return {}
        return {name: values[order] for name, values in columns.items()}

    def is_finely_recorded(self, episode: Episode) -> bool:
        if not self.fine_rows:
            return False
        times_s, (start_s, end_s) = self.fine_rows["time_s"], episode.span_s
        within = times_s[(start_s < times_s) & (times_s < end_s)]
        return bool(len(within) and np.diff([start_s, *within, end_s]).max() < LONGEST_GAP_S)

    @cached_property
    def episodes(self) -> list[Episode]:
        models, every_s = "paper", 0.0
        if self.scenario:
            models, every_s = self.scenario.grid.models, self.scenario.record.every_s
        length_s = max(min(CLOSE_UP_S[models], self.end_s / 3), FEWEST_ROWS * every_s)
        if self.scenario and self.fine_rows:
            length_s = min(length_s, self.scenario.record.close_up_s)
        return episodes(self.events, length_s, self.end_s, self.collapsed)

    @property
    def calm_until_s(self) -> float:
        """When a collapse sets in."""
        return self.episodes[-1].span_s[0] if self.collapsed else np.inf

    @cached_property
    def worst_bus(self) -> int | None:
        """The one that went furthest beyond its limits, or else came nearest to them."""
        if (bus := self.summary.get("max_voltage_violation_bus")) is not None:
            return bus if bus in self.buses else None
        if self.network is None:
            return None
        limits, room = self.network.buses, np.full(len(self.buses), np.inf)
        for part in tables.read_parts(self.folder, "buses", ["v_pu"]):
            v = tables.to_numpy(part["v_pu"]).reshape(-1, len(self.buses))
            margins = np.where(v > 0, np.minimum(v - limits.v_min, limits.v_max - v), np.inf)
            room = np.minimum(room, margins.min(0, initial=np.inf))
        return self.buses[room.argmin()]

    @cached_property
    def worst_branch(self) -> int | None:
        """The index of the one with the highest loading."""
        name, network = self.summary.get("max_branch_loading_branch"), self.network
        if not (name and network):
            return None
        one, other = map(int, name.split()[0].split("-"))
        circuits = network.branches_between(one, other).tolist()
        return next((index for index in circuits if network.branch_name(index) == name), None)
