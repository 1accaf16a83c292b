"""The keys of the scenario's operator: its dispatch and its unit commitment."""

from typing import Annotated, Any

from gridloop.inputs.scenario.values import (
    Fraction,
    Period,
    Seconds,
    Section,
    between,
)


class CommitmentKeys(Section, frozen=True, kw_only=True):
    horizon_s: Annotated[float, between(3600, 14 * 86_400)] = 129_600.0
    """How far a plan looks ahead, which is from one hour to 14 days."""
    reserve_mw: Annotated[float, between(0, 1e7)] | None = None
    """The spinning reserve. By default it covers the loss of any one machine."""
    min_inertia_mws: Annotated[float, between(0, 1e9)] = 0.0
    """The minimum inertia, which is the sum of H times the rating over the machines and
    grid-forming inverters in service.
    """
    gap: Annotated[float, between(1e-6, 1)] = 0.01
    """The optimality gap, which is the share by which a plan may cost more than the best one."""


class OperatorSettings(Section, frozen=True, kw_only=True):
    period_s: Period = 900.0
    """The time between dispatches, which the paper calls T."""
    dispatch: str = "pf"
    """The method of dispatch. `"pf"` is a power flow in which the generators share the imbalance,
    and `"slack"` one in which the slack generator takes it. `"opf"` is an optimal power flow
    (OPF). `"economic"` finds [the least cost within ramp rates and branch
    limits](commitment.md#the-economic-dispatch). `"module:Class"` names [a dispatcher of your
    own](extending.md#a-dispatcher), which is imported and run.
    """
    ramp_s: Seconds = 60.0
    """The time over which a controller moves to a new set point. With 0 the set point jumps, as in
    the paper. Under `"economic"` the default is `period_s`.
    """
    correction: Fraction = 0.0
    """The share of the last forecast error, as telemetry showed it, that is added to the load
    forecast. Outputs that were measured within 5 s of a fault's start or end are ignored. Under
    `"economic"` the default is 1.
    """
    lead_s: Seconds = 5.0
    """A dispatch is solved from what the operator knows this long before it is sent. At most half
    of `period_s` is used.
    """
    telemetry_s: Period = 30.0
    """The time between a generator's reports to the operator. At most a quarter of `period_s` is
    used.
    """
    resend_s: Period = 2.0
    """A set point is sent again at this interval until it is acknowledged."""
    reserve: Fraction = 0.0
    """The share of each unit's range, Pmax - Pmin, that is kept free below Pmax, as far as the load
    and the network allow. A governor's own limits narrow that range.
    """
    voltage_margin_pu: Annotated[float, between(0, 0.5)] = 0.0
    """The OPF stays this far inside each bus's voltage limits."""
    reactive_margin: Annotated[float, between(0, 0.5)] = 0.0
    """The share of each unit's reactive range, Qmax - Qmin, that the OPF keeps free at each end."""
    options: dict[str, Any] = {}
    """A table that is handed to your own dispatcher."""
    commitment: CommitmentKeys | None = None
    """It switches on [unit commitment](#operatorcommitment), and holds its settings."""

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
