"""A RAW file's DC links, as the power that each converter is scheduled to take from its bus."""

from collections.abc import Iterator

from gridloop.inputs.cases.elements import Converter
from gridloop.inputs.cases.raw_sections import Record, Sections

BY_POWER, BY_CURRENT = 1, 2
SETS_POWER = 2  # a voltage-source converter's TYPE


def converters(sections: Sections) -> Iterator[Converter]:
    """Of the links that are not blocked. Their reactive power is not in the file."""
    readers = {"two-terminal DC": _two_terminals, "VSC DC": _vsc, "multi-terminal DC": _many}
    for kind, read in readers.items():
        for record in sections[kind]:
            if record.number("MDC", 1 if kind == "VSC DC" else 0):
                for bus, mw in read(record):
                    yield Converter(record.place, bus, complex(mw), estimate=True)


def _two_terminals(record: Record) -> list[tuple[int, float]]:
    setting, kv = record.number("SETVL", None), record.number("VSCHD", None)
    if kv <= 0:
        raise record.error("VSCHD must be positive")
    by_power = record.number("MDC") == BY_POWER
    kiloamperes = abs(setting) / (kv if by_power else 1000)
    mw, loss = kiloamperes * kv, record.number("RDC") * kiloamperes**2
    # A positive power is the rectifier's. Otherwise the power is known at the inverter.
    sent = mw if by_power and setting > 0 else mw + loss
    rectifier, inverter = (record.part(k, "two-terminal converter").bus() for k in range(2))
    return [(rectifier, sent), (inverter, loss - sent)]


def _vsc(record: Record) -> list[tuple[int, float]]:
    """One end feeds a set power into its bus, and the other takes what that needs."""
    ends = [record.part(k, "VSC converter") for k in range(2)]
    if not all(end.number("TYPE") for end in ends):
        return []
    fed = [end.number("DCSET") if end.number("TYPE") == SETS_POWER else None for end in ends]
    return _balanced([end.bus() for end in ends], [None if mw is None else -mw for mw in fed])


def _many(record: Record) -> list[tuple[int, float]]:
    count = min(int(record.number("NCONV")), len(record.more))
    ends = [record.part(k, "multi-terminal converter") for k in range(count)]
    holding = {record.bus("VCONV"), record.bus("VCONVN", 0)}
    kv = max((end.number("SETVL") for end in ends if end.bus() in holding), default=0)
    scale = kv / 1000 if record.number("MDC") == BY_CURRENT else 1
    taken = [None if end.bus() in holding else scale * end.number("SETVL") for end in ends]
    return _balanced([end.bus() for end in ends], taken)


def _balanced(buses: list[int], taken_mw: list[float | None]) -> list[tuple[int, float]]:
    """The ends that hold the DC voltage share what the others leave."""
    rest = -sum(mw or 0.0 for mw in taken_mw) / max(taken_mw.count(None), 1)
    return [(bus, rest if mw is None else mw) for bus, mw in zip(buses, taken_mw, strict=True)]
