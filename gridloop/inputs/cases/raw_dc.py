"""A RAW file's DC links, as the power that each converter is scheduled to take from its bus."""

import math
from collections.abc import Iterator

from gridloop.inputs.cases.dc_circuit import GROUND, Resistor, Terminal, terminal_powers
from gridloop.inputs.cases.elements import Converter
from gridloop.inputs.cases.raw_sections import Record, Sections
from gridloop.inputs.remarks import Remarks

BY_POWER, BY_CURRENT = 1, 2
SETS_POWER = 2  # a voltage-source converter's TYPE
PARTS = {"multi-terminal converter": "NCONV", "DC bus": "NDCBS", "DC line": "NDCLN"}

Ends = list[tuple[int, float]]  # each converter's bus, and the MW that it takes


def converters(sections: Sections, remarks: Remarks) -> Iterator[Converter]:
    """Read the links that are not blocked. Their reactive power is not in the file."""
    readers = {"two-terminal DC": _two_terminals, "VSC DC": _vsc, "multi-terminal DC": _many}
    for kind, read in readers.items():
        for record in sections[kind]:
            if record.number("MDC", 1 if kind == "VSC DC" else 0):
                for bus, mw in read(record, remarks):
                    yield Converter(record.place, bus, complex(mw), estimate=True)


def _two_terminals(record: Record, remarks: Remarks) -> Ends:
    """Follow PSS/E, which holds VSCHD at RCOMP ohms from the inverter."""
    setting, kv = record.number("SETVL", None), record.number("VSCHD", None)
    if kv <= 0:
        raise record.error("VSCHD must be positive")
    by_power, ohms = record.number("MDC") == BY_POWER, record.number("RDC")
    to_inverter = record.number("RCOMP")
    ka = abs(setting) / (kv if by_power else 1000)
    _check_loss(record, ka * kv, ohms * ka**2, kv)
    # A positive power is the rectifier's, and a negative one the inverter's.
    at_rectifier = by_power and setting > 0
    if by_power:
        between = ohms - to_inverter if at_rectifier else -to_inverter
        ka = 2 * abs(setting) / (kv + math.sqrt(max(kv**2 + 4 * between * abs(setting), 0)))
    loss = ohms * ka**2
    sent = setting if at_rectifier else (kv - to_inverter * ka) * ka + loss
    rectifier, inverter = (record.part(k, "two-terminal converter").bus() for k in range(2))
    return [(rectifier, sent), (inverter, loss - sent)]


def _vsc(record: Record, remarks: Remarks) -> Ends:
    """One end feeds a set power into its bus, and the other takes that with all the losses."""
    ends = [record.part(k, "VSC converter") for k in range(2)]
    if not all(end.number("TYPE") for end in ends):
        return []
    buses = [end.bus() for end in ends]
    taken = [-end.number("DCSET") if end.number("TYPE") == SETS_POWER else None for end in ends]
    kv = max(end.number("DCSET") * (mw is None) for end, mw in zip(ends, taken, strict=True))
    if taken.count(None) != 1 or kv <= 0:
        return _without_losses(record, buses, taken, remarks)
    holding = taken.index(None)
    set_mw, ohms = taken[1 - holding] or 0.0, record.number("RDC")
    _check_loss(record, abs(set_mw), ohms * (set_mw / kv) ** 2, kv)
    ka = 0.0  # from the end that sets the power
    for _ in range(50):
        ka = (set_mw - _converter_loss(ends[1 - holding], ka)) / max(kv + ohms * ka, kv / 2)
    needed = _converter_loss(ends[holding], ka) - kv * ka
    return [(bus, needed if mw is None else mw) for bus, mw in zip(buses, taken, strict=True)]


def _converter_loss(end: Record, ka: float) -> float:
    kilowatts = end.number("ALOSS") + end.number("BLOSS") * 1000 * abs(ka)
    return max(kilowatts, end.number("MINLOSS")) / 1000


def _many(record: Record, remarks: Remarks) -> Ends:
    """One converter of each pole holds the voltage, and makes up the others and the losses."""
    ends, dc_buses, lines = _parts(record)
    holding = {record.bus("VCONV"), record.bus("VCONVN", 0)}
    by_current = record.number("MDC") == BY_CURRENT
    at = {dc_bus.bus("IB", 0): dc_bus for dc_bus in dc_buses}
    if ends and all(end.bus() in at for end in ends):
        terminals = [_terminal(e, at[e.bus()], e.bus() in holding, by_current) for e in ends]
        returns = {dc_bus.bus("IDC2", 0) for dc_bus in dc_buses}
        resistors = [Resistor(r.bus("I"), r.bus("J"), r.number("RDC")) for r in lines]
        resistors += [
            Resistor(r.bus(), GROUND, r.number("RGRND")) for r in dc_buses if r.bus() in returns
        ]
        if (powers := terminal_powers(terminals, resistors)) is not None:
            return [(end.bus(), float(mw)) for end, mw in zip(ends, powers, strict=True)]
    kv = max((end.number("SETVL") for end in ends if end.bus() in holding), default=0)
    scale = kv / 1000 if by_current else 1
    taken = [None if end.bus() in holding else scale * end.number("SETVL") for end in ends]
    return _without_losses(record, [end.bus() for end in ends], taken, remarks)


def _parts(record: Record) -> list[list[Record]]:
    """Cut a multi-terminal record into its converters, its DC buses and its DC lines."""
    parts, rest = [], range(len(record.more))
    for kind, name in PARTS.items():
        count = max(int(record.number(name)), 0)
        parts.append([record.part(k, kind) for k in rest[:count]])
        rest = rest[count:]
    return parts


def _terminal(end: Record, dc_bus: Record, holds: bool, by_current: bool) -> Terminal:
    plus, minus, setting = dc_bus.bus(), dc_bus.bus("IDC2", GROUND), end.number("SETVL")
    if end.number("CNVCOD", 1) < 0:  # the negative pole
        plus, minus = minus, plus
    if holds:
        return Terminal(plus, minus, kv=abs(setting))
    if by_current:
        return Terminal(plus, minus, ka=setting / 1000)
    return Terminal(plus, minus, mw=setting)


def _without_losses(
    record: Record, buses: list[int], taken_mw: list[float | None], remarks: Remarks
) -> Ends:
    """Let the ends that hold the DC voltage share what the others leave."""
    remarks.warnings.append(
        f"{record.path.name}, {record.place}: the DC circuit of link {record.text('NAME')!r} is "
        "incomplete or cannot carry its schedule, so its losses are left out"
    )
    rest = -sum(mw or 0.0 for mw in taken_mw) / max(taken_mw.count(None), 1)
    return [(bus, rest if mw is None else mw) for bus, mw in zip(buses, taken_mw, strict=True)]


def _check_loss(record: Record, mw: float, loss_mw: float, kv: float) -> None:
    # A run that was stored with such a link must go on.
    if loss_mw > mw and record.edition >= 3:
        ohms = record.number("RDC")
        raise record.error(
            f"link {record.text('NAME')!r} would lose {loss_mw:,.0f} MW in {ohms:g} ohms at "
            f"{kv:g} kV, and that loss exceeds its power of {mw:g} MW; correct its resistance or "
            "its voltage, or block it with MDC = 0"
        )
