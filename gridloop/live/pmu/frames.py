"""The frames of IEEE C37.118.2. Each bus is one PMU, with its voltage as a polar phasor."""

import struct
from binascii import crc_hqx
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

SYNC, VERSION = 0xAA, 1  # the frames that the standard of 2005 had keep that number in 2011
DATA, HEADER, CONFIGURATION_1, CONFIGURATION_2, COMMAND = range(5)
STOP, START, SEND_HEADER, SEND_CONFIGURATION_1, SEND_CONFIGURATION_2 = range(1, 6)
TIME_BASE = 1_000_000
FLOATS_AND_POLAR = 0b1111
PREFIX, CHECK = struct.Struct(">BBHHII"), struct.Struct(">H")
COMMAND_BYTES = PREFIX.size + 4


class Nonsense(Exception):
    """What a client has sent is no command frame."""


class Phasor(NamedTuple):
    v_pu: float
    theta_rad: float
    frequency_hz: float
    rocof_hz_per_s: float


@dataclass(frozen=True)
class Stream:
    """Frame 0 stands for the Unix time `first_s`, and there are `rate` frames in a second."""

    idcode: int
    buses: list[int]
    rate: int
    nominal_hz: float
    first_s: int

    def _frame(self, kind: int, number: int, body: bytes) -> bytes:
        second, within = divmod(number, self.rate)
        stamp = (self.first_s + second) % 2**32, round(within * TIME_BASE / self.rate)
        size = PREFIX.size + len(body) + CHECK.size
        data = PREFIX.pack(SYNC, kind << 4 | VERSION, size, self.idcode, *stamp) + body
        return data + CHECK.pack(crc_hqx(data, 0xFFFF))

    def data(self, number: int, phasors: Iterable[Phasor]) -> bytes:
        return self._frame(DATA, number, b"".join(struct.pack(">H4f", 0, *p) for p in phasors))

    def answer(self, command: int, number: int) -> bytes:
        """Give the frame that a command asks for, or nothing."""
        if command == SEND_HEADER:
            words = b"gridloop: an emulated grid. Voltages are in per unit, and not in volts."
            return self._frame(HEADER, number, words)
        kinds = {SEND_CONFIGURATION_1: CONFIGURATION_1, SEND_CONFIGURATION_2: CONFIGURATION_2}
        return (
            self._frame(kinds[command], number, self._configuration()) if command in kinds else b""
        )

    def _configuration(self) -> bytes:
        body = struct.pack(">IH", TIME_BASE, len(self.buses))
        for place, bus in enumerate(self.buses, 1):
            counts = 1, 0, 0  # of phasors, analog values and digital words
            body += struct.pack(">16s5H", _name(f"BUS {bus}"), place, FLOATS_AND_POLAR, *counts)
            body += struct.pack(">16sIHH", _name("V PU"), 0, self.nominal_hz == 50, 0)
        return body + struct.pack(">h", self.rate)


def _name(text: str) -> bytes:
    return text.encode().ljust(16)


def command_size(start: bytes) -> int:
    """Give a command frame's length, from its first four bytes."""
    sync, kind, size = struct.unpack(">BBH", start)
    if (sync, kind >> 4) != (SYNC, COMMAND) or size < COMMAND_BYTES:
        raise Nonsense
    return size


def read_command(frame: bytes) -> tuple[int, int]:
    """Give the stream that a whole frame is for, and its command."""
    if CHECK.unpack(frame[-CHECK.size :]) != (crc_hqx(frame[: -CHECK.size], 0xFFFF),):
        raise Nonsense
    return PREFIX.unpack_from(frame)[3], struct.unpack_from(">H", frame, PREFIX.size)[0]
