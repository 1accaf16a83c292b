"""A RAW file's transformers, as branches in per unit of the system."""

import math
from typing import NamedTuple

import numpy as np

from gridloop.inputs.cases.elements import Branch
from gridloop.inputs.cases.raw_sections import Record
from gridloop.inputs.numbers import as_number
from gridloop.inputs.remarks import Remarks, listed

WINDING_OUT = {2: 1, 3: 2, 4: 0}  # by STAT: the index of the one winding that is out of service
PHASE_SHIFTERS = 3, 5


class Winding(NamedTuple):
    """`correction` is the factor on its impedance at its present tap."""

    bus: int
    ratio: float
    shift_deg: float
    rating: float
    correction: complex


class Transformers:
    """`kv` holds each bus's base voltage, and `isolated` the buses that are out of service."""

    def __init__(
        self,
        base_mva: float,
        kv: dict[int, float],
        isolated: set[int],
        tables: list[Record],
        remarks: Remarks,
    ) -> None:
        self.base_mva, self.kv, self.isolated, self.remarks = base_mva, kv, isolated, remarks
        self.tables = {table.bus(): table for table in tables}

    def two_windings(self, record: Record) -> Branch:
        return self._pair(record, *(self.winding(record, k, self.remarks) for k in range(2)))

    def three_windings(self, record: Record) -> list[Branch]:
        windings = [self.winding(record, k, self.remarks) for k in range(3)]
        return self._star(record, windings, self.remarks)

    def moved(self, record: Record, k: int, ratio: float, shift_deg: float) -> list[Branch]:
        """Give a transformer's branches with one of its windings at another tap."""
        windings = [
            self.winding(record, j, Remarks()) for j in range(3 if record.bus("K", 0) else 2)
        ]
        correction = self._correction(record.part(k + 1, "winding"), ratio, shift_deg, Remarks())
        windings[k] = windings[k]._replace(ratio=ratio, shift_deg=shift_deg, correction=correction)
        if len(windings) == 2:
            return [self._pair(record, *windings)]
        return self._star(record, windings, Remarks())

    def _pair(self, record: Record, one: Winding, other: Winding) -> Branch:
        impedance = self._impedance(record, "12") * one.correction
        branch = _between(record, one, other, impedance, self._magnetising(record))
        return branch._replace(rating=one.rating, circuit=record.text("CKT") or "1")

    def _star(self, record: Record, windings: list[Winding], remarks: Remarks) -> list[Branch]:
        """The star as the equal delta, which needs no new bus."""
        z12, z23, z31 = (self._impedance(record, pair) for pair in ("12", "23", "31"))
        legs = [(z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2]
        legs = [leg * winding.correction for leg, winding in zip(legs, windings, strict=True)]
        out = WINDING_OUT.get(int(record.number("STAT", 1)))
        if record.edition == 1:  # release 0.1.0 kept that winding, and its stored runs have it
            out = None
        used = [k for k in range(3) if k != out and windings[k].bus not in self.isolated]
        magnetising, buses = self._magnetising(record), listed([w.bus for w in windings])
        if len(used) < 3:
            note = f"the three-winding transformer at buses {buses} has {len(used)} in service"
            remarks.notes.append(note)
        if len(used) < 2:
            return []
        if len(used) == 2:
            i, j = used
            return [_between(record, windings[i], windings[j], legs[i] + legs[j], magnetising)]
        note = f"the three-winding transformer at buses {buses} is a delta of branches"
        remarks.notes.append(note)
        products, sides = sum(legs[k] * legs[k - 1] for k in range(3)), []
        for k in range(3):
            if abs(legs[k - 1]) > 1e-9 * abs(z12):
                impedance = products / legs[k - 1]
                sides.append(_between(record, windings[k], windings[k - 2], impedance, magnetising))
                magnetising = 0
        return sides

    def winding(self, record: Record, k: int, remarks: Remarks) -> Winding:
        fields = record.part(k + 1, "winding")
        ratio, shift = self.in_pu(record, k, fields.number("WINDV", 0)), fields.number("ANG")
        correction = self._correction(fields, ratio, shift, remarks)
        return Winding(record.bus("IJK"[k]), ratio, shift, fields.number("RATE"), correction)

    def in_pu(self, record: Record, k: int, turns: float) -> float:
        """Convert a winding's turns from the record's unit to per unit of its bus's voltage."""
        bus, unit = record.bus("IJK"[k]), record.number("CW", 1)
        if unit == 2 and turns:
            if not self.kv.get(bus):
                raise record.error(f"its voltages are in kV, but bus {bus} has no base voltage")
            return turns / self.kv[bus]
        return (turns or 1.0) * (self._nominal(record, k) if unit == 3 else 1.0)

    def _nominal(self, record: Record, k: int) -> float:
        """A winding's nominal voltage, in per unit of its bus's."""
        nominal = record.part(k + 1, "winding").number("NOMV")
        kv = self.kv.get(record.bus("IJK"[k]))
        return nominal / kv if nominal and kv else 1.0

    def _rating(self, record: Record, pair: str) -> float:
        return record.part(0, "impedances").number(f"S{pair}") or self.base_mva

    def _impedance(self, record: Record, pair: str) -> complex:
        fields, unit = record.part(0, "impedances"), record.number("CZ", 1)
        r = fields.number(f"R{pair}")
        x = fields.number(f"X{pair}", None)
        rating = self._rating(record, pair)
        if unit == 3:  # the load loss in W, and the impedance's magnitude
            r /= 1e6 * rating
            x = math.copysign(math.sqrt(max(x * x - r * r, 0)), x)
        return complex(r, x) if unit == 1 else complex(r, x) * self.base_mva / rating

    def _magnetising(self, record: Record) -> complex:
        g, b = record.number("MAG1"), record.number("MAG2")
        if record.number("CM", 1) == 1:
            return complex(g, b)
        # The no-load loss in W, and the exciting current on the first winding's own base.
        g, magnitude = g / 1e6 / self.base_mva, b * self._rating(record, "12") / self.base_mva
        return complex(g, -math.sqrt(max(magnitude**2 - g * g, 0))) / self._nominal(record, 0) ** 2

    def _correction(
        self, winding: Record, ratio: float, shift_deg: float, remarks: Remarks
    ) -> complex:
        if not (number := winding.bus("TAB", 0)):
            return 1
        if not (points := _points(self.tables[number]) if number in self.tables else []):
            remarks.warnings.append(
                f"{winding.path.name}, {winding.place}: there is no impedance correction table "
                f"{number} with points, so none is applied"
            )
            return 1
        taps, factors = zip(*points, strict=True)
        by_angle = abs(winding.number("COD")) in PHASE_SHIFTERS or taps[0] < 0.5 or taps[-1] > 1.5
        return complex(np.interp(shift_deg if by_angle else ratio, taps, factors))


def _points(table: Record) -> list[tuple[float, complex]]:
    """Each tap and its factor, which from revision 34 on is complex."""
    texts = [text for line in (table.line, *table.more) for text in line.fields][1:]
    values, width = [as_number(text) or 0.0 for text in texts], 3 if table.revision >= 34 else 2
    groups = (values[at : at + width] for at in range(0, len(values) - width + 1, width))
    return sorted(((tap, complex(*f)) for tap, *f in groups if any(f)), key=lambda p: p[0])


def _between(
    record: Record, one: Winding, other: Winding, impedance: complex, magnetising: complex
) -> Branch:
    """The other winding's ratio is moved to the start, and the magnetising shunt stays outside."""
    ratio = one.ratio / other.ratio
    return Branch(
        record.place,
        one.bus,
        other.bus,
        closed=record.number("STAT", 1) != 0,
        impedance=impedance * other.ratio**2,
        start_shunt=magnetising * ratio**2,
        ratio=ratio,
        shift_deg=one.shift_deg - other.shift_deg,
    )
