"""What the units report to the operator."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridloop.base.clock import SECOND
from gridloop.emulator.plant.plant import Plant
from gridloop.grid.areas import of_generators
from gridloop.wire.messages import AreaReport, Telemetry


class Reporter:
    def __init__(self, plant: Plant) -> None:
        inputs, self.plant = plant.initial.inputs, plant
        self.numbers: list[int] = plant.network.generators.number.tolist()
        self.area = of_generators(plant.network)
        self.exports = plant.meter.areas.areas.interchange  # a view, and so always current
        self.under_agc = [i for i, kind in enumerate(plant.initial.kinds) if kind.follows_agc]
        self.tells_all = inputs.scenario.operator.needs_unit_data
        self.weather_ratings = inputs.actual["available"].base

    def _exports(self) -> list[float]:
        return self.exports[self.area].tolist()

    def telemetry(self, sequence: int, disturbed: bool) -> Iterator[Telemetry]:
        plant, time_s = self.plant, self.plant.now_ns / SECOND
        open_branches, seen = np.flatnonzero(~plant.closed).tolist(), plant.measurements()
        on, standing_by = plant.on.tolist(), plant.switchgear.standing_by.tolist()
        further: dict[str, list[float]] = {}
        if self.tells_all:
            ratings = self.weather_ratings
            available = np.where(ratings > 0, plant.ports.available.clip(0, 1) * ratings, np.nan)
            further["available"], further["charge"] = available.tolist(), plant.charges().tolist()
            further["interchange"] = self._exports()
        moved = plant.taps.moved
        for i, number in enumerate(self.numbers):
            state = seen[i].p, on[i], open_branches, disturbed, standing_by[i]
            known: dict[str, Any] = {
                name: column[i] for name, column in further.items() if not math.isnan(column[i])
            }
            yield Telemetry(number, sequence, time_s, *state, moved=moved, **known)

    def area_reports(self, sequence: int) -> Iterator[AreaReport]:
        plant, time_s = self.plant, self.plant.now_ns / SECOND
        seen, on, exports = plant.measurements(), plant.on.tolist(), self._exports()
        standing_by = plant.switchgear.standing_by.tolist()
        signals = list(
            zip(plant.regulation_sequence.tolist(), plant.regulation.tolist(), strict=True)
        )
        for i in self.under_agc:
            if not standing_by[i]:
                state = seen[i].w, on[i], exports[i], signals[i]
                yield AreaReport(self.numbers[i], sequence, time_s, *state)
