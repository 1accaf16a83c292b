"""Round trips from the saved output of ping, on Linux, macOS, BusyBox or Windows."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs import archives
from gridloop.inputs.text import decoded, read_bytes

NUMBERED_REPLY = re.compile(r"seq=(\d{1,7}) [^\n]{0,60}?[=<](\d{1,9}(?:[.,]\d+)?) ?ms")
UNANSWERED = re.compile(r"icmp_seq[= ](\d{1,7})\b")
HEADING = re.compile(r"\bPING6?\b.*bytes")
LINUX_HEADING = re.compile(r"bytes of data|\) \d+ data bytes")
SENT = re.compile(r"\b(\d{1,7}) packets transmitted")
# After any other line without a reply, the reply may still come.
UNDELIVERED = re.compile(r"unreachable|exceeded|filtered", re.IGNORECASE)
# Windows numbers no probe, and words its lines in the user's language.
WINDOWS_REPLY = re.compile(r"\w[=<](\d{1,9}) ?ms(?: TTL=\d+)? *$", re.MULTILINE)
WINDOWS_LOSS = re.compile(r"timed out|unreachable|general failure", re.IGNORECASE)
SEQUENCE_WRAP = 2**16


class Pinged(NamedTuple):
    """Each probe's round trip, with NaN for a loss, and whether a call may hide more losses."""

    trips_ms: Array
    hides_losses: bool = False


@dataclass
class Call:
    """The lines of one call of ping.

    `first` is the number that its heading implies, and `sent` the count in its statistics.
    `settled` has the probes that got a reply or an error, and `waiting` those said to have none.
    """

    first: int | None = None
    sent: int = 0
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    trips_ms: "array[float]" = field(default_factory=lambda: array("d"))
    settled: set[int] = field(default_factory=set)
    waiting: set[int] = field(default_factory=set)

    def is_over_at(self, number: int, trip_ms: float, is_final: bool) -> bool:
        """Tell whether a line that is not marked DUP! starts the numbers anew."""
        if not self.numbers or abs(self.numbers[-1] - number) > 0.9 * SEQUENCE_WRAP:
            return False
        if self.first is not None and (number > 1 or not is_final):
            return False
        if number in self.settled or (number in self.waiting and not is_final):
            return True
        # A reply that another has overtaken took longer than that one.
        return number < self.numbers[-1] and trip_ms <= self.trips_ms[-1]

    def add(self, number: int, trip_ms: float, is_final: bool) -> None:
        if self.numbers and self.numbers[-1] - number > 0.9 * SEQUENCE_WRAP:
            self.settled, self.waiting = set(), set()
        # A late reply from before the numbers ran over must not block its number's next turn.
        if not self.numbers or number - self.numbers[-1] <= 0.9 * SEQUENCE_WRAP:
            (self.settled if is_final else self.waiting).add(number)
        self.numbers.append(number)
        self.trips_ms.append(trip_ms)

    def by_probe(self, usual_first: int | None) -> Array:
        """Give each probe's delay. Of several replies to one probe, the first counts."""
        if not self.numbers:
            return np.full(self.sent, np.nan)
        numbers = unwrapped(np.asarray(self.numbers)).astype(int)
        given = usual_first if self.first is None else self.first
        first = numbers.min() if given is None else min(numbers.min(), given)
        count = max(numbers.max() - first + 1, 0 if given is None else self.sent)
        trips_ms = np.full(count, np.nan)
        np.fmin.at(trips_ms, numbers - first, self.trips_ms)
        return trips_ms


def read_ping(path: Path) -> Pinged | None:
    """Read the output of one call of ping or of several. Return None for any other file."""
    data = archives.unpacked(path, read_bytes(path))
    if data.startswith((archives.ZIP, b"PAR1")):
        return None
    text = decoded(path, data)
    if NUMBERED_REPLY.search(text):
        return _numbered(text)
    return _unnumbered(text) if "TTL=" in text or "Reply from" in text else None


def unwrapped(numbers: Array) -> Array:
    """Count on where a probe's number has run over its 16 bits."""
    steps = np.diff(numbers, prepend=numbers[:1])
    wraps = (abs(steps) > 0.9 * SEQUENCE_WRAP) & (abs(steps) < SEQUENCE_WRAP)
    return numbers - SEQUENCE_WRAP * np.cumsum(np.sign(steps) * wraps)


def _numbered(text: str) -> Pinged:
    """A file that begins within a call, as the tail of a log does, has lost nothing before that."""
    opening, *later = calls = [c for c in _calls(text) if c.numbers or c.sent]
    lowest = min(int(min(call.numbers)) for call in calls if call.numbers)
    usual_first = lowest if lowest <= 1 else None
    is_whole = bool(later) and min(opening.numbers, default=0) <= 1
    parts = [opening.by_probe(usual_first if is_whole else None)]
    parts += [call.by_probe(usual_first) for call in later]
    is_bare = any(call.first is None and not call.sent for call in later)
    return Pinged(np.concatenate(parts), is_bare)


def _calls(text: str) -> Iterator[Call]:
    """A call ends with its statistics, at the next heading, or where the numbers start anew."""
    call = Call()
    for line in (found[0] for found in re.finditer(r".+", text)):
        if probe := _probe(line):
            if "DUP!" not in line and call.is_over_at(*probe):
                yield call
                call = Call()
            call.add(*probe)
        elif sent := SENT.search(line):
            call.sent = int(sent[1])
            yield call
            call = Call()
        elif HEADING.search(line):
            if call.first is not None and not call.numbers:
                call.sent = 1  # it sent at least one probe
            yield call
            call = Call(first=1 if LINUX_HEADING.search(line) else 0)  # only Linux counts from 1
    yield call


def _probe(line: str) -> tuple[int, float, bool] | None:
    """Read a probe's number and round trip, and whether the line settles its fate."""
    if reply := NUMBERED_REPLY.search(line):
        return int(reply[1]), float(reply[2].replace(",", ".")), True
    lost = UNANSWERED.search(line)
    return (int(lost[1]), math.nan, bool(UNDELIVERED.search(line))) if lost else None


def _unnumbered(text: str) -> Pinged | None:
    """Below a call's heading, every line is a probe. Only the statistics have " = " in them."""
    text = re.sub(r": *\n\s*\n", ":\n", text)  # some versions leave a line free below the heading
    paragraphs = [_parted(paragraph) for paragraph in re.split(r"\n\s*\n", text)]
    answered = {heading for heading, lines in paragraphs if any(map(WINDOWS_REPLY.search, lines))}
    trips_ms = []
    for heading, lines in paragraphs:
        if not (any(map(WINDOWS_REPLY.search, lines)) or (heading and heading in answered)):
            lines = [*filter(WINDOWS_LOSS.search, lines)]
        replies = map(WINDOWS_REPLY.search, lines)
        trips_ms += [float(reply[1]) if reply else math.nan for reply in replies]
    return Pinged(np.array(trips_ms)) if answered else None


def _parted(paragraph: str) -> tuple[str, list[str]]:
    """Part a paragraph into its heading, without the digits that may vary, and its other lines."""
    lines = [line.rstrip() for line in paragraph.strip().splitlines() if " = " not in line]
    heading = next((line for line in lines if line.endswith(":")), "")
    if heading and not any(map(WINDOWS_REPLY.search, lines[: lines.index(heading)])):
        del lines[: lines.index(heading)]  # such as the time that a loop prints before each call
    return re.sub(r"\d", "", heading), [line for line in lines if not line.endswith(":")]
