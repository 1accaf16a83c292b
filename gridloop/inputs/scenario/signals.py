"""The keys of power that varies over time: the load, the renewables and the inverters."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from gridloop.inputs.scenario.values import (
    YEAR_S,
    File,
    Fraction,
    Number,
    Period,
    Seconds,
    Section,
    between,
)

Columns = str | Annotated[list[str], Meta(min_length=1)]


class Profile(Section, frozen=True, kw_only=True):
    file: File
    """The path of a CSV, `.xlsx` or Parquet file. It may be the only table in a zip archive, or be
    compressed with gzip, bzip2 or xz.
    """
    column: Columns | None = None
    """The name of the column to read, or a list of names whose columns are summed. Letter case does
    not matter, and you may leave off a unit in brackets and whatever follows it. If no column has
    the name, the one that differs only in punctuation, a unit of power or a word such as "total" is
    taken, with a warning. If two columns do, the file is refused.
    """
    buses: dict[int, Columns] = {}
    """The columns for single buses, as in `{ 5 = "North", 9 = ["South", "Port"] }`.
    [Profiles](profiles.md) says what the other buses then follow.
    """
    time: Columns | None = None
    """The column or columns that hold the time, if gridloop finds the wrong ones. Beside a date, a
    column of numbers counts the periods of the day.
    """
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time stamp marks, where the header does not say."""
    where: dict[str, Any] = {}
    """A filter for a file that has a row for each zone and time. `{ Name = ["WEST", "NORTH"] }`
    keeps the rows with one of these values, and sums them for each time.
    """
    sheet: str | None = None
    """The sheet to read in a workbook. By default it is the first."""
    encoding: str | None = None
    """The text encoding. By default gridloop recognises UTF-8, UTF-16 and Windows-1252. If the file
    has another code page, the message about a missing column names it.
    """
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where nothing in the file settles a number like `1.234`."""
    date_order: Literal["dmy", "mdy"] | None = None
    """The order of day and month, where nothing in the file settles a date like `01/02/2024`."""
    timezone: str | None = None
    """The time zone, such as `"Europe/Berlin"`, of stamps with no offset from universal time."""
    period_s: Period | None = None
    """The length of a numbered period, where the file has no whole day that shows it."""
    max_gap_s: Seconds | None = None
    """The longest gap that is filled, with a warning. By default it is three rows or an hour,
    whichever is longer. A file of a dozen unevenly spaced rows or fewer is taken as a curve without
    gaps.
    """


class Signal(Section, frozen=True, kw_only=True):
    actual: Profile | None = None
    """[The profile](#profile-keys) that the power follows in place of `shape`, as in
    `{ file = "load.csv", column = "Actual" }`.
    """
    forecast: Profile | None = None
    """The profile that the operator takes as its forecast. By default the forecast is the actual
    profile.
    """
    forecast_error: Fraction = 0.0
    """The relative standard deviation of a random error on the forecast, which is the same at all
    buses.
    """
    forecast_error_time_s: Annotated[float, between(1, YEAR_S)] = 3600.0
    """The correlation time of the forecast error."""
    forecast_bias: Annotated[float, between(-1, 10)] = 0.0
    """The mean of the relative forecast error."""
    noise: Fraction = 0.0
    """The relative standard deviation of a noise that is independent at each bus."""
    noise_time_s: Period = 10.0
    """The correlation time of `noise`."""
    common_noise: Fraction = 0.0
    """The relative standard deviation of [a second noise](model.md#noise), which is the same at all
    buses. Unlike `noise`, it does not average out over a large grid.
    """
    common_noise_time_s: Period = 300.0
    """The correlation time of `common_noise`."""


class Load(Signal, frozen=True, kw_only=True):
    shape: Literal["flat", "daily", "case"] = "flat"
    """The load curve without a profile. `"flat"` is constant, and `"daily"` goes from 0.64 of
    the case's load at 03:00 to all of it at 18:00. `"case"` follows [an RTS-GMLC
    folder's](own-data.md#rts-gmlc) own series, and is the default for such a folder.
    """
    impedance_share: Fraction = 0.0
    """The share of the active and reactive load that is a constant impedance."""
    current_share: Fraction = 0.0
    """The share of the active and reactive load that is a constant current."""
    damping: Annotated[float, between(0, 10)] = 0.0
    """The load damping: the percentage by which the active load changes for each percent of
    frequency.
    """


class Renewables(Signal, frozen=True, kw_only=True):
    shape: Literal["flat", "solar", "wind", "solar_and_wind"] = "flat"
    """The renewable power curve without a profile. `"flat"` is constant, and `"solar"` is half a
    sine wave from 06:00 to 18:00. `"wind"` is random between 0 and 1, and changes over hours.
    `"solar_and_wind"` is the mean of those two.
    """


class Inverter(Signal, frozen=True, kw_only=True):
    """The keys of a Signal are for the power that the sun or the wind makes available."""

    source: Literal["battery", "solar", "wind"]
    """The source of the energy behind the inverter."""
    bus: Number
    """The bus to which the inverter is connected."""
    rating_mw: Annotated[float, between(1e-3, 1e6)]
    """The most power that it delivers, and that a battery absorbs. This is also its base in MVA."""
    grid_forming: bool = False
    """Whether it is grid-forming, which makes it a voltage source with inertia. Otherwise it is
    grid-following.
    """
    droop: Fraction = 0.05
    """The change of frequency, in per unit, that moves its power by its rating. A grid-following
    inverter may have 0, and then does not respond to the frequency.
    """
    deadband_hz: Annotated[float, between(0, 10)] = 0.0
    """The droop acts only on a frequency deviation beyond this."""
    inertia_s: Annotated[float, between(0.01, 100)] = 2.0
    """The inertia constant of a grid-forming inverter."""
    energy_mwh: Annotated[float, between(1e-6, 1e9)] | None = None
    """A battery's capacity. By default it lasts four hours at its rating."""
    charge: Fraction = 0.5
    """A battery's state of charge at the start, as a share of its capacity."""
    efficiency: Annotated[float, between(0.01, 1)] = 0.9
    """A battery's round-trip efficiency."""
    headroom: Annotated[float, between(0, 0.99)] = 0.0
    """The share of the available solar or wind power that it holds back, to respond to a low
    frequency.
    """
    shape: Literal["flat", "solar", "wind", "solar_and_wind"] | None = None
    """The curve of the available power, as in [`[renewables]`](#load-and-renewables), with the
    rating as its peak. By default it is the shape of its `source`. The sun rises at 06:00, so set
    `start` for a solar plant.
    """

    @property
    def is_battery(self) -> bool:
        return self.source == "battery"

    @property
    def capacity_mwh(self) -> float:
        """A battery's. By default it lasts four hours."""
        return self.energy_mwh or 4 * self.rating_mw
