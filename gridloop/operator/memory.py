"""The operator's whole state, as a checkpoint stores it."""

from typing import Any

from msgspec import Struct

from gridloop.base.arrays import Array
from gridloop.base.packing import unpack
from gridloop.operator.agc import AgcMemory
from gridloop.wire.messages import Order, WireRamp


class Request(Struct):
    """What a dispatch is solved from, fixed at the lead time."""

    sequence: int
    correction: float
    closed: Array
    on: Array
    reported: Array | None = None


class Memory(Struct):
    """All that the operator remembers. `p`, `on`, `heard_s` and `closed` are from telemetry.

    `chi` and `ramps` belong to the centralized law, and are brought up to date only to be saved.
    `dispatcher` is what a user's one saved after the last dispatch that was sent, so that the one
    that is in `request` can be asked for again. While the reported outputs are disturbed, `p`
    stays as it was, and `expected` is the forecast for the time and the network that it is from.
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
