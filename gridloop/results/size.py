"""How large a run's tables will be, and whether its disk has room for them."""

import shutil
from pathlib import Path

from gridloop.grid import areas
from gridloop.grid.network import Network
from gridloop.inputs.scenario.schema import Scenario

# The bytes of one row in a Parquet file, while the grid moves. A grid at rest takes a third.
GENERATOR_BYTES, BUS_BYTES, SYSTEM_BYTES, AREA_BYTES, MESSAGE_BYTES = 80, 18, 45, 15, 10


def table_bytes(scenario: Scenario, network: Network) -> float:
    """Estimate how many bytes the tables of the whole run take."""
    control, units = scenario.control, len(network.generators.number)
    every_s = scenario.record.every_s
    instant = units * GENERATOR_BYTES + network.size * BUS_BYTES + SYSTEM_BYTES
    instant += len(areas.numbers(network)) * AREA_BYTES
    periods_s = [scenario.operator.telemetry_s]  # of each stream of messages that is recorded
    if control.centralized:
        periods_s += [every_s] * 2
    if control.follows_agc:
        periods_s += [control.agc.period_s] * 2
    messages_per_s = units * sum(1 / max(period_s, control.sample_s) for period_s in periods_s)
    return scenario.duration_s * (instant / every_s + messages_per_s * MESSAGE_BYTES)


def lack_of_room(needed: float, folder: Path) -> list[str]:
    """Return a warning if tables of that size cannot fit in a folder, which need not exist yet."""
    try:
        home = next(filter(Path.exists, (folder, *folder.absolute().parents)))
        free = shutil.disk_usage(home).free
    except OSError:
        return []
    if needed <= free:
        return []
    return [
        f"the tables will take about {_size(needed)}, and the disk of {home.absolute()} has "
        f"{_size(free)} free; a longer record.every_s makes them smaller"
    ]


def _size(count: float) -> str:
    for unit in "kB", "MB", "GB", "TB":
        count /= 1000
        if count < 1000:
            return f"{count:.{0 if count >= 10 else 1}f} {unit}"
    return f"{count:,.0f} TB"
