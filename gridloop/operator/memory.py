"""The operator's whole state, as a checkpoint stores it."""

from typing import Any

from msgspec import Struct

from gridloop.base.arrays import Array
from gridloop.base.packing import unpack
from gridloop.grid.regulators import Moved
from gridloop.operator.agc import AgcMemory
from gridloop.operator.knowledge import Standing
from gridloop.wire.messages import Order, WireRamp


class UnitStates(Struct):
    """What telemetry and the scenario's events have said of each generator, beyond its output.

    `weather_error` is its sun or wind less their forecast. `instructions` counts those events.
    """

    standing_by: Array
    by_hand: Array
    weather_error: Array
    charge: Array
    instructions: int = 0


class Request(Struct):
    """What a dispatch is solved from, fixed at the lead time.

    The `correction` of the load is split `by_area` where the operator can tell how. In a split
    grid, there is one `by_island` in its place.
    """

    sequence: int
    correction: float
    closed: Array
    on: Array
    reported: Array | None = None
    units: UnitStates | None = None
    by_area: Array | None = None
    revision: int = 0
    revised_s: float = 0.0
    by_island: Array | None = None
    moved: Moved = {}


class AreaBalance(Struct):
    """Each area's `losses` in the last dispatch, and its net `export` as reported at `time_s`."""

    losses: Array
    export: Array
    time_s: float = 0.0


class Memory(Struct):
    """All that the operator remembers. `p`, `on`, `heard_s`, `closed` and `moved` are reported.

    `chi` and `ramps` belong to the centralized law, and are brought up to date only to be saved.
    `dispatcher` is what a user's one saved after the last dispatch that was sent, so that the one
    that is in `request` can be asked for again. While the reported outputs are disturbed, `p`
    stays as it was, and `expected` is the forecast for the time and the network that it is from.
    `served` is the request of the last dispatch, from which a revision of it is made, and
    `bus_losses` are its losses by bus. The branches last changed in the telemetry of `switched_s`.
    """

    sequence: int
    losses: float
    unacknowledged: dict[int, Order]
    resend_ns: int
    request: Request | None
    p: Array
    on: Array
    heard_s: Array
    closed: Array
    chi: float
    ramps: list[WireRamp]
    area_control: AgcMemory | None = None
    dispatcher: bytes = b""
    expected: float | None = None
    units: UnitStates | None = None
    balance: AreaBalance | None = None
    standing: Standing | None = None
    served: Request | None = None
    bus_losses: Array | None = None
    switched_s: float = 0.0
    moved: Moved = {}


def unpack_memory(data: bytes, ramp_s: float) -> Memory:
    return unpack(data, Memory, lambda stored: _upgrade(stored, ramp_s))


def _upgrade(stored: dict[str, Any], ramp_s: float) -> None:
    if (agc := stored.get("area_control")) and "schedules" not in agc:  # format 2
        timing = {"began_s": agc["began_s"], "ramp_s": ramp_s}
        ends = zip(agc["origin"], agc["target"], strict=True)
        agc["schedules"] = [{"origin": a, "target": b, **timing} for a, b in ends]
    if "agc" in stored:  # format 1
        stored["chi"], ramps = float(stored.pop("agc")[0]), stored["ramps"]
        stored["ramps"] = [{n: row[n].tolist() for n in ramps.dtype.names} for row in ramps]
