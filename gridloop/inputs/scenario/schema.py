"""The scenario's keys, with their types, ranges, defaults and meanings.

The larger subjects have modules of their own beside this one. In all of them, the string under a
field is that key's entry in docs/scenario.md, so its links are relative to that page. After a
change, run `python docs/_tools/reference.py`.
"""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, field
from msgspec.structs import replace

from gridloop.inputs.scenario.control import AgcKeys, Control, TuningKeys, UnitControl
from gridloop.inputs.scenario.events import Event
from gridloop.inputs.scenario.links import Links
from gridloop.inputs.scenario.operator import CommitmentKeys, OperatorSettings
from gridloop.inputs.scenario.origin import Origin
from gridloop.inputs.scenario.signals import Columns, Inverter, Load, Profile, Renewables, Signal
from gridloop.inputs.scenario.values import (
    YEAR_S,
    Drift,
    File,
    Fraction,
    Frequency,
    Noise,
    Number,
    Offset,
    Period,
    Seconds,
    Section,
    between,
    given,
)

__all__ = [
    "AgcKeys",
    "Columns",
    "CommitmentKeys",
    "Control",
    "Grid",
    "Helics",
    "Inverter",
    "Load",
    "OperatorSettings",
    "Pmu",
    "Profile",
    "Protection",
    "Realtime",
    "Record",
    "Renewables",
    "Scenario",
    "SensorOverride",
    "Sensors",
    "Signal",
    "TuningKeys",
    "UnitControl",
]


class Grid(Section, frozen=True, kw_only=True):
    case: File
    """The network. It is [a `.m` or `.raw` file](own-data.md#networks), [an RTS-GMLC
    folder](own-data.md#rts-gmlc) or a zip archive of one, or the name of one of PYPOWER's cases:
    `case4gs`, `case6ww`, `case9`, `case9Q`, `case14`, `case24_ieee_rts`, `case30`, `case30Q`,
    `case30pwl`, `case39`, `case57`, `case118` or `case300`.
    """
    machines: File | None = None
    """The path of [a table or a `.dyr` file](own-data.md#machines) with the machines' dynamic data.
    Without it, shipped or typical constants are used.
    """
    units: File | None = None
    """The path of a table of [minimum outputs, ramp rates, minimum up and down times and start-up
    costs](commitment.md#units-data), for unit commitment and economic dispatch. Without it, the
    case's own or typical values are used.
    """
    out_of_service: list[Number] = []
    """The generators that are off at the start. An event or the day-ahead plan [can start
    them](commitment.md#starts-and-stops).
    """
    droop_hz_per_pu: Annotated[float, between(1e-6, 1e6)] | None = None
    """One droop for every machine, on the system base, in place of each machine's own. The paper
    uses 0.02. On the detailed plant, the governors of a DYR file keep their own droop.
    """
    renewable_share: Annotated[float, between(0, 10)] = 0.0
    """The peak renewable power at each bus that hosts renewables, as a share of the case's load at
    that bus. Without [unit commitment](commitment.md) no machine stops to make room for it, so a
    share of 0.5 or more then gets a warning.
    """
    renewable_min_load_mw: Annotated[float, Meta(ge=0)] = 0.0
    """Only buses with at least this much load host renewables."""
    limits: bool = True
    """Whether the plant enforces its valve and field limits, and the dispatch its limits on active
    and reactive power. Without limits, the optimal power flow still keeps each generator's output
    from going negative.
    """
    models: Literal["paper", "detailed"] = "paper"
    """The dynamic models. `"paper"` runs [the paper's plant](model.md#the-plant), and `"detailed"`
    runs [the DYR file's own models](detailed.md), or typical ones.
    """
    plugins: list[str] = []
    """Python modules with [models of your own](plugins.md), whose records the DYR file may then
    contain. These modules are imported and run.
    """
    typical_stabiliser: Literal["accelerating_power", "speed"] = "accelerating_power"
    """The input signal of [the typical power system stabiliser](detailed.md#stand-ins). `"speed"`
    is the stabiliser of release 0.3 and before, and runs that those releases stored keep it.
    """
    deadband_hz: Annotated[float, between(0, 10)] = 0.0
    """The governors' deadband. Every governor acts only on the part of a speed deviation that is
    beyond it. A controller's own feedback is not affected.
    """
    valve_rate_pu_per_s: Annotated[float, between(1e-6, 1e6)] | None = None
    """The rate limit of every valve, in per unit of its unit's rating. On the paper's plant it
    limits the mechanical torque T_M. By default this key sets no limit.
    """
    frequency_hz: Frequency | None = None
    """The nominal frequency. By default it is a RAW file's own, or else 60 Hz."""
    field_limiters: bool = False
    """Whether each machine has [over- and underexcitation
    limiters](limits.md#excitation-limiters).
    """
    limiter_delay_s: Period = 20.0
    """The time for which an excitation limiter waits at 120% of the field current."""
    tap_changers: bool = False
    """Whether [regulating transformers and switched
    shunts](limits.md#tap-changers-and-switched-shunts) move.
    """
    tap_delay_s: Seconds = 30.0
    """The time before a tap changer's first step. It is rounded up to whole seconds."""
    tap_step_s: Annotated[float, between(1, YEAR_S)] = 5.0
    """The time between a tap changer's further steps. It is rounded up to whole seconds."""
    shunt_delay_s: Annotated[float, between(1, YEAR_S)] = 10.0
    """The time before each step of a switched shunt. It is rounded up to whole seconds."""


