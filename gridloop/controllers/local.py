"""One generator's controller: its ramp and its law, and nothing of any other machine."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import msgspec

from gridloop.controllers import law
from gridloop.controllers.custom import Gain, Reference, Settings, State, described
from gridloop.errors import RunError
from gridloop.quantities import Command, LocalGain, Measurement, Ramp, SetPoint

LARGEST_SAVED = 10**6  # so that it fits in a message


@dataclass(frozen=True)
class Configuration:
    """What a controller runs: the user's class `custom`, or else the built-in law."""

    generator: int
    sample_s: float
    gain: LocalGain
    custom: type | None
    options: Mapping[str, Any]


class LocalController:
    """Follows set points, and turns measurements into commands.

    `saved` is what a user's law returned from its last `save`.
    """

    def __init__(self, configuration: Configuration, ramp: Ramp, saved: bytes = b"") -> None:
        self.generator, self.gain, self.ramp = configuration.generator, configuration.gain, ramp
        self.custom: Any = None
        if configuration.custom:
            gain = Gain(**self.gain._asdict())
            settings = Settings(self.generator, configuration.sample_s, gain, configuration.options)
            with self._blaming_the_law():
                self.custom = configuration.custom(settings)
                if saved:
                    self.custom.restore(msgspec.msgpack.decode(saved))

    def receive(self, sequence: int, target: SetPoint, time_s: float) -> None:
        self.ramp = law.retargeted(self.ramp, sequence, target, time_s)

    def command(self, time_s: float, x: Measurement) -> Command:
        reference = law.ramped(self.ramp, time_s)
        try:
            if self.custom is None:
                e_fd, t_r = law.command(self.gain, x, reference, self.ramp.regulation)
            else:
                e_fd, t_r = map(float, self.custom.command(time_s, *_public(x, reference)))
            if not math.isfinite(e_fd + t_r):
                raise ValueError(f"the command ({e_fd}, {t_r}) is not finite")
        except Exception:
            with self._blaming_the_law():  # entered only now, as this runs at every sample
                raise
        return Command(e_fd, t_r)

    def save(self) -> bytes:
        if not hasattr(self.custom, "save"):
            return b""
        with self._blaming_the_law():
            saved = msgspec.msgpack.encode(self.custom.save())
            if len(saved) > LARGEST_SAVED:
                raise ValueError(
                    f"save() returned {len(saved)} bytes; the limit is {LARGEST_SAVED}"
                )
            return saved

    @contextmanager
    def _blaming_the_law(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise RunError(f"controller {self.generator} failed: {described(error)}") from error


def _public(x: Measurement, ref: SetPoint) -> tuple[State, Reference]:
    return (
        State(x.delta, x.w, x.e_prime, x.torque, v_pu=x.v, p_pu=x.p, q_pu=x.q),
        Reference(ref.delta, ref.e_prime, ref.torque, ref.e_fd, v_pu=ref.v),
    )
