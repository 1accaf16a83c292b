"""What happened in a run: the events that a report lists, and the spans that it shows close up."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gridloop.results import tables
from gridloop.results.disturbances import DISTURBANCES, LEAD

MOST_OF_A_KIND, MOST_OF_THE_OPERATORS, LONGEST_DETAIL = 40, 3, 300
MOST_EPISODES = 12
# The kinds that begin so are the operator's routine, of which a day has hundreds.
OPERATORS = (
    "dispatch",
    "plan",
    "unit_started",
    "unit_stopped",
    "quick_start",
    "stop_refused",
    "operator_learned",
)


class EventRow(NamedTuple):
    time_s: float
    kind: str
    detail: str

    @property
    def words(self) -> str:
        return DISTURBANCES[self.kind].format(self.detail.replace(", renewables +0%", ""))


@dataclass(frozen=True)
class EventList:
    """The first few of each kind but the routine dispatches, and how many there are of each."""

    listed: list[EventRow]
    counts: Counter[str]

    @property
    def disturbances(self) -> list[EventRow]:
        return [event for event in self.listed if event.kind in DISTURBANCES]

    @property
    def trips(self) -> list[tuple[int, float]]:
        """The number and the time of each generator's trip."""
        trips = (event for event in self.listed if event.kind == "trip_generator")
        return [(int(event.detail.split()[1]), event.time_s) for event in trips]

    @property
    def left_out(self) -> Counter[str]:
        return self.counts - Counter(event.kind for event in self.listed)


def read_events(folder: Path) -> EventList:
    events = EventList([], Counter())
    for part in tables.read_parts(folder, "events"):
        for time_s, kind, detail in zip(*part.to_pydict().values(), strict=True):
            events.counts[kind] += 1
            most = MOST_OF_THE_OPERATORS if kind.startswith(OPERATORS) else MOST_OF_A_KIND
            if kind != "dispatch" and events.counts[kind] <= most:
                events.listed.append(EventRow(time_s, kind, detail[:LONGEST_DETAIL]))
    return events


@dataclass
class Episode:
    """A span around the time `at_s`, with the disturbances that begin it."""

    at_s: float
    span_s: tuple[float, float]
    causes: list[EventRow]
    collapses: bool = False


def episodes(events: EventList, length_s: float, end_s: float, collapsed: bool) -> list[Episode]:
    """One for each disturbance, or for several that come together, and one for a collapse."""
    found: list[Episode] = []
    for event in events.disturbances:
        if found and event.time_s < found[-1].at_s + length_s / 2:
            found[-1].causes.append(event)
        else:
            span_s = max(event.time_s - LEAD * length_s, 0), min(event.time_s + length_s, end_s)
            found.append(Episode(event.time_s, span_s, [event]))
    if not collapsed:
        return found[:MOST_EPISODES]
    last = Episode(end_s, (max(end_s - length_s, 0), end_s), [])
    if found and found[-1].at_s + 2 * length_s >= end_s:
        last = found.pop()
        last.span_s = last.span_s[0], end_s
    last.collapses = True
    return [*found[: MOST_EPISODES - 1], last]
