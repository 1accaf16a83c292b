"""Which file and column hold the time series of each area and unit, and the days to be kept."""

import calendar
import math
import posixpath
from datetime import datetime, timedelta
from typing import NamedTuple

from gridloop.errors import InputError, suggestion
from gridloop.inputs.column_names import fold
from gridloop.inputs.numbers import as_number
from gridloop.inputs.profiles.stamps import DAY_S
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.rts.folder import SOURCE, Folder, words
from gridloop.inputs.rts.series_file import Days, SeriesFile
from gridloop.inputs.rts.units import HYDRO, read_units
from gridloop.inputs.scenario.schema import Scenario

FILE = "timeseries_pointers.csv"
COLUMNS = "Simulation", "Category", "Object", "Parameter", "Data File"
DAY_AHEAD, REAL_TIME = "DAY_AHEAD", "REAL_TIME"
PERIODS_S = {DAY_AHEAD: 3600.0, REAL_TIME: 300.0}
SPARE_DAYS = 7  # by which a stored run can be extended


class Pointer(NamedTuple):
    """`owner` is "area", "weather" or "schedule", and `number` is the area's or the generator's."""

    owner: str
    number: int
    simulation: str
    file: str
    column: str


class Pointers:
    """The series that gridloop uses, and their `files` by name. Real-time files may be absent."""

    def __init__(self, folder: Folder) -> None:
        self.all, self.ignored = _read(folder)
        self.files: dict[str, SeriesFile] = {}
        periods_s = _periods_s(folder)
        for name, simulation in {p.file: p.simulation for p in self.all}.items():
            if simulation == DAY_AHEAD or folder.find(name):
                self.files[name] = SeriesFile(*folder.read(name), periods_s[simulation])
        ahead = [self.files[p.file].days for p in self.all if p.simulation == DAY_AHEAD]
        if not ahead:
            raise InputError(f"{folder.find(FILE)}: no {DAY_AHEAD} row names a load or a unit")
        self.first, self.last = max(days[0] for days in ahead), min(days[1] for days in ahead)
        if self.first > self.last:
            raise InputError(f"{folder.find(FILE)}: its {DAY_AHEAD} files have no day in common")

    def start_in_files(self, start: datetime | None, remarks: Remarks) -> datetime:
        """Place a start on the files' clock. One in another year takes the same day of theirs."""
        if start is None:
            return datetime.fromordinal(self.first.toordinal())
        moment = start.replace(tzinfo=None)
        if not self.first.year <= moment.year <= self.last.year:
            is_leap_day = (moment.month, moment.day) == (2, 29)
            day = 28 if is_leap_day and not calendar.isleap(self.first.year) else moment.day
            moment = moment.replace(year=self.first.year, day=day)
            remarks.warnings.append(
                f"the case has no time series for {start.year}, so those of {moment.date()} stand "
                f"for {start.date()}"
            )
        if not self.first <= moment.date() <= self.last:
            raise InputError(
                f"its time series cover {self.first} to {self.last}, and the run starts on "
                f"{start.date()}; set start within them"
            )
        return moment

    def days_kept(self, scenario: Scenario) -> Days:
        """Begin a day early, as the values at midnight lie between those of two days."""
        day = self.start_in_files(scenario.start, Remarks()).date()
        needed = math.ceil((scenario.duration_s + scenario.operator.looks_ahead_s) / DAY_S)
        after = min(needed + SPARE_DAYS, (self.last - day).days)
        return max(day - timedelta(1), self.first), day + timedelta(after)


def _read(folder: Folder) -> tuple[list[Pointer], list[str]]:
    """Read the pointers, and list the objects with a series of Pmax or load that is unusable."""
    table = folder.table(FILE, COLUMNS)
    units, stores = {unit.uid: unit for unit in read_units(folder)[0]}, _owners_of_stores(folder)
    pointers: dict[tuple[str, int, str], Pointer] = {}
    ignored, spellings = [], dict[str, str]()
    rows = zip(*(words(table, name) for name in COLUMNS), strict=True)
    for row, (simulation, category, name, parameter, file) in enumerate(rows):
        what, unit = (fold(category), fold(parameter)), units.get(stores.get(name, name))
        of_unit = what in (("generator", "pmax mw"), ("generator", "natural inflow"))
        if what == ("area", "mw load") and name.isdecimal():
            owner, number = "area", int(name)
        elif of_unit and unit and unit.has_weather:
            owner, number, name = "weather", unit.number, unit.uid
        elif what == ("generator", "pmax mw") and unit and unit.kind in HYDRO:
            owner, number = "schedule", unit.number
        else:
            ignored += [name] if of_unit or what[1] == "mw load" else []
            continue
        if (simulation := simulation.upper()) not in PERIODS_S:
            cause = f"Simulation {simulation!r} is unknown; {suggestion(simulation, PERIODS_S)}"
            raise InputError(f"{table.place(row)}: {cause}")
        file = posixpath.normpath(file.replace("\\", "/"))
        if file in (".", "..") or file.startswith(("/", "../..")):
            cause = f"Data File must be a relative path within the folder that holds {SOURCE}"
            raise InputError(f"{table.place(row)}: {cause}, not {file!r}")
        pointer = Pointer(owner, number, simulation, spellings.setdefault(file.lower(), file), name)
        if pointers.setdefault(pointer[:3], pointer) != pointer:
            raise InputError(f"{table.place(row)}: a second {simulation} series for {name}")
    return list(pointers.values()), list(dict.fromkeys(ignored))


def _owners_of_stores(folder: Folder) -> dict[str, str]:
    """The sun of a CSP plant is given as the inflow of its store."""
    table = folder.optional_table("storage.csv", ("Storage", "GEN UID"))
    return dict(zip(words(table, "Storage"), words(table, "GEN UID"), strict=True)) if table else {}


def _periods_s(folder: Folder) -> dict[str, float]:
    table = folder.optional_table("simulation_objects.csv", ("Simulation_Parameters", *PERIODS_S))
    if table is None or "Period_Resolution" not in (keys := words(table, "Simulation_Parameters")):
        return PERIODS_S
    row, periods_s = keys.index("Period_Resolution"), {}
    for simulation in PERIODS_S:
        text = words(table, simulation)[row]
        periods_s[simulation] = seconds = as_number(text) or 0.0
        if seconds < 1 or DAY_S % seconds:
            cause = f"Period_Resolution must be seconds that divide a day, not {text!r}"
            raise InputError(f"{table.place(row)}: {cause}")
    return periods_s
