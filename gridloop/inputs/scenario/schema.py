"""The scenario: every key, with its type, range and default."""

from datetime import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from gridloop.inputs.scenario.origin import Origin

YEAR_S = 366 * 86_400


def _between(low: float, high: float) -> Meta:
    return Meta(ge=low, le=high)


Seconds = Annotated[float, _between(0, YEAR_S)]
Period = Annotated[float, _between(1e-6, YEAR_S)]
Fraction = Annotated[float, _between(0, 1)]
Change = Annotated[float, _between(-1, 100)]
Frequency = Annotated[float, _between(1, 1000)]
Power = Annotated[float, _between(-1e7, 1e7)]
Number = Annotated[int, _between(0, 2**31 - 1)]
File = Annotated[str, Meta(min_length=1)]


class Section(Struct, frozen=True, kw_only=True):
    """A TOML table."""


class Grid(Section, frozen=True, kw_only=True):
    case: File
    machines: File | None = None
    droop_hz_per_pu: Annotated[float, _between(1e-6, 1e6)] | None = None
    renewable_share: Annotated[float, _between(0, 10)] = 0.0
    renewable_min_load_mw: Annotated[float, Meta(ge=0)] = 0.0
    limits: bool = True
    models: Literal["paper", "detailed"] = "paper"
    deadband_hz: Annotated[float, _between(0, 10)] = 0.0
    valve_rate_pu_per_s: Annotated[float, _between(1e-6, 1e6)] | None = None
    frequency_hz: Frequency | None = None


class Control(Section, frozen=True, kw_only=True):
    kind: str = "ndae"
    sample_s: Annotated[float, _between(1e-6, 60)] = 0.01
    solver: str = "auto"
    gain: File | None = None
    voltage_control: bool = False
    options: dict[str, Any] = {}

    @property
    def centralized(self) -> bool:
        return self.kind in ("lqr", "agc")

    @property
    def custom(self) -> bool:
        return ":" in self.kind

    @property
    def has_local_gain(self) -> bool:
        return self.kind == "ndae" or self.custom

    @property
    def uses_exciters(self) -> bool:
        """Whether each unit's own exciter runs. The other kinds command the field directly."""
        return self.kind == "conventional"

    @property
    def has_feedback(self) -> bool:
        return self.has_local_gain or self.centralized


class OperatorSettings(Section, frozen=True, kw_only=True):
    period_s: Period = 900.0
    dispatch: Literal["pf", "slack", "opf"] = "pf"
    ramp_s: Seconds = 60.0
    correction: Fraction = 0.0
    lead_s: Seconds = 5.0
    telemetry_s: Period = 30.0
    resend_s: Period = 2.0
    reserve: Fraction = 0.0
    voltage_margin_pu: Annotated[float, _between(0, 0.5)] = 0.0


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
    forecast_error_time_s: Annotated[float, _between(1, YEAR_S)] = 3600.0
    forecast_bias: Annotated[float, _between(-1, 10)] = 0.0
    noise: Fraction = 0.0
    noise_time_s: Period = 10.0


class Load(Signal, frozen=True, kw_only=True):
    shape: Literal["flat", "daily"] = "flat"
    impedance_share: Fraction = 0.0
    current_share: Fraction = 0.0
    damping: Annotated[float, _between(0, 10)] = 0.0


class Renewables(Signal, frozen=True, kw_only=True):
    shape: Literal["flat", "solar", "wind"] = "flat"


class LinkOverride(Section, frozen=True, kw_only=True):
    """What differs on one generator's link."""

    delay_s: Seconds | None = None
    jitter_s: Seconds | None = None
    loss: Fraction | None = None
    outages: list[tuple[Seconds, Seconds]] | None = None


class Link(Section, frozen=True, kw_only=True):
    delay_s: Seconds = 0.0
    jitter_s: Seconds = 0.0
    loss: Fraction = 0.0
    outages: list[tuple[Seconds, Seconds]] = []
    generators: dict[int, LinkOverride] = {}

    def of(self, generator: int) -> "Link":
        """One generator's link."""
        own = self.generators.get(generator, LinkOverride())
        values = {key: getattr(own, key) for key in own.__struct_fields__}
        return Link(**{k: getattr(self, k) if v is None else v for k, v in values.items()})


class Links(Section, frozen=True, kw_only=True):
    operator: Link = field(default_factory=Link)
    local: Link = field(default_factory=Link)


class Protection(Section, frozen=True, kw_only=True):
    shed: list[tuple[Frequency, Fraction]] = []
    shed_delay_s: Seconds = 0.2


class Timed(Section, frozen=True, kw_only=True, tag_field="kind"):
    at_s: Seconds


class Step(Timed, frozen=True, kw_only=True, tag="step"):
    load: Change = 0.0
    renewables: Change = 0.0
    load_mw: Power | None = None
    load_mvar: Power | None = None
    buses: Annotated[list[Number], Meta(min_length=1)] | None = None

    @property
    def is_absolute(self) -> bool:
        return self.load_mw is not None or self.load_mvar is not None


class Switching(Timed, frozen=True, kw_only=True):
    from_bus: Number
    to_bus: Number
    circuit: Annotated[int, Meta(ge=1)] | None = None


class TripBranch(Switching, frozen=True, kw_only=True, tag="trip_branch"):
    pass


class CloseBranch(Switching, frozen=True, kw_only=True, tag="close_branch"):
    pass


class AtGenerator(Timed, frozen=True, kw_only=True):
    generator: Number


class TripGenerator(AtGenerator, frozen=True, kw_only=True, tag="trip_generator"):
    pass


class StepVoltageReference(AtGenerator, frozen=True, kw_only=True, tag="step_voltage_reference"):
    change_pu: Annotated[float, _between(-1, 1)]


class StepSetPoint(AtGenerator, frozen=True, kw_only=True, tag="step_set_point"):
    change_mw: Power


class Fault(Timed, frozen=True, kw_only=True, tag="fault"):
    bus: Number
    duration_s: Period
    reactance_pu: Annotated[float, _between(0, 1e6)] = 0.0


Event = (
    Step | TripBranch | CloseBranch | TripGenerator | Fault | StepVoltageReference | StepSetPoint
)


class Record(Section, frozen=True, kw_only=True):
    every_s: Period = 1.0
    checkpoint_wall_s: Seconds = 2.0
    report: bool = True


class Realtime(Section, frozen=True, kw_only=True):
    speed: Annotated[float, _between(1e-3, 1e6)] = 1.0


class Scenario(Section, frozen=True, kw_only=True):
    """A checked scenario. Its attributes are the keys of the file; its paths are absolute."""

    duration_s: Period
    seed: Annotated[int, _between(0, 2**63 - 1)] = 0
    start: datetime | None = None
    grid: Grid
    control: Control = field(default_factory=Control)
    operator: OperatorSettings = field(default_factory=OperatorSettings)
    load: Load = field(default_factory=Load)
    renewables: Renewables = field(default_factory=Renewables)
    links: Links = field(default_factory=Links)
    protection: Protection = field(default_factory=Protection)
    events: list[Event] = []
    record: Record = field(default_factory=Record)
    realtime: Realtime = field(default_factory=Realtime)
    origin: Origin = field(default_factory=Origin)  # not a key: where the keys came from