class SensorOverride(Section, frozen=True, kw_only=True):
    """What differs in one generator's sensors."""

    angle_noise_rad: Noise | None = None
    """It replaces `sensors.angle_noise_rad` for this generator."""
    frequency_noise_hz: Noise | None = None
    """It replaces `sensors.frequency_noise_hz` for this generator."""
    relative_noise: Fraction | None = None
    """It replaces `sensors.relative_noise` for this generator."""
    clock_offset_s: Offset | None = None
    """It replaces `sensors.clock_offset_s` for this generator."""
    clock_drift_ppm: Drift | None = None
    """It replaces `sensors.clock_drift_ppm` for this generator."""
    clock_spread_s: Noise | None = None
    """It replaces `sensors.clock_spread_s` for this generator."""


class Sensors(Section, frozen=True, kw_only=True):
    angle_noise_rad: Noise = 0.0
    """The standard deviation of white noise on the angle, which is drawn anew for each sample."""
    frequency_noise_hz: Noise = 0.0
    """The standard deviation of white noise on the frequency, which is drawn anew for each
    sample.
    """
    relative_noise: Fraction = 0.0
    """The relative standard deviation of white noise on the internal voltage E', the torque T_M,
    the active and reactive power, and the terminal voltage.
    """
    clock_offset_s: Offset = 0.0
    """The time by which the sensor's clock is ahead. A clock that is ahead by t reads the angle too
    low by ω0 t, where ω0 is the nominal angular frequency.
    """
    clock_drift_ppm: Drift = 0.0
    """The rate at which the clock's offset grows. The frequency reads low by the same share."""
    clock_spread_s: Noise = 0.0
    """The standard deviation of a further clock offset, which is drawn once for each generator."""
    generators: dict[int, SensorOverride] = {}
    """A table such as `[sensors.generators.3]` takes the keys above for one generator."""

    def of(self, generator: int) -> "Sensors":
        """One generator's sensors."""
        return replace(self, generators={}, **given(self.generators.get(generator)))


class Protection(Section, frozen=True, kw_only=True):
    shed: list[tuple[Frequency, Fraction]] = []
    """The stages of under-frequency load shedding, each as a frequency in Hz and a share of the
    load. With `[[59.3, 0.05], [59.0, 0.1]]`, 5% of every load is shed below 59.3 Hz, and a further
    10% below 59 Hz. That share stays off, and is also taken off later load steps.
    """
    shed_delay_s: Seconds = 0.2
    """A stage trips when the frequency of the centre of inertia has stayed below its threshold for
    this long.
    """
    sync_angle_deg: Annotated[float, between(0, 180)] = 20.0
    """The largest difference in angle between a branch's ends at which it may [join two
    islands](islands.md#joining-islands).
    """
    sync_frequency_hz: Annotated[float, between(0, 100)] = 0.1
    """The largest difference in frequency at which a branch may join two islands."""
    sync_voltage_pu: Annotated[float, between(0, 0.5)] = 0.1
    """The largest difference in voltage magnitude at which a branch may join two islands."""


