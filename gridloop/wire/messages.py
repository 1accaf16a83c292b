"""Every message, as docs/wire.md describes it: a msgpack map with `v` and `type`.

The plant asks and a node answers. An answer repeats the `id` of its request.
"""

import math
from typing import Annotated, Any, Self

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from gridloop.base.quantities import (
    LARGEST_LETTER,
    Letter,
    Measurement,
    Ramp,
    Reading,
    SetPoint,
    Talk,
)

VERSION = 1
OPERATOR = 0  # its place among the generators' numbers

Four = tuple[float, float, float, float]


def node_name(node: int) -> str:
    return "operator" if node == OPERATOR else f"controller {node}"


class Refused(Exception):
    """A message that must be dropped. The argument is the heading under which it is counted."""


def _finite(*values: float) -> None:
    if not all(map(math.isfinite, values)):
        raise Refused("non_finite")


def _four(point: SetPoint) -> Four:
    """A set point as a `target`, which keeps its length, so that the voltage travels beside it.

    A node of release 0.1 sends no voltage, P or Q. They are then NaN.
    """
    return point.delta, point.e_prime, point.torque, point.e_fd


class WireRamp(Struct, frozen=True):
    """A controller's whole memory of set points."""

    origin: Four
    target: Four
    began_s: float
    ramp_s: float
    sequence: int
    origin_v_pu: float = math.nan
    target_v_pu: float = math.nan
    regulation_pu: float = 0.0

    @classmethod
    def of(cls, ramp: Ramp) -> Self:
        ends, voltages = (_four(ramp.origin), _four(ramp.target)), (ramp.origin.v, ramp.target.v)
        return cls(*ends, ramp.began_s, ramp.ramp_s, ramp.sequence, *voltages, ramp.regulation)

    @property
    def ramp(self) -> Ramp:
        origin = SetPoint(*self.origin, self.origin_v_pu)
        target = SetPoint(*self.target, self.target_v_pu)
        return Ramp(origin, target, self.began_s, self.ramp_s, self.sequence, self.regulation_pu)


class Order(Struct, frozen=True, tag="Order"):
    """A set point on an operator link. Its sequence is the number of its period.

    A solar or wind plant that `is_free`, and so not curtailed, gives more if there is more. A
    higher `revision` replaces an order of the same period. A unit that stands by starts on any
    order, unless that `stops` it. One `in_transit` may go below its least output.
    """

    generator: int
    sequence: int
    target: Four
    v_pu: float = math.nan
    is_free: bool = False
    revision: int = 0
    stops: bool = False
    in_transit: bool = False

    def __post_init__(self) -> None:
        _finite(*self.target)

    @classmethod
    def of(cls, generator: int, sequence: int, point: SetPoint, **others: Any) -> Self:
        return cls(generator, sequence, _four(point), point.v, **others)

    @property
    def set_point(self) -> SetPoint:
        return SetPoint(*self.target, self.v_pu)


class Receipt(Struct, frozen=True, tag="Receipt"):
    generator: int
    sequence: int
    revision: int = 0


class Instruction(Struct, frozen=True, tag="Instruction"):
    """A scenario's event that tells the operator to start a unit, or to stop it. It has no link."""

    generator: int
    runs: bool


class Telemetry(Struct, frozen=True, tag="Telemetry"):
    """A generator's output and breaker, and the indices of the network's open branches.

    An output that is `disturbed` was measured in a fault or just after it. A unit that is
    `standing_by` is off, and can be started. Three more are sent only for commitment or an
    economic dispatch: its sun or wind, its battery's charge, and its area's net export.
    `moved` says how many steps each regulator is from its first position, by its place.
    """

    generator: int
    sequence: int
    time_s: float
    p: float
    on: bool
    open_branches: list[int]
    disturbed: bool = False
    standing_by: bool = False
    available: float | None = None
    charge: float | None = None
    interchange: float | None = None
    moved: dict[int, int] = {}


class AreaReport(Struct, frozen=True, tag="AreaReport"):
    """A generator's report to the AGC: its speed, its breaker and its area's net export.

    `following` is the sequence and the power of the signal that the generator has. A plant of
    release 0.3 or before does not say.
    """

    generator: int
    sequence: int
    time_s: float
    w: float
    on: bool
    interchange: float
    following: tuple[int, float] | None = None


