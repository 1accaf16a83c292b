"""All that is computed once, before t = 0: the first dispatch, the limits and the gains."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridloop.arrays import Array, Records
from gridloop.controllers import baselines
from gridloop.controllers.ramps import at_targets
from gridloop.controllers.station import Gain, Settings, law_class
from gridloop.errors import InputError
from gridloop.grid import machines
from gridloop.grid.equilibrium import at_rest
from gridloop.grid.linear import Linear, linearise
from gridloop.grid.powerflow import Flow
from gridloop.inputs.solvers import choose_solver
from gridloop.inputs.study import Study
from gridloop.operator.dispatch import Events, Policy, dispatch
from gridloop.operator.operator import Brief

if TYPE_CHECKING:
    from gridloop.controllers.synthesis import Certificate


@dataclass(frozen=True)
class Setup:
    """`rest` holds the first set points. The costly parts are computed when first asked for."""

    study: Study
    policy: Policy
    first: Flow
    first_events: Events
    unlimited: Records
    rest: Array
    law: type

    @cached_property
    def machines(self) -> Records:
        study = self.study
        if not study.scenario.grid.limits:
            return self.unlimited
        return machines.with_limits(self.unlimited, study.machines, study.network, self.rest)

    @cached_property
    def linear(self) -> Linear:
        load, renewables = self.study.at_start
        network, voltage = self.study.network, self.first.voltage
        return linearise(network, self.unlimited, voltage, self.rest, load, load - renewables)

    @cached_property
    def gains(self) -> Array:
        """The local gains, which are zero for `droop` and the centralized controllers."""
        study = self.study
        if not has_local_gain(study):
            return np.zeros((len(self.rest), 4))
        if study.given_gains is not None:
            return study.given_gains
        return np.array([certificate.gain for certificate in self.certificates])

    @cached_property
    def certificates(self) -> "list[Certificate]":
        from gridloop.controllers.synthesis import synthesise  # cvxpy is slow to import

        study = self.study
        return synthesise(
            study.machines, study.network, choose_solver(study.scenario.control.solver)
        )

    @cached_property
    def brief(self) -> Brief:
        study, control = self.study, self.study.scenario.control
        gain = baselines.lqr_gain(self.linear) if control.centralized else np.zeros((0, 0))
        ramps = at_targets(self.rest, study.scenario.operator.ramp_s)
        load, renewables = (power.real.sum() for power in study.at_start)
        return Brief(
            settings=study.scenario.operator,
            policy=self.policy,
            network=study.network,
            machines=self.unlimited,
            load=study.forecast["load"],
            renewables=study.forecast["renewables"],
            first=self.first,
            first_losses=float(self.first.power.real.sum() - load + renewables),
            central=baselines.central(control.kind, gain, self.unlimited, ramps, control.sample_s),
        )

    def settings(self, i: int) -> Settings:
        control, number = self.study.scenario.control, int(self.study.network.generators.number[i])
        return Settings(number, control.sample_s, Gain(*self.gains[i].tolist()), control.options)


def has_local_gain(study: Study) -> bool:
    return study.scenario.control.kind == "ndae" or study.scenario.control.custom


def prepare(study: Study) -> Setup:
    scenario, network = study.scenario, study.network
    control, origin, problems = scenario.control, scenario.origin, []
    try:
        law = law_class(control.kind, origin.folder)
    except InputError as error:
        problems.append(origin.problem("control.kind", str(error)))

    policy = Policy(scenario.operator.dispatch, scenario.grid.limits, study.case_flow.power.real)
    load, renewables = study.at_start
    first, events = dispatch(network, policy, load - renewables, study.case_flow.voltage)
    if first is None:
        net_mw = (load - renewables).real.sum() * network.base_mva
        cause = f"there is no first dispatch: no power flow serves the net load of {net_mw:.0f} MW"
        problems.append(origin.problem("grid.case", f"{cause} ({events[-1][1].split(';')[0]})"))
    if problems or first is None:
        raise InputError(*problems)
    unlimited = machines.constants(study.machines, network.base_mva, network.omega_0)
    rest = at_rest(unlimited, first.voltage[network.generators.bus], first.power)
    return Setup(study, policy, first, events, unlimited, rest, law)
