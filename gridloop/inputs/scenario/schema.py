"""The scenario's keys, with their types, ranges and defaults. Links and events stand apart."""

from datetime import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, field
from msgspec.structs import replace

from gridloop.inputs.scenario.events import Event
from gridloop.inputs.scenario.links import Links
from gridloop.inputs.scenario.origin import Origin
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
from gridloop.laws.kinds import Kind, kind_of


class Grid(Section, frozen=True, kw_only=True):
    case: File
    machines: File | None = None
    units: File | None = None
    out_of_service: list[Number] = []
    droop_hz_per_pu: Annotated[float, between(1e-6, 1e6)] | None = None
    renewable_share: Annotated[float, between(0, 10)] = 0.0
    renewable_min_load_mw: Annotated[float, Meta(ge=0)] = 0.0
    limits: bool = True
    models: Literal["paper", "detailed"] = "paper"
    plugins: list[str] = []
    typical_stabiliser: Literal["accelerating_power", "speed"] = "accelerating_power"
    deadband_hz: Annotated[float, between(0, 10)] = 0.0
    valve_rate_pu_per_s: Annotated[float, between(1e-6, 1e6)] | None = None
    frequency_hz: Frequency | None = None
    field_limiters: bool = False
    limiter_delay_s: Period = 20.0
    tap_changers: bool = False
    tap_delay_s: Seconds = 30.0
    tap_step_s: Annotated[float, between(1, YEAR_S)] = 5.0
    shunt_delay_s: Annotated[float, between(1, YEAR_S)] = 10.0


class UnitControl(Section, frozen=True, kw_only=True):
    kind: str | None = None
    share: Annotated[float, between(0, 1e6)] | None = None


class AgcKeys(Section, frozen=True, kw_only=True):
    period_s: Period = 4.0
    restore_s: Period = 60.0
    areas: Literal["case", "one"] = "case"
    epsilon_hz: Annotated[float, between(1e-6, 10)] = 0.018
    law: str | None = None
    options: dict[str, Any] = {}


class TuningKeys(Section, frozen=True, kw_only=True):
    effort: Annotated[float, between(1e-4, 1e4)] = 1.0
    damping: Annotated[float, between(0, 0.5)] = 0.05
    inertia_error: Annotated[float, between(0, 0.9)] = 0.2
    delay_s: Annotated[float, between(0, 10)] | None = None


class Control(Section, frozen=True, kw_only=True):
    kind: str = "ndae"
    sample_s: Annotated[float, between(1e-6, 60)] = 0.01
    synthesis: Literal["lmi", "tuned"] = "lmi"
    tuning: TuningKeys = field(default_factory=TuningKeys)
    solver: str = "auto"
    gain: File | None = None
    voltage_control: bool = False
    options: dict[str, Any] = {}
    restore_s: Period = 30.0
    peers: Literal["grid", "ring", "all"] | list[tuple[Number, Number]] = "grid"
    peer_period_s: Period = 0.5
    agc: AgcKeys = field(default_factory=AgcKeys)
    generators: dict[int, UnitControl] = {}

    def of(self, generator: int) -> "Control":
        """As if all generators were controlled like this one."""
        own = self.generators.get(generator, UnitControl())
        return replace(self, kind=own.kind or self.kind, generators={})

    @property
    def kinds(self) -> dict[str, str]:
        """Each kind in the fleet, by its key. The properties below ask whether any is so."""
        own = {f"control.generators.{n}.kind": g.kind for n, g in self.generators.items() if g.kind}
        return {"control.kind": self.kind} | own

    def kind_at(self, generator: int) -> Kind:
        return kind_of(self.of(generator).kind)

    @property
    def fleet(self) -> list[Kind]:
        return [kind_of(name) for name in dict.fromkeys(self.kinds.values())]

    @property
    def centralized(self) -> bool:
        return kind_of(self.kind).is_centralized

    @property
    def sampled_link(self) -> str:
        """The link that carries commands at every sample."""
        return "operator" if self.centralized else "local"

    @property
    def custom(self) -> bool:
        return any(kind.is_custom for kind in self.fleet)

    @property
    def has_local_gain(self) -> bool:
        return any(kind.takes_papers_gain for kind in self.fleet)

    @property
    def uses_exciters(self) -> bool:
        return any(kind.runs_exciters for kind in self.fleet)

    @property
    def has_feedback(self) -> bool:
        return any(kind.has_feedback for kind in self.fleet)

    @property
    def follows_agc(self) -> bool:
        return any(kind.follows_agc for kind in self.fleet)

    @property
    def averages(self) -> bool:
        return any(kind.averages for kind in self.fleet)

    @property
    def restores_locally(self) -> bool:
        return any(kind.restores_locally for kind in self.fleet)


