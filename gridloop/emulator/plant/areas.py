"""The kernel's areas: how they start, how a dispatch schedules them, and their figures."""

import math
from typing import Any

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array, records
from gridloop.emulator.kernel.areas import Area, Areas, Tie
from gridloop.emulator.plant.assembly import metered
from gridloop.grid import areas as layout
from gridloop.grid.network import Network
from gridloop.laws import area_control


def new_areas(initial: Initialisation, place: Array, closed: Array) -> Areas:
    network, ramp_s = initial.inputs.network, initial.inputs.scenario.operator.ramp_s
    first = layout.interchanges(network, initial.first.voltage)
    schedule = {"interchange": first, "origin": first, "target": first}
    schedule["dc_export"] = layout.dc_exports(network)
    b, tied, area = network.branches, layout.ties(network), layout.of_buses(network)
    sides = {"exporter": area[b.start[tied]], "importer": area[b.end[tied]]}
    ties = records(Tie, len(tied), branch=metered(network, place, tied), **sides)
    return Areas(
        records(Area, len(first), bias=initial.biases, ramp_s=ramp_s, **schedule), ties, closed
    )


def reschedule(areas: Areas, interchanges: list[float], time_s: float) -> None:
    """An operator of release 0.1 knows no areas, which leaves their schedule unknown."""
    if len(interchanges) != len(areas.areas):
        interchanges = [math.nan if len(areas.ties) else 0.0] * len(areas.areas)
    for area, target in zip(areas.areas, interchanges, strict=True):
        area_control.reschedule(area, target, time_s)


def locate(areas: Areas, network: Network, island_of: Array, inertia: Array) -> None:
    """Give each area the frequency of the island that has most of its inertia, or else buses."""
    area, size = layout.of_buses(network), network.at_buses(inertia) + 1e-12
    for a in range(len(areas.areas)):
        areas.areas.island[a] = np.bincount(island_of, size * (area == a)).argmax()


def figures(
    areas: Areas, network: Network, span_s: float, minutes: int, epsilon: float
) -> dict[str, Any]:
    """docs/results.md defines each of these. With no `minutes`, nothing is scored."""
    errors_mw = np.sqrt(areas.areas.squared_sum / span_s) * network.base_mva
    each = {}
    for number, area, error_mw in zip(layout.numbers(network), areas.areas, errors_mw, strict=True):
        known = math.isfinite(error_mw)
        scores = {
            "cps1_percent": float(100 * (2 - area.compliance / max(minutes, 1) / epsilon**2)),
            "baal_exceeded_minutes": int(area.exceeded),
            "baal_longest_minutes": int(area.longest),
        }
        each[str(number)] = scores if known and minutes and area.bias > 0 else dict.fromkeys(scores)
        each[str(number)] |= {"rms_interchange_error_mw": float(error_mw) if known else None}

    def worst(key: str, choose: Any) -> float | None:
        return choose((area[key] for area in each.values() if area[key] is not None), default=None)

    return {
        "areas": each,
        "worst_area_cps1_percent": worst("cps1_percent", min),
        "worst_area_baal_longest_minutes": worst("baal_longest_minutes", max),
        "worst_area_interchange_error_mw": worst("rms_interchange_error_mw", max),
    }
