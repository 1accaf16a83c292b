"""What passes to and from a user's dispatcher or AGC law: its options, and its answers."""

import math
from collections.abc import Mapping
from typing import Any

import msgspec

from gridloop.inputs.remarks import listed


def as_sent(options: dict[str, Any]) -> dict[str, Any]:
    """A copy, as the operator's own process would get it. There a date is text."""
    return msgspec.msgpack.decode(msgspec.msgpack.encode(options))


def by_generator(answer: Any, numbers: list[int], call: str) -> Mapping[int, float]:
    """A dict or a Series as finite numbers, for some of these generators."""
    if not hasattr(answer, "items"):
        raise TypeError(f"{call} must give MW by generator number, not a {type(answer).__name__}")
    values = {number: float(value) for number, value in answer.items()}
    if unknown := [repr(number) for number in values if number not in numbers]:
        raise ValueError(f"{call} named generator {listed(unknown)}; there are {listed(numbers)}")
    if endless := [number for number, value in values.items() if not math.isfinite(value)]:
        raise ValueError(f"{call} gave a value that is not finite, for generator {listed(endless)}")
    return values
