"""The meter's part for where the power comes from: inertia, curtailment, the inverters' share."""

from typing import NamedTuple

from gridloop.base.arrays import Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled
from gridloop.emulator.kernel.layout import PlantArrays

AFTER_FAULT_NS = 5 * SECOND  # for so long, the outputs show the rotors' swings


class UnitSource:
    """A unit's H times its rating, and the rating of its sun or wind, which is 0 without them."""

    inertia_mws: float
    weather_rating: float
    is_inverter: int


class SourceTotals:
    """The figures so far. They are NaN, and stay so, in a run that began without them.

    The share is not taken before `calm_from_ns`, which each fault puts off.
    """

    least_inertia_mws: float
    curtailed_sum: float
    largest_share: float
    calm_from_ns: int


class Sources(NamedTuple):
    units: Records[UnitSource]
    totals: Records[SourceTotals]


@compiled
def measure_sources(sources: Sources, plant: PlantArrays, h: float) -> None:
    """Take in the step of `h` seconds that has just ended."""
    totals, status = sources.totals[0], plant.status[0]
    inertia_mws = curtailed = 0.0
    from_inverters = generation = max(status.renewables, 0.0)
    for i, port in enumerate(plant.fleet.ports):
        if port.on:
            unit, given = sources.units[i], max(port.p, 0.0)
            inertia_mws += unit.inertia_mws
            generation += given
            if unit.is_inverter:
                from_inverters += given
            if unit.weather_rating:
                curtailed += max(port.available * unit.weather_rating - port.p, 0.0)
    totals.curtailed_sum += curtailed * h
    if inertia_mws < totals.least_inertia_mws:
        totals.least_inertia_mws = inertia_mws
    if status.faults:
        totals.calm_from_ns = status.now_ns + AFTER_FAULT_NS
    is_calm = status.now_ns >= totals.calm_from_ns
    if is_calm and from_inverters > totals.largest_share * generation and generation > 0:
        totals.largest_share = from_inverters / generation
