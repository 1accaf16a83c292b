"""When each generator of a run was in service."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridloop.results import tables
from gridloop.results.folder import Summary
from gridloop.results.stored import edition_of

Switchings = Iterator[tuple[float, int, bool]]  # the time, the generator's number, and its state


@dataclass
class Service:
    """One generator's state at the start, and the times at which that turned."""

    at_first: bool
    switched_s: list[float]

    @property
    def at_last(self) -> bool:
        return self.at_first == (len(self.switched_s) % 2 == 0)

    @property
    def never_runs(self) -> bool:
        return not (self.at_first or self.switched_s)

    def spans_s(self, end_s: float) -> list[tuple[float, float]]:
        edges = [0.0, *self.switched_s] if self.at_first else self.switched_s
        return list(zip(edges[::2], [*edges[1::2], end_s], strict=False))


def read_service(folder: Path, summary: Summary, numbers: list[int]) -> dict[int, Service]:
    """Read each generator's service, by its number."""
    if not numbers:
        return {}
    first = next(filter(len, tables.read_parts(folder, "generators", ["in_service"])))
    states = tables.to_numpy(first["in_service"])[: len(numbers)]
    found = {number: Service(bool(on), []) for number, on in zip(numbers, states, strict=True)}
    switchings = _reported(folder) if edition_of(summary) >= 3 else _from_rows(folder, numbers)
    for time_s, number, on in switchings:
        # The first row already shows what has switched at t = 0.
        if 0 < time_s <= summary["simulated_s"] and on != found[number].at_last:
            found[number].switched_s.append(time_s)
    return found


def _reported(folder: Path) -> Switchings:
    for part in tables.read_parts(folder, "changes"):
        for row in part.to_pylist():
            if (row["element"], row["quantity"]) == ("generator", "in_service"):
                yield row["time_s"], row["number"], bool(row["value"])


def _from_rows(folder: Path, numbers: list[int]) -> Switchings:
    """A run that began before format 3 lacks its changes, and its generators could only trip."""
    for part in filter(len, tables.read_parts(folder, "generators", ["time_s", "in_service"])):
        times_s, on = (tables.to_numpy(c).reshape(-1, len(numbers)) for c in part.columns)
        for i in np.flatnonzero(on[-1] == 0):
            yield float(times_s[on[:, i].argmin(), i]), numbers[i], False
