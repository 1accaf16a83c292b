"""Which parts of a case are taken, and what is lost with the others."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from gridloop.errors import InputError
from gridloop.grid.network import connected_parts
from gridloop.inputs.cases.elements import ISOLATED, Bus, Converter, Elements
from gridloop.inputs.remarks import Remarks, listed


def buses_in_use(label: str, case: Elements, remarks: Remarks) -> list[Bus]:
    """Take the buses of the largest island that has a generator."""
    islands, output_mw = _islands(case), _output_mw(case)
    main = next((i for i in islands if any(bus.number in output_mw for bus in i)), None)
    if main is None:
        raise InputError(f"{label}: no generator is in service")
    others = [island for island in islands if island is not main]
    for (bus,) in (island for island in others if len(island) == 1):
        lost = [f"its load of {bus.load.real:g} MW"] if bus.load.real else []
        if bus.number in output_mw:
            lost.append(f"its generation of {output_mw[bus.number]:g} MW")
        words = f"bus {bus.number} is isolated and is left out"
        if lost:
            remarks.warnings.append(f"{words}, with {' and '.join(lost)}")
        else:
            remarks.notes.append(words)
    if larger := [island for island in others if len(island) > 1]:
        apart = [bus for island in larger for bus in island]
        remarks.warnings.append(
            f"the network has {len(larger) + 1} islands, and only the largest with a generator "
            f"is taken. Left out are buses {listed([bus.number for bus in apart])}, with "
            f"{sum(bus.load.real for bus in apart):g} MW of load and "
            f"{sum(output_mw.get(bus.number, 0) for bus in apart):g} MW of generation"
        )
    return main


def without_dead_links(case: Elements, remarks: Remarks) -> Elements:
    """Leave out each DC link with an end where nothing could give or take its power."""
    if not case.converters:
        return case
    output_mw = _output_mw(case)
    island_of = {bus.number: island for island in _islands(case) for bus in island}

    def is_dead(end: Converter) -> bool:
        island = island_of.get(end.bus)
        if island is None or not end.power.real:
            return False
        live = {bus.number: bus for bus in island if bus.kind != ISOLATED}
        others = [bus.load for bus in live.values()]
        others += [other.power for other in case.converters if other.bus in live]
        has_partner = any(power.real * end.power.real < 0 for power in others)
        return not has_partner and live.keys().isdisjoint(output_mw)

    dead = {end.place: end.bus for end in case.converters if is_dead(end)}
    remarks.warnings += [
        f"the DC link in {place} is left out, as its bus {bus} is dark"
        for place, bus in dead.items()
    ]
    return replace(case, converters=[end for end in case.converters if end.place not in dead])


def _islands(case: Elements) -> list[list[Bus]]:
    index = {bus.number: i for i, bus in enumerate(case.buses) if bus.kind != ISOLATED}
    joined = [b for b in case.branches if b.closed and b.start in index and b.end in index]
    ends = np.array([(index[b.start], index[b.end]) for b in joined], int).reshape(-1, 2)
    return [[case.buses[i] for i in part] for part in connected_parts(len(case.buses), *ends.T)]


def _output_mw(case: Elements) -> dict[int, float]:
    """Sum the stored outputs at each bus that is in service and has a generator in service."""
    in_service = {bus.number for bus in case.buses if bus.kind != ISOLATED}
    output_mw: dict[int, float] = defaultdict(float)
    for g in case.generators:
        if g.on and not g.is_load and g.bus in in_service:
            output_mw[g.bus] += g.power.real
    return dict(output_mw)