class CommitmentKeys(Section, frozen=True, kw_only=True):
    horizon_s: Annotated[float, between(3600, 14 * 86_400)] = 129_600.0
    reserve_mw: Annotated[float, between(0, 1e7)] | None = None
    min_inertia_mws: Annotated[float, between(0, 1e9)] = 0.0
    gap: Annotated[float, between(1e-6, 1)] = 0.01


class OperatorSettings(Section, frozen=True, kw_only=True):
    period_s: Period = 900.0
    dispatch: str = "pf"
    ramp_s: Seconds = 60.0
    correction: Fraction = 0.0
    lead_s: Seconds = 5.0
    telemetry_s: Period = 30.0
    resend_s: Period = 2.0
    reserve: Fraction = 0.0
    voltage_margin_pu: Annotated[float, between(0, 0.5)] = 0.0
    reactive_margin: Annotated[float, between(0, 0.5)] = 0.0
    options: dict[str, Any] = {}
    commitment: CommitmentKeys | None = None

    @property
    def needs_unit_data(self) -> bool:
        return self.dispatch == "economic" or self.commitment is not None

    @property
    def looks_ahead_s(self) -> float:
        """How far beyond the end of a run its forecasts are read."""
        if not self.needs_unit_data:
            return self.period_s
        planned_s = self.commitment.horizon_s + 3600 if self.commitment else 0.0
        return 2 * self.period_s + planned_s


Columns = str | Annotated[list[str], Meta(min_length=1)]


class Profile(Section, frozen=True, kw_only=True):
    file: File
    column: Columns | None = None
    buses: dict[int, Columns] = {}
    time: Columns | None = None
    stamps: Literal["start", "end"] | None = None
    where: dict[str, Any] = {}
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    timezone: str | None = None
    period_s: Period | None = None
    max_gap_s: Seconds | None = None


class Signal(Section, frozen=True, kw_only=True):
    actual: Profile | None = None
    forecast: Profile | None = None
    forecast_error: Fraction = 0.0
    forecast_error_time_s: Annotated[float, between(1, YEAR_S)] = 3600.0
    forecast_bias: Annotated[float, between(-1, 10)] = 0.0
    noise: Fraction = 0.0
    noise_time_s: Period = 10.0
    common_noise: Fraction = 0.0
    common_noise_time_s: Period = 300.0


class Load(Signal, frozen=True, kw_only=True):
    shape: Literal["flat", "daily", "case"] = "flat"
    impedance_share: Fraction = 0.0
    current_share: Fraction = 0.0
    damping: Annotated[float, between(0, 10)] = 0.0


class Renewables(Signal, frozen=True, kw_only=True):
    shape: Literal["flat", "solar", "wind", "solar_and_wind"] = "flat"


