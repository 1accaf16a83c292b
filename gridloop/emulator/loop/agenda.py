"""What the loop must remember: the messages under way, and its counts."""

from typing import NamedTuple

from msgspec import Struct

from gridloop.base.quantities import Letter
from gridloop.wire.messages import AreaReport, Instruction, Order, Receipt, Regulation, Telemetry

OnALink = Order | Regulation | Receipt | Telemetry | AreaReport


class ToPeer(Struct, frozen=True, tag="ToPeer"):
    receiver: int
    letter: Letter


class InFlight(NamedTuple):
    arrival_ns: int
    serial: int
    item: OnALink | Instruction | ToPeer


class Agenda(Struct):
    """The loop's own state, under the names that a checkpoint has for it. `mail` is a heap."""

    mail: list[InFlight] = []
    changes_made: int = 0
    operator_wake_ns: int = 0
    telemetry_round: int = 1
    dispatches: int = 1
    dispatch_fallbacks: int = 0
    messages_sent: int = 0
    messages_lost: int = 0
    missed_deadlines: int = 0
    wall_s: float = 0.0
    agc_round: int = 1
    was_beyond_limits: bool = False
    starts: int = 0
    has_given_up: bool = False
    has_refused: bool = False
    peer_round: int = 1
    peer_messages_sent: int = 0
    peer_messages_lost: int = 0
    armed: dict[int, int] = {}  # until when each branch waits for its synchronism check
    tapes: dict[str, list[tuple[int, float]]] = {}  # of what each replay has recorded
