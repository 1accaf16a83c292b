"""One generator's controller: its ramp and its law, and nothing of any other machine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from gridloop.base.clock import SECOND, to_ns
from gridloop.base.quantities import Command, LocalGain, Measurement, Ramp, SetPoint
from gridloop.base.user_code import UserObject, failure
from gridloop.controllers.custom import Gain, Reference, Settings, State
from gridloop.laws import law
from gridloop.laws.law import Law


@dataclass(frozen=True)
class Configuration:
    """What a controller runs: the user's class `custom`, or else the built-in `law`."""

    generator: int
    sample_s: float
    gain: LocalGain
    law: Law
    custom: type | None
    options: Mapping[str, Any]


class LocalController:
    """Follows set points, and turns measurements into commands.

    `saved` is what `save` last returned.
    """

    def __init__(self, configuration: Configuration, ramp: Ramp, saved: bytes = b"") -> None:
        self.generator, self.gain, self.ramp = configuration.generator, configuration.gain, ramp
        self.role = f"controller {self.generator}"
        self.law, self.sample_s = configuration.law, to_ns(configuration.sample_s) / SECOND
        self.states = restored_states(self.law, saved)
        self.custom: UserObject | None = None
        if configuration.custom:
            gain = Gain(**self.gain._asdict())
            settings = Settings(self.generator, configuration.sample_s, gain, configuration.options)
            self.custom = UserObject(self.role, configuration.custom, settings, saved)

    def receive(self, sequence: int, target: SetPoint, time_s: float) -> None:
        self.ramp = law.retargeted(self.ramp, sequence, target, time_s)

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
        return self.custom.save() if self.custom else saved_states(self.states)


def saved_states(states: list[float]) -> bytes:
    return msgspec.msgpack.encode(states) if states else b""


def restored_states(of_law: Law, saved: bytes) -> list[float]:
    if not (of_law.states and saved):
        return [0.0] * len(of_law.states)
    return msgspec.msgpack.decode(saved, type=list[float])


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
