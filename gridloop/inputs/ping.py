"""Round trips from the saved output of ping, on Linux, macOS, BusyBox or Windows."""

import math
import re
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs import archives
from gridloop.inputs.text import decoded, read_bytes

NUMBERED_REPLY = re.compile(r"seq=(\d{1,7}) [^\n]{0,60}?[=<](\d{1,9}(?:[.,]\d+)?) ?ms")
UNANSWERED = re.compile(r"icmp_seq[= ](\d{1,7})\b")
LINUX_HEADING = re.compile(r".*(bytes of data|\) \d+ data bytes)")
SENT = re.compile(r"^(\d{1,7}) packets transmitted", re.MULTILINE)
# Windows numbers no probe, and words its lines in the user's language.
WINDOWS_REPLY = re.compile(r"\w[=<](\d{1,9}) ?ms(?: TTL=\d+)? *$", re.MULTILINE)
SEQUENCE_WRAP = 2**16


def read_ping(path: Path) -> Array | None:
    """Read each probe's round trip in ms, with NaN for a loss. Return None for any other file."""
    data = archives.unpacked(path, read_bytes(path))
    if data.startswith((archives.ZIP, b"PAR1")):
        return None
    text = decoded(path, data)
    if NUMBERED_REPLY.search(text):
        # The output of several calls may follow one another.
        return np.concatenate([*map(_numbered, re.split(r"(?m)^(?=PING)", text))])
    return _unnumbered(text) if "TTL=" in text or "Reply from" in text else None


def unwrapped(numbers: Array) -> Array:
    """Count on where a probe's number has run over its 16 bits."""
    steps = np.diff(numbers, prepend=numbers[:1])
    wraps = (abs(steps) > 0.9 * SEQUENCE_WRAP) & (abs(steps) < SEQUENCE_WRAP)
    return numbers - SEQUENCE_WRAP * np.cumsum(np.sign(steps) * wraps)


def _numbered(text: str) -> Array:
    """Of several replies to one probe, the first counts."""
    probes = np.fromiter(filter(None, map(_probe, re.finditer(r".+", text))), (float, 2))
    count = int(sent[1]) if (sent := SENT.search(text)) and text.startswith("PING") else 0
    if not len(probes):
        return np.full(count, np.nan)
    numbers, trips_ms = unwrapped(probes[:, 0]).astype(int), probes[:, 1]
    first = numbers.min()
    if text.startswith("PING"):  # Linux numbers from 1, and the others from 0
        first = min(first, 1 if LINUX_HEADING.match(text) else 0)
    by_probe = np.full(max(numbers.max() - first + 1, count), np.nan)
    np.fmin.at(by_probe, numbers - first, trips_ms)
    return by_probe


def _probe(line: re.Match[str]) -> tuple[float, float] | None:
    if reply := NUMBERED_REPLY.search(line[0]):
        return float(reply[1]), float(reply[2].replace(",", "."))
    lost = UNANSWERED.search(line[0])
    return (float(lost[1]), math.nan) if lost else None


def _unnumbered(text: str) -> Array | None:
    """In a paragraph with replies, every line but the heading is a probe."""
    trips_ms = []
    for paragraph in re.split(r"\n\s*\n", text):
        if WINDOWS_REPLY.search(paragraph):
            lines = (
                line for line in paragraph.strip().splitlines() if not line.rstrip().endswith(":")
            )
            replies = map(WINDOWS_REPLY.search, lines)
            trips_ms += [float(reply[1]) if reply else math.nan for reply in replies]
    return np.array(trips_ms) if trips_ms else None
