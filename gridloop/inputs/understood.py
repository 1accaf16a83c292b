"""A scenario's files as they were understood, which a run's folder keeps beside their copies.

A stored run is resumed from these, so no later change to a reader can alter it. The classes that
they are made of are thus part of the format: a new field needs a default.
"""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.packing import pack, unpack
from gridloop.base.quantities import LocalGain
from gridloop.devices.catalogue import AnyDevice, Catalogue
from gridloop.devices.constants import Machine
from gridloop.errors import InputError
from gridloop.grid.day_plan import DayPlan
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.unit_data import UnitData
from gridloop.inputs.cases.building import Case
from gridloop.inputs.profiles.case_series import CaseSeries
from gridloop.inputs.profiles.daylight_saving import Timeline
from gridloop.inputs.profiles.measured import Measured
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import Table

FILE = "understood.msgpack"
MARK = b"gridloop inputs\n"

T = TypeVar("T")


@dataclass(frozen=True)
class ProfileRows:
    """All rows of a profile, so that its run can be extended. `lines` are theirs in the file."""

    timeline: Timeline
    values: Array
    lines: Array

    @classmethod
    def of(cls, measured: Measured) -> "ProfileRows":
        return cls(measured.timeline, measured.values, measured.table.lines)

    def as_measured(self, profile: Profile) -> Measured:
        table = Table(Path(profile.file), [], [], np.arange(len(self.lines)), self.lines, "")
        return Measured(profile, table, self.timeline, self.values)


@dataclass(frozen=True)
class CaseAlone:
    """The part that can be opened without a scenario's plug-ins."""

    case: Case


@dataclass(frozen=True)
class Understood(CaseAlone):
    """`flow` is the case's own. `profiles` and `traces` go by their keys in the scenario.

    The `first_plan` is kept because it decides which units the run begins with. A run that
    began before the choice of the step `heeds_damping` keeps its shorter step.
    """

    flow: Flow
    machines: list[Machine]
    devices: list[AnyDevice]
    gains: Records[LocalGain] | None
    profiles: dict[str, ProfileRows]
    traces: dict[str, Array]
    unit_data: UnitData | None = None
    case_series: CaseSeries | None = None
    first_plan: DayPlan | None = None
    heeds_damping: bool = False

    def packed(self) -> bytes:
        data = pack(self)
        return MARK + hashlib.sha256(data).digest() + data


def stored(folder: Path, kind: type[T], catalogue: Catalogue | None = None) -> T | None:
    """Read what a run's folder holds. Before format 3 there is nothing."""
    path = folder / FILE
    if not path.exists():
        return None
    try:
        content = path.read_bytes()
        data = content[len(MARK) + 32 :]
        if not content.startswith(MARK + hashlib.sha256(data).digest()):
            raise ValueError("it is damaged")
        return unpack(data, kind, named=(catalogue or Catalogue()).restored)
    except (OSError, ValueError, EOFError) as error:
        cure = "without that file, the copies of the input files are read again"
        raise InputError(f"{path}: cannot be used: {error}; {cure}") from None
