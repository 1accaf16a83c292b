"""False data in what the sensors give: biased, scaled, or replayed from a recording."""

from typing import NamedTuple

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.jit import compiled
from gridloop.base.quantities import Measurement

ANGLE, SPEED, POWER = range(3)


class Falsehood:
    """One signal of one generator, which is false from `start_ns` until `end_ns`.

    A replay records for so many `samples` before that, into the tape from `first` on.
    """

    generator: Index
    signal: int
    start_ns: int
    end_ns: int
    scale: float
    bias: float
    first: int
    samples: int


class Tampering(NamedTuple):
    falsehoods: Records[Falsehood]
    tape: Array


@compiled
def falsify(tampering: Tampering, seen: Records[Measurement], now_ns: int, sample_ns: int) -> None:
    for lie in tampering.falsehoods:
        row = seen[lie.generator]
        value = row.delta if lie.signal == ANGLE else row.w if lie.signal == SPEED else row.p
        since = (now_ns - lie.start_ns) // sample_ns
        if lie.samples and now_ns < lie.end_ns and since >= -lie.samples:
            slot = lie.first + (since + lie.samples) % lie.samples
            if now_ns == 0:  # before the run began, the grid was as it is at its first instant
                for each in range(lie.first, lie.first + lie.samples):
                    tampering.tape[each] = value
            elif since < 0:
                tampering.tape[slot] = value
            value = tampering.tape[slot]
        if lie.start_ns <= now_ns < lie.end_ns:
            value = lie.scale * value + lie.bias
            if lie.signal == ANGLE:
                row.delta = value  # type: ignore[misc]
            elif lie.signal == SPEED:
                row.w = value  # type: ignore[misc]
            else:
                row.p = value  # type: ignore[misc]
