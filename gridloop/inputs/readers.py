"""Where a scenario's inputs come from: its files, or what a run's folder understood of them."""

from pathlib import Path
from typing import TypeVar

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.quantities import LocalGain
from gridloop.devices.catalogue import AnyDevice, Catalogue
from gridloop.devices.constants import Machine
from gridloop.errors import InputError
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.unit_data import UnitData
from gridloop.inputs.cases.added_inverters import Units, with_inverters
from gridloop.inputs.cases.building import Case
from gridloop.inputs.cases.devices import read_devices
from gridloop.inputs.cases.gain_table import read_gains
from gridloop.inputs.cases.loading import is_rts, read_case, solve_case
from gridloop.inputs.cases.unit_table import unit_data
from gridloop.inputs.profiles.case_series import CaseSeries
from gridloop.inputs.profiles.measured import Measured, read_profile
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.rts.series import read_series
from gridloop.inputs.scenario.links import Trace
from gridloop.inputs.scenario.schema import Grid, Inverter, Profile, Scenario
from gridloop.inputs.traces import read_trace
from gridloop.inputs.understood import Understood

T = TypeVar("T")


class Files:
    """Reads each input from its file, by the rules of one edition. `key` is its scenario key."""

    def __init__(self, catalogue: Catalogue, remarks: Remarks, edition: int) -> None:
        self.catalogue, self.remarks, self.edition = catalogue, remarks, edition

    def trace(self, key: str, trace: Trace) -> Array:
        return read_trace(trace, self.remarks, self.edition)

    def profile(self, key: str, profile: Profile) -> Measured:
        return read_profile(profile, self.remarks, self.edition)

    def case(self, grid: Grid) -> tuple[Case, Flow]:
        return solve_case(grid, read_case(grid, self.remarks, self.edition), self.remarks)

    def case_series(self, scenario: Scenario) -> CaseSeries | None:
        return read_series(scenario, self.remarks) if is_rts(scenario.grid) else None

    def devices(self, grid: Grid, case: Case, flow: Flow) -> tuple[list[Machine], list[AnyDevice]]:
        return read_devices(grid, case, flow, self.catalogue, self.remarks, self.edition)

    def with_inverters(self, units: Units, inverters: list[Inverter]) -> Units:
        return with_inverters(units, inverters)

    def unit_data(self, grid: Grid, units: Units) -> UnitData | None:
        return unit_data(units, grid.units, self.remarks)

    def gains(self, path: Path, case: Case) -> Records[LocalGain] | None:
        g = case.network.generators
        offline = np.array([unit.number for unit in case.units if not unit.on])
        return read_gains(path, g.number, offline, g.number[g.is_inverter])


class Stored:
    """Gives the same from a run's folder, and opens none of its files."""

    def __init__(self, understood: Understood) -> None:
        self.understood = understood

    def _under(self, key: str, inputs: dict[str, T]) -> T:
        if key not in inputs:
            raise InputError("the run began without this, so its scenario.toml was changed")
        return inputs[key]

    def trace(self, key: str, trace: Trace) -> Array:
        return self._under(key, self.understood.traces)

    def profile(self, key: str, profile: Profile) -> Measured:
        return self._under(key, self.understood.profiles).as_measured(profile)

    def case(self, grid: Grid) -> tuple[Case, Flow]:
        return self.understood.case, self.understood.flow

    def case_series(self, scenario: Scenario) -> CaseSeries | None:
        return self.understood.case_series

    def devices(self, grid: Grid, case: Case, flow: Flow) -> tuple[list[Machine], list[AnyDevice]]:
        return self.understood.machines, self.understood.devices

    def with_inverters(self, units: Units, inverters: list[Inverter]) -> Units:
        return units  # which were stored with them

    def unit_data(self, grid: Grid, units: Units) -> UnitData | None:
        return self.understood.unit_data

    def gains(self, path: Path, case: Case) -> Records[LocalGain] | None:
        return self.understood.gains


Reader = Files | Stored