class Regulation(Struct, frozen=True, tag="Regulation"):
    """The power that the AGC adds to a set point. Its sequence is that of the report it answers."""

    generator: int
    sequence: int
    power: float

    def __post_init__(self) -> None:
        _finite(self.power)


ToOperator = Receipt | Telemetry | AreaReport | Instruction


class Issued(Struct, frozen=True):
    """A dispatch that has come into force, the forecast that it used, and each area's export."""

    sequence: int
    load: float
    renewables: float
    interchanges: list[float] = []
    revision: int = 0

    def __post_init__(self) -> None:
        _finite(self.load, self.renewables, *self.interchanges)


class Message(Struct, kw_only=True, tag_field="type", tag=lambda name: name.lower()):
    v: int = 0  # `encode` sets it
    id: int = 0


class Hello(Message):
    generator: int
    pid: int | None = None


class Welcome(Message):
    ramp: WireRamp | None
    saved: bytes


class Wait(Message):
    """The plant is still there."""


class Stop(Message):
    """The run is over, if `error` is empty. From a node: it cannot go on."""

    error: str = ""


class Delivery(Message, tag="setpoint"):
    """An order that has reached its generator at `time_s`."""

    sequence: int
    time_s: float
    target: Four
    v_pu: float = math.nan

    @property
    def set_point(self) -> SetPoint:
        return SetPoint(*self.target, self.v_pu)


class Adjust(Message):
    """An event or the AGC has moved the generator's set point, so this is its ramp from now on."""

    ramp: WireRamp


class Ack(Message):
    pass


class Measure(Message):
    time_s: float
    state: Four
    p_pu: float = math.nan
    q_pu: float = math.nan
    v_pu: float = math.nan
    heard: list[Letter] | UnsetType = UNSET
    sends: bool | UnsetType = UNSET

    @classmethod
    def of(cls, time_s: float, x: Measurement, talk: Talk | None = None) -> Self:
        return cls(time_s, (x.delta, x.w, x.e_prime, x.torque), x.p, x.q, x.v, *talk or ())

    @property
    def talk(self) -> Talk | None:
        return Talk(self.heard or [], self.sends is True) if self.heard or self.sends else None

    @property
    def measurement(self) -> Measurement:
        return Measurement(*self.state, self.p_pu, self.q_pu, self.v_pu)


class CommandReply(Message, tag="command"):
    e_fd: float
    t_r: float
    message: Annotated[bytes, Meta(max_length=LARGEST_LETTER)] | UnsetType | None = UNSET

    def __post_init__(self) -> None:
        _finite(self.e_fd, self.t_r)


class Save(Message):
    pass


class Saved(Message):
    saved: bytes = b""


class Tick(Message):
    """The time, and what has reached the operator. `patient`: the plant will wait for a solve."""

    now_ns: int
    inbox: list[ToOperator]
    patient: bool


class Orders(Message):
    orders: list[Order]
    issued: Issued | None
    events: list[tuple[str, str]]
    wake_ns: int
    regulations: list[Regulation] = []


class Readings(Message):
    time_s: float
    rows: list[Reading]


class Commands(Message):
    rows: list[tuple[float, float]]

    def __post_init__(self) -> None:
        _finite(*(value for row in self.rows for value in row))


ToNode = Welcome | Wait | Stop | Delivery | Adjust | Measure | Save | Tick | Readings
ToPlant = Hello | Stop | Ack | CommandReply | Saved | Orders | Commands
ANSWERS: dict[type, type] = {
    Delivery: Ack,
    Measure: CommandReply,
    Save: Saved,
    Tick: Orders,
    Readings: Commands,
}
TO_NODE, TO_PLANT = msgspec.msgpack.Decoder(ToNode), msgspec.msgpack.Decoder(ToPlant)


class _Versioned(Struct):
    v: int


def encode(message: Message) -> bytes:
    message.v = VERSION
    return msgspec.msgpack.encode(message)


def decode(data: bytes, decoder: msgspec.msgpack.Decoder) -> Message:
    try:
        message = decoder.decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError):
        try:
            version = msgspec.msgpack.decode(data, type=_Versioned).v
        except (msgspec.DecodeError, ValueError, RecursionError):
            version = VERSION
        raise Refused("malformed" if version == VERSION else "wrong_version") from None
    if message.v != VERSION:
        raise Refused("wrong_version")
    return message
