"""Every message, as docs/wire.md describes it: a msgpack map with `v` and `type`.

The plant asks and a node answers. An answer repeats the `id` of its request.
"""

import math

import msgspec
from msgspec import Struct

VERSION = 1
OPERATOR = 0  # the operator's place among the generator numbers

Four = tuple[float, float, float, float]


def node_name(node: int) -> str:
    return "operator" if node == OPERATOR else f"controller {node}"


class Refused(Exception):
    """A message that must be dropped. The argument is the heading under which it is counted."""


def _finite(*values: float) -> None:
    if not all(map(math.isfinite, values)):
        raise Refused("non_finite")


class Ramp(Struct, frozen=True):
    """A controller's whole memory of set points: (delta, E', T_M, E_fd), from and to."""

    origin: Four
    target: Four
    began_s: float
    ramp_s: float
    sequence: int


class Order(Struct, frozen=True, tag=True):
    """A set point on an operator link. Its sequence is the number of its period."""

    generator: int
    sequence: int
    target: Four

    def __post_init__(self) -> None:
        _finite(*self.target)


class Receipt(Struct, frozen=True, tag=True):
    generator: int
    sequence: int


class Telemetry(Struct, frozen=True, tag=True):
    """A station's output and breaker, and the indices of the network's open branches."""

    generator: int
    sequence: int
    time_s: float
    p: float
    on: bool
    open_branches: list[int]


class Issued(Struct, frozen=True):
    """A dispatch that has come into force, and the forecast that it used."""

    sequence: int
    load: float
    renewables: float

    def __post_init__(self) -> None:
        _finite(self.load, self.renewables)


class Message(Struct, kw_only=True, tag_field="type", tag=lambda name: name.lower()):
    v: int = 0  # `encode` sets it
    id: int = 0


class Hello(Message):
    generator: int
    pid: int | None = None


class Welcome(Message):
    ramp: Ramp | None
    saved: bytes


class Wait(Message):
    """The plant is still there."""


class Stop(Message):
    """The run is over, if `error` is empty. From a node: it cannot go on."""

    error: str = ""


class SetPoint(Message):
    sequence: int
    time_s: float
    target: Four


class Ack(Message):
    pass


class Measure(Message):
    time_s: float
    state: Four


class Command(Message):
    e_fd: float
    t_r: float

    def __post_init__(self) -> None:
        _finite(self.e_fd, self.t_r)


class Save(Message):
    pass


class Saved(Message):
    saved: bytes = b""


class Tick(Message):
    """The time, and what has reached the operator. `patient`: the plant will wait for a solve."""

    now_ns: int
    inbox: list[Receipt | Telemetry]
    patient: bool


class Orders(Message):
    orders: list[Order]
    issued: Issued | None
    events: list[tuple[str, str]]
    wake_ns: int


class Readings(Message):
    time_s: float
    rows: list[list[float]]


class Commands(Message):
    rows: list[tuple[float, float]]

    def __post_init__(self) -> None:
        _finite(*(value for row in self.rows for value in row))


ToNode = Welcome | Wait | Stop | SetPoint | Measure | Save | Tick | Readings
ToPlant = Hello | Stop | Ack | Command | Saved | Orders | Commands
ANSWERS: dict[type, type] = {
    SetPoint: Ack,
    Measure: Command,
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
    except (ValueError, RecursionError):
        try:
            version = msgspec.msgpack.decode(data, type=_Versioned).v
        except (ValueError, RecursionError):
            version = VERSION
        raise Refused("malformed" if version == VERSION else "wrong_version") from None
    if message.v != VERSION:
        raise Refused("wrong_version")
    return message
