"""Where the power comes from: each generator's source and inertia, and the summary's figures."""

import math
from typing import Any

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array, records
from gridloop.devices.synchronous import INFINITE_H
from gridloop.emulator.kernel.sources import Sources, SourceTotals, UnitSource
from gridloop.inputs.reading import Inputs


def source_names(inputs: Inputs) -> list[str]:
    """Name each generator's source: machine, solar, wind, battery, or inverter for any other."""
    names = ["machine" if device.is_machine else "inverter" for device in inputs.devices]
    for i, inverter in inputs.inverters.items():
        names[i] = inverter.source
    return names


def inertia_mws(initial: Initialisation) -> Array:
    """Give each generator's H times its rating, which is infinite for an infinite bus."""
    network = initial.inputs.network
    on_system_base = initial.inertia * network.omega_0 / 2
    is_infinite = on_system_base > INFINITE_H / 2 * initial.layout.ratings
    return np.where(is_infinite, np.inf, on_system_base * network.base_mva)


def new_sources(initial: Initialisation) -> Sources:
    units = records(
        UnitSource,
        len(initial.inertia),
        inertia_mws=inertia_mws(initial),
        weather_rating=initial.inputs.actual["available"].base,
        is_inverter=[not device.is_machine for device in initial.inputs.devices],
    )
    # The share starts below zero, which says that no instant has counted yet.
    return Sources(units, records(SourceTotals, 1, least_inertia_mws=np.inf, largest_share=-1))


def figures(sources: Sources, inputs: Inputs, has_collapsed: bool) -> dict[str, Any]:
    """Give the summary's figures, which docs/results.md defines."""
    totals, network = sources.totals[0], inputs.network
    # On the way to a collapse, rotors that slip give any power at all.
    knows_share = totals.largest_share >= 0 and not has_collapsed
    values = {
        "min_inertia_mws": totals.least_inertia_mws,
        "curtailed_mwh": totals.curtailed_sum * network.base_mva / 3600,
        "max_inverter_share": totals.largest_share if knows_share else math.nan,
    }
    by_source: dict[str, list[int]] = {}
    for number, name in zip(network.generators.number.tolist(), source_names(inputs), strict=True):
        by_source.setdefault(name, []).append(number)
    known = {name: float(value) if math.isfinite(value) else None for name, value in values.items()}
    return {**known, "generators_by_source": by_source}
