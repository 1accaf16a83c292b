"""What a run and its federate's process tell each other, as msgpack over a pipe."""

import msgspec
from msgspec import Struct

from gridloop.inputs.scenario.schema import Helics

Values = dict[str, float | tuple[float, float]]  # by name; a pair is a complex number


class Join(Struct, tag=True):
    keys: Helics
    values: Values


class Exchange(Struct, tag=True):
    """Wait for the federation to reach this time, and then publish the values."""

    time_s: float
    values: Values


class Leave(Struct, tag=True):
    error: str = ""


class Answer(Struct):
    """The new `loads` by bus, the feeders that have `left` by bus, or else an `error`."""

    loads: dict[int, tuple[float, float]] = {}
    left: dict[int, str] = {}
    error: str = ""


REQUESTS, ANSWERS = (
    msgspec.msgpack.Decoder(Join | Exchange | Leave),
    msgspec.msgpack.Decoder(Answer),
)
encode = msgspec.msgpack.encode
