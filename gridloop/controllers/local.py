"""One generator's controller: its ramp and its law, and nothing of any other machine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from gridloop.base.clock import SECOND, to_ns
from gridloop.base.quantities import (
    LARGEST_LETTER,
    Command,
    LocalGain,
    Measurement,
    Ramp,
    SetPoint,
    Talk,
)
from gridloop.base.user_code import UserObject, encoded, failure
from gridloop.controllers.custom import Gain, Reference, Settings, State
from gridloop.laws import law
from gridloop.laws.law import Law
from gridloop.laws.peers import Averaging, Heard


@dataclass(frozen=True)
class Configuration:
    """What a controller runs: the user's class `custom`, or else the built-in `law`."""

    generator: int
    sample_s: float
    gain: LocalGain
    law: Law
    custom: type | None
    options: Mapping[str, Any]
    averages: bool = False
    peers: tuple[int, ...] = ()
    peer_period_s: float = 0.5


class LocalController:
    """Follows set points, and turns measurements into commands.

    `saved` is what `save` last returned. Where the kernel runs the law, `states` is its row.
    """

    def __init__(
        self, configuration: Configuration, ramp: Ramp, saved: bytes = b"", states: Any = None
    ) -> None:
        self.generator, self.gain, self.ramp = configuration.generator, configuration.gain, ramp
        self.role = f"controller {self.generator}"
        self.law, self.sample_s = configuration.law, to_ns(configuration.sample_s) / SECOND
        self.states = [0.0] * len(self.law.states) if states is None else states
        heard: Heard = {}
        if saved and self.law.states:
            self.states[:], heard = msgspec.msgpack.decode(saved, type=tuple[list[float], Heard])
        self.heard, self.averaging = heard, None
        if configuration.averages:
            self.averaging = Averaging(self.states, heard, configuration.peer_period_s)
        self.custom: UserObject | None = None
        if configuration.custom:
            gain = Gain(**self.gain._asdict())
            peers = configuration.peers, configuration.peer_period_s
            settings = Settings(
                self.generator, configuration.sample_s, gain, configuration.options, *peers
            )
            self.custom = UserObject(self.role, configuration.custom, settings, saved)

    def receive(self, sequence: int, target: SetPoint, time_s: float) -> None:
        self.ramp = law.retargeted(self.ramp, sequence, target, time_s)

    def talk(self, time_s: float, talk: Talk) -> bytes | None:
        """Take in the peers' messages, and give one for them all if it is time."""
        custom = self.custom.instance if self.custom else None
        try:
            for sender, sent_s, data in talk.heard:
                message = _opened(data)
                if self.averaging:
                    self.averaging.receive(time_s, sender, sent_s, message)
                elif custom is not None and message is not None:
                    custom.receive(time_s, sender, message)
            speaker = self.averaging or custom
            message = speaker.send(time_s) if talk.sends and speaker is not None else None
            return None if message is None else encoded(message, "send()", LARGEST_LETTER)
        except (Exception, SystemExit) as error:
            raise failure(self.role, error) from error

    def command(self, time_s: float, x: Measurement) -> Command:
        reference = law.ramped(self.ramp, time_s)
        try:
            if self.custom is None:
                e_fd, t_r = self.law.command(
                    self.gain, x, reference, self.ramp.regulation, self.states, self.sample_s
                )
            else:
                e_fd, t_r = _pair(self.custom.instance.command(time_s, *_public(x, reference)))
            if not math.isfinite(e_fd + t_r):
                raise ValueError(f"the command ({e_fd}, {t_r}) is not finite")
        except Exception as error:
            raise failure(self.role, error) from error
        return Command(e_fd, t_r)

    def save(self) -> bytes:
        if self.custom:
            return self.custom.save()
        states = [float(state) for state in self.states]
        return msgspec.msgpack.encode((states, self.heard)) if states else b""


def _opened(data: bytes) -> Any:
    """A controller in another language may have sent what is no msgpack."""
    try:
        return msgspec.msgpack.decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None


def _pair(answer: Any) -> tuple[float, float]:
    try:
        e_fd, t_r = map(float, answer)
    except (TypeError, ValueError):
        raise TypeError(f"command() must give the numbers (e_fd, t_r), not {answer!r}") from None
    return e_fd, t_r


def _public(x: Measurement, ref: SetPoint) -> tuple[State, Reference]:
    return (
        State(x.delta, x.w, x.e_prime, x.torque, v_pu=x.v, p_pu=x.p, q_pu=x.q),
        Reference(ref.delta, ref.e_prime, ref.torque, ref.e_fd, v_pu=ref.v),
    )
