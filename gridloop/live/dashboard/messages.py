"""What a demo and its dashboard's process tell each other, as msgpack over a pipe."""

from typing import Literal

import msgspec
from msgspec import Struct

from gridloop.inputs.scenario.events import Event

LinkName = Literal["operator", "local", "peer"]


class Message(Struct, tag=True):
    pass


class Begun(Message):
    """A run is about to start. `choices` are the kinds of control with which another can.

    A deployment has none, as its nodes are on other hosts, and can be neither killed nor restarted.
    """

    description: str
    kind: str
    centralized: bool
    choices: list[str]


class LinkState(Struct, frozen=True):
    delay_s: float
    loss: float

    @property
    def is_cut(self) -> bool:
        return self.loss == 1


class Status(Message):
    """The plant now. `delays` and `events` are those since the last status.

    An operator link is given as it is towards its generator. `island_hz` goes by the islands'
    numbers, `limited` lists the generators whose field a limiter holds, and `moved` is as in
    telemetry.
    """

    time_s: float
    frequency_hz: float
    net_load_mw: float
    forecast_mw: float
    p_mw: list[float]
    p_set_mw: list[float]
    on: list[bool]
    clock_offset_s: list[float]
    v_pu: list[float]
    theta_rad: list[float]
    closed: list[bool]
    island_hz: dict[int, float]
    limited: list[int]
    moved: dict[int, int]
    links: dict[LinkName, list[LinkState]]
    silent: list[int]
    missed_deadlines: int
    delays: list[tuple[float, float | None]]
    events: list[tuple[float, str, str]]


class Ended(Message):
    """`status` is as in a summary."""

    status: str
    headline: str
    more: str


class Serving(Message):
    """The dashboard's first word: its address, or why it has none."""

    address: str
    error: str = ""


class Apply(Message):
    """The event's time is of no account: it happens at once."""

    event: Event
    words: str


class Cut(Message):
    """Cut or mend a generator's link, or with None every generator's."""

    link: LinkName
    generator: int | None
    mend: bool


class Kill(Message):
    node: int
    restart: bool


class Restart(Message):
    kind: str


News = Begun | Status | Ended
Action = Apply | Cut | Kill | Restart
NEWS, FROM_DASHBOARD = msgspec.msgpack.Decoder(News), msgspec.msgpack.Decoder(Serving | Action)
encode = msgspec.msgpack.encode
