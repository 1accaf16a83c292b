"""A case as its file gives it, whatever the format: powers in MVA, and impedances in per unit.

Each element's `place` says where it stands in the file, for messages.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from gridloop.grid.regulators import Quantity

PQ, PV, SLACK, ISOLATED = 1, 2, 3, 4


class Bus(NamedTuple):
    """`shunt` is an admittance, as the MVA that it stands for at 1 pu."""

    place: str
    number: int
    kind: int
    load: complex
    shunt: complex
    v: float
    angle_deg: float
    v_min: float
    v_max: float
    area: float = 1
    kv: float = 0.0


class Remote(NamedTuple):
    """Another bus that a generator regulates, and the voltage that it is to have."""

    bus: int
    v: float


class Generator(NamedTuple):
    """A unit, in service or not. Only RAW files give a `name` and a source impedance."""

    place: str
    bus: int
    on: bool
    power: complex
    v_set: float
    p_min: float
    p_max: float
    q_min: float
    q_max: float
    mva_base: float
    name: str = ""
    source_reactance: float = 0.0
    source_resistance: float = 0.0
    regulates: bool = True
    has_curve: bool = False
    is_load: bool = False
    remote: Remote | None = None
    is_wind: bool = False


class Branch(NamedTuple):
    """A pi section behind an ideal transformer at its start.

    A rating of 0 is none, and so are angle limits that are both 0. Only a RAW file's lines and
    two-winding transformers have a `circuit`, which is their identifier. In other files, a
    transformer `has_ratio`, even where that is 1.
    """

    place: str
    start: int
    end: int
    closed: bool
    impedance: complex
    start_shunt: complex = 0j
    end_shunt: complex = 0j
    ratio: float = 1.0
    shift_deg: float = 0.0
    rating: float = 0.0
    angle_min_deg: float = 0.0
    angle_max_deg: float = 0.0
    circuit: str = ""
    has_ratio: bool = False


class Control(NamedTuple):
    """A tap changer or a switched shunt, which holds a quantity at `bus` within a `band`.

    Its `settings` are in the order that raises the quantity, and `first` is the place of the stored
    one. A transformer has its `branches` for each of them.
    """

    place: str
    quantity: Quantity
    bus: int
    band: tuple[float, ...]
    settings: list[float]
    first: int
    shunt_bus: int | None = None
    branches: list[list[Branch]] | None = None


class Converter(NamedTuple):
    """One end of a DC link, with what it is scheduled to take from its bus.

    The ends of one link have the same `place`. Where the power is only an `estimate`, a solved
    file's voltages tell better.
    """

    place: str
    bus: int
    power: complex
    estimate: bool


@dataclass
class Elements:
    """`costs` has a row of MATPOWER's gencost for each generator, where the case has costs.

    `not_in_opf` names what the file gives for an OPF, and the elements do not hold.
    """

    base_mva: float
    buses: list[Bus]
    generators: list[Generator]
    branches: list[Branch]
    converters: list[Converter] = field(default_factory=list)
    costs: list[list[float]] = field(default_factory=list)
    frequency_hz: float | None = None
    is_raw: bool = False
    not_in_opf: list[str] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