class Record(Section, frozen=True, kw_only=True):
    every_s: Period = 1.0
    """The time between the rows of the result tables. If it is not a multiple of
    `control.sample_s`, [the plant's integration steps](model.md#integration) may shorten to meet
    it.
    """
    checkpoint_wall_s: Seconds = 2.0
    """The wall-clock time between checkpoints. Rows reach the disk at least this often."""
    report: bool = True
    """Whether the run writes `report.html`."""
    close_ups: Annotated[int, between(0, 1000)] = 12
    """How many disturbances get [a close-up](results.md#close-ups). With 0, a collapse gets none
    either.
    """
    close_up_s: Annotated[float, between(0.1, 600)] = 30.0
    """The time that a close-up covers after its disturbance. It also covers a tenth of that time
    before it.
    """


class Pmu(Section, frozen=True, kw_only=True):
    buses: Annotated[list[Number], Meta(min_length=1, max_length=1000)]
    """The buses whose phasors are served."""
    port: Annotated[int, between(0, 65535)] = 4712
    """The port on which the stream listens. With 0 it takes a free one."""
    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    """The address on which the stream listens."""
    rate: Annotated[int, between(1, 240)] = 30
    """The number of frames in a second."""
    idcode: Annotated[int, between(1, 65534)] = 1
    """The identifier of the stream."""


class Realtime(Section, frozen=True, kw_only=True):
    speed: Annotated[float, between(1e-3, 1e6)] = 1.0
    """The emulated seconds that pass in each second of the wall clock."""
    pmu: Pmu | None = None
    """It serves [a stream of synchrophasors](labs.md#a-stream-of-phasors), as a phasor measurement
    unit (PMU) does. Only the mode `realtime` serves it.
    """


class Helics(Section, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1)] = "gridloop"
    """The federate's name, with which the names of its publications begin."""
    broker: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    """The broker's host, followed by a colon and its port if that is not HELICS's default."""
    period_s: Period = 0.1
    """The time between two exchanges of values. It is rounded up to a whole sample."""
    loads: dict[int, str] = {}
    """For each bus, the publication that gives its load, as in `{ 5 = "feeder/load" }`."""
    load_unit: Literal["MVA", "kVA", "VA"] = "MVA"
    """The unit in which those loads are published."""
    buses: list[Number] | None = None
    """The buses whose voltages gridloop publishes. By default they are the buses of `loads`."""
    timeout_s: Annotated[float, between(1, 86_400)] = 60.0
    """The wall-clock time for which the run waits for the broker or for another federate."""


class Scenario(Section, frozen=True, kw_only=True):
    """A checked scenario. Its attributes are the keys of the file; its paths are absolute."""

    duration_s: Period
    """The length of the run, in emulated seconds."""
    seed: Annotated[int, between(0, 2**63 - 1)] = 0
    """The seed from which every random stream is derived."""
    start: datetime | None = None
    """The moment at which profiles and shapes begin, as in `2024-04-08T06:00:00`. By default it is
    a profile's first row, an RTS-GMLC folder's first day, or midnight.
    """
    grid: Grid
    """It describes [the network and its machines](#grid)."""
    control: Control = field(default_factory=Control)
    """It chooses [the generators' controllers](#control)."""
    operator: OperatorSettings = field(default_factory=OperatorSettings)
    """It sets how [the operator dispatches](#operator) the generators."""
    load: Load = field(default_factory=Load)
    """It describes [the load over time](#load-and-renewables)."""
    renewables: Renewables = field(default_factory=Renewables)
    """It describes [the renewable power over time](#load-and-renewables)."""
    inverters: list[Inverter] = []
    """Each entry adds [a solar plant, a wind plant or a battery](#inverters)."""
    sensors: Sensors = field(default_factory=Sensors)
    """It sets [the errors of the measurements](#sensors)."""
    links: Links = field(default_factory=Links)
    """It sets the latency and loss of [the communication
    links](#linksoperator-linkslocal-and-linkspeer).
    """
    protection: Protection = field(default_factory=Protection)
    """It sets up [load shedding and the synchronism check](#protection)."""
    events: list[Event] = []
    """Each entry is [a disturbance or another event](#events)."""
    record: Record = field(default_factory=Record)
    """It sets [what is recorded](#record-and-realtime), and how often."""
    realtime: Realtime = field(default_factory=Realtime)
    """It holds [the settings of a real-time run](#record-and-realtime)."""
    helics: Helics | None = None
    """It makes the run part of [a co-simulation](#helics)."""
    origin: Origin = field(default_factory=Origin)  # not a key: where the keys came from