class Inverter(Signal, frozen=True, kw_only=True):
    """The keys of a Signal are for the power that the sun or the wind makes available."""

    source: Literal["battery", "solar", "wind"]
    bus: Number
    rating_mw: Annotated[float, between(1e-3, 1e6)]
    grid_forming: bool = False
    droop: Fraction = 0.05
    deadband_hz: Annotated[float, between(0, 10)] = 0.0
    inertia_s: Annotated[float, between(0.01, 100)] = 2.0
    energy_mwh: Annotated[float, between(1e-6, 1e9)] | None = None
    charge: Fraction = 0.5
    efficiency: Annotated[float, between(0.01, 1)] = 0.9
    headroom: Annotated[float, between(0, 0.99)] = 0.0
    shape: Literal["flat", "solar", "wind", "solar_and_wind"] | None = None

    @property
    def is_battery(self) -> bool:
        return self.source == "battery"

    @property
    def capacity_mwh(self) -> float:
        """A battery's. By default it lasts four hours."""
        return self.energy_mwh or 4 * self.rating_mw


class SensorOverride(Section, frozen=True, kw_only=True):
    """What differs in one generator's sensors."""

    angle_noise_rad: Noise | None = None
    frequency_noise_hz: Noise | None = None
    relative_noise: Fraction | None = None
    clock_offset_s: Offset | None = None
    clock_drift_ppm: Drift | None = None
    clock_spread_s: Noise | None = None


class Sensors(Section, frozen=True, kw_only=True):
    angle_noise_rad: Noise = 0.0
    frequency_noise_hz: Noise = 0.0
    relative_noise: Fraction = 0.0
    clock_offset_s: Offset = 0.0
    clock_drift_ppm: Drift = 0.0
    clock_spread_s: Noise = 0.0
    generators: dict[int, SensorOverride] = {}

    def of(self, generator: int) -> "Sensors":
        """One generator's sensors."""
        return replace(self, generators={}, **given(self.generators.get(generator)))


class Protection(Section, frozen=True, kw_only=True):
    shed: list[tuple[Frequency, Fraction]] = []
    shed_delay_s: Seconds = 0.2
    sync_angle_deg: Annotated[float, between(0, 180)] = 20.0
    sync_frequency_hz: Annotated[float, between(0, 100)] = 0.1
    sync_voltage_pu: Annotated[float, between(0, 0.5)] = 0.1


class Record(Section, frozen=True, kw_only=True):
    every_s: Period = 1.0
    checkpoint_wall_s: Seconds = 2.0
    report: bool = True
    close_ups: Annotated[int, between(0, 1000)] = 12
    close_up_s: Annotated[float, between(0.1, 600)] = 30.0


class Pmu(Section, frozen=True, kw_only=True):
    buses: Annotated[list[Number], Meta(min_length=1, max_length=1000)]
    port: Annotated[int, between(0, 65535)] = 4712
    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    rate: Annotated[int, between(1, 240)] = 30
    idcode: Annotated[int, between(1, 65534)] = 1


class Realtime(Section, frozen=True, kw_only=True):
    speed: Annotated[float, between(1e-3, 1e6)] = 1.0
    pmu: Pmu | None = None


class Helics(Section, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1)] = "gridloop"
    broker: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    period_s: Period = 0.1
    loads: dict[int, str] = {}
    load_unit: Literal["MVA", "kVA", "VA"] = "MVA"
    buses: list[Number] | None = None
    timeout_s: Annotated[float, between(1, 86_400)] = 60.0


class Scenario(Section, frozen=True, kw_only=True):
    """A checked scenario. Its attributes are the keys of the file; its paths are absolute."""

    duration_s: Period
    seed: Annotated[int, between(0, 2**63 - 1)] = 0
    start: datetime | None = None
    grid: Grid
    control: Control = field(default_factory=Control)
    operator: OperatorSettings = field(default_factory=OperatorSettings)
    load: Load = field(default_factory=Load)
    renewables: Renewables = field(default_factory=Renewables)
    inverters: list[Inverter] = []
    sensors: Sensors = field(default_factory=Sensors)
    links: Links = field(default_factory=Links)
    protection: Protection = field(default_factory=Protection)
    events: list[Event] = []
    record: Record = field(default_factory=Record)
    realtime: Realtime = field(default_factory=Realtime)
    helics: Helics | None = None
    origin: Origin = field(default_factory=Origin)  # not a key: where the keys came from
