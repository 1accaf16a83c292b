"""All that is computed once, before t = 0: the first dispatch, the limits and the gains."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from msgspec import structs

from gridloop.analysis import gain_tables
from gridloop.analysis.device_slopes import device_slopes, jacobians, moving
from gridloop.analysis.first_dispatch import (
    agc_weights,
    first_dispatch,
    first_moment,
    knowledge_of,
    power_ranges,
    with_idle_units_loaded,
)
from gridloop.analysis.linear import OperatingPoint, SparsePlant, with_network
from gridloop.analysis.plugin_checks import check_plugins
from gridloop.base.arrays import Array, Records, as_array, records
from gridloop.base.quantities import LocalGain, SetPoint
from gridloop.base.user_code import talks
from gridloop.controllers import baselines, sharing
from gridloop.controllers.central import Central
from gridloop.controllers.local import Configuration
from gridloop.controllers.peers import peers_of
from gridloop.controllers.ramps import at_targets
from gridloop.controllers.sharing import AgcDesign
from gridloop.devices.blocks import FREE
from gridloop.devices.constants import Constants, constants
from gridloop.devices.device import Conditions, Device, set_points, terminals
from gridloop.devices.fleet import Layout
from gridloop.devices.model import Impossible
from gridloop.devices.standalone.paper import least_reactive_power
from gridloop.errors import InputError
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.flow.sharing import Bounds
from gridloop.grid.loads import LoadModel
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.solvers import choose_solver
from gridloop.laws.kinds import Kind
from gridloop.operator.dispatch import Events, Policy
from gridloop.operator.knowledge import Knowledge, Moment, Standing
from gridloop.operator.model import OperatorModel
from gridloop.operator.offers import uncurtailed

if TYPE_CHECKING:
    from gridloop.controllers.synthesis import Certificate


@dataclass(frozen=True)
class Initialisation:
    """The first dispatch, and what follows from it. The costly parts are computed on first use.

    `unlimited` holds each unit as the paper's, for which gains are made. `classes` holds a user's
    own, by their keys, and `dispatcher_saved` is what such a dispatcher saved after the first
    dispatch.
    """

    inputs: Inputs
    knowledge: Knowledge
    standing: Standing
    first: Flow
    first_events: Events
    unlimited: Records[Constants]
    classes: dict[str, type]
    dispatcher_saved: bytes

    @property
    def policy(self) -> Policy:
        return self.knowledge.policy

    @cached_property
    def custom(self) -> dict[str, type]:
        """A user's own controllers, by their kind."""
        named = classes.of_controllers(self.inputs.scenario)
        return {kind: self.classes[key] for key, kind in named.items()}

    @cached_property
    def kinds(self) -> list[Kind]:
        """Each generator's kind of control."""
        numbers = self.inputs.network.generators.number.tolist()
        return [self.inputs.scenario.control.kind_at(number) for number in numbers]

    @cached_property
    def peers(self) -> list[tuple[int, ...]]:
        """The numbers of each generator's peers."""
        talking = [kind.averages or talks(self.custom.get(kind.name)) for kind in self.kinds]
        return peers_of(self.inputs.scenario.control, self.inputs.network, talking)

    @property
    def unanalysable(self) -> list[str]:
        """The kinds whose laws the linear analysis does not know."""
        return [
            kind.name for kind in self.inputs.scenario.control.fleet if not kind.can_be_analysed
        ]

    @cached_property
    def start(self) -> OperatingPoint:
        return self._operating_point(self.first, self.on, first_moment(self.inputs))

    @property
    def on(self) -> Array:
        """Whether each generator is in service at the start."""
        return self.inputs.network.generators.on

    @property
    def rest(self) -> Records[SetPoint]:
        """The first set points."""
        return self.start.rest

    def dispatch_of(self, moment: Moment) -> OperatingPoint | None:
        """Dispatch a later moment as if it were the first, with the units planned for it."""
        plan, on = self.standing.plan, self.on
        before = Standing.at_first(np.ones_like(on) if plan else on, moment.time_s, plan)
        known, start = self.knowledge, self.first.voltage
        (flow, network, *_), _ = first_dispatch(
            self.inputs, known, self.classes, moment, before, start
        )
        return self._operating_point(flow, network.generators.on, moment) if flow else None

    def _operating_point(self, flow: Flow, on: Array, moment: Moment) -> OperatingPoint:
        rest = set_points(self.inputs.devices, self.inputs.network, flow)
        return OperatingPoint(flow, moment.load, moment.renewables, rest, on)

    @cached_property
    def layout(self) -> Layout:
        """The devices at rest on the first dispatch, with their limits."""
        return self._laid_out(self.inputs.devices, self.start, limits=True)

    def conditions(self, i: int, limits: bool = True) -> Conditions:
        grid, network = self.inputs.scenario.grid, self.inputs.network
        valve = grid.deadband_hz / network.frequency_hz, grid.valve_rate_pu_per_s or FREE
        return Conditions(self.kinds[i].runs_exciters, *valve, limits)

    def _laid_out(self, devices: Sequence[Device], point: OperatingPoint, limits: bool) -> Layout:
        network = self.inputs.network
        ends = terminals(network, with_idle_units_loaded(self.inputs, point.flow, point.on))
        restings = [d.at_rest(ends[i], self.conditions(i, limits)) for i, d in enumerate(devices)]
        return Layout([device.rating for device in devices], restings, network.omega_0)

    @cached_property
    def inertia(self) -> Array:
        """Each device's M."""
        return np.array([resting.inertia for resting in self.layout.restings])

    @cached_property
    def responses(self) -> Array:
        """Each device's 1 / R, in per unit of power for each rad/s."""
        return np.array([resting.response for resting in self.layout.restings])

    @cached_property
    def power_ranges(self) -> Bounds:
        """The least and the most that each device can give for good."""
        return power_ranges(self.inputs, with_idle_units_loaded(self.inputs, self.first, self.on))

    @property
    def uncurtailed(self) -> Array:
        """Whether each generator is a solar or wind plant that starts uncurtailed."""
        return uncurtailed(self.knowledge.supply, first_moment(self.inputs).available, self.first)

    @cached_property
    def state_count(self) -> int:
        """How many states the linear plant has."""
        return sum(int(moving(jacobian).sum()) for jacobian in compress(self.jacobians, self.on))

    @property
    def load_model(self) -> LoadModel:
        load, omega_0 = self.inputs.scenario.load, self.inputs.network.omega_0
        return LoadModel(load.impedance_share, load.current_share, load.damping / omega_0)

    @cached_property
    def jacobians(self) -> list[Array]:
        """Each device's own, at the first dispatch."""
        layout = self._laid_out(self.inputs.devices, self.start, limits=False)
        return jacobians(layout, self.first.voltage[self.inputs.network.generators.bus])

    @cached_property
    def biases(self) -> Array:
        """Each area's natural response to the frequency, at the first dispatch."""
        load, _ = self.inputs.at_start
        damping = np.array([resting.damping for resting in self.layout.restings])
        of_loads = self.load_model.damping * load.real
        return sharing.biases(self.inputs.network, self.on * (self.responses + damping), of_loads)

    @property
    def with_limiters(self) -> Array:
        """The places of the generators that have excitation limiters."""
        inputs = self.inputs
        has_field = np.array([device.has_field_winding for device in inputs.devices])
        return np.flatnonzero(has_field & inputs.scenario.grid.field_limiters)

    @cached_property
    def agc(self) -> AgcDesign | None:
        """The design of the AGC, or None if no unit can follow one."""
        control, network = self.inputs.scenario.control, self.inputs.network
        weight = agc_weights(self.inputs, self.responses)
        if not weight.any():
            return None
        p_min, p_max = self.policy.bounds(network.generators)
        if data := self.inputs.unit_data:
            p_min = np.clip(data.p_min, p_min, p_max)
        stator_loss = self.rest.torque - self.first.power.real  # as a set point is the turbine's
        timing = control.agc.period_s, control.agc.restore_s
        supply = self.knowledge.supply
        most = (supply.forecast.base > 0) / (1 - supply.headroom) if supply else None
        low, high = p_min + stator_loss, p_max + stator_loss
        return AgcDesign(*timing, self.biases, weight, low, high, most, self.responses)

    def sparse_plant(self, point: OperatingPoint, devices: Sequence[Device] = ()) -> SparsePlant:
        """Linearise the plant, or that which has these `devices`, all on, in place of its own."""
        network, is_as_at_start = self.inputs.network, point is self.start and not devices
        on, devices = point.on | bool(devices), devices or self.inputs.devices
        layout = self._laid_out(devices, point, limits=False)
        voltage = point.flow.voltage[network.generators.bus]
        blocks = self.jacobians if is_as_at_start else jacobians(layout, voltage)
        units = device_slopes(devices, layout, blocks, on)
        return with_network(network, units, self.load_model, point)

    @cached_property
    def gains(self) -> Records[LocalGain]:
        """The local gains, which are zero for a unit whose kind has none."""
        gains = records(LocalGain, len(self.kinds))
        for kind in {kind.name: kind for kind in self.kinds}.values():
            if (table := kind.gains(self)) is not None:
                chosen = self._under(kind)
                as_array(gains)[chosen] = as_array(table)[chosen]
        return gains

    def _under(self, kind: Kind) -> list[bool]:
        return [other.name == kind.name for other in self.kinds]

    def restoring_gains(self, kind: Kind) -> Records[LocalGain]:
        control, network = self.inputs.scenario.control, self.inputs.network
        k_delta = sharing.angle_gains(control, self._under(kind), network, self.responses)
        return records(LocalGain, len(k_delta), k_delta=k_delta)

    @cached_property
    def papers_gains(self) -> Records[LocalGain]:
        is_given = self.inputs.given_gains is not None
        synthesised = [] if is_given else [certificate.gain for certificate in self.certificates]
        return gain_tables.papers_gains(self.inputs, synthesised, self.unlimited, self.responses)

    @cached_property
    def certificates(self) -> "list[Certificate]":
        from gridloop.controllers.synthesis import synthesise  # cvxpy is slow to import

        inputs = self.inputs
        return synthesise(
            inputs.machines, inputs.network, choose_solver(inputs.scenario.control.solver)
        )

    @cached_property
    def operator_model(self) -> OperatorModel:
        inputs, control = self.inputs, self.inputs.scenario.control
        gain = np.zeros((0, 0))
        if control.centralized:
            plant_with = partial(self.sparse_plant, self.start)
            gain = gain_tables.lqr_gain(inputs, self.unlimited, plant_with)
        load, renewables = (power.real.sum() for power in inputs.at_start)
        return OperatorModel(
            **vars(self.knowledge),
            devices=[device.bare for device in inputs.devices],
            first=self.first,
            first_losses=float(self.first.power.real.sum() - load + renewables),
            first_moment=first_moment(inputs),
            first_standing=self.standing,
            central=baselines.design(self.kinds[0], gain, self.unlimited, control.sample_s),
            agc=self.agc,
            agc_keys=control.agc,
            dispatcher_saved=self.dispatcher_saved,
            plugins=inputs.scenario.grid.plugins,
        )

    @cached_property
    def central(self) -> Central:
        """The centralized law at rest, which the kernel is given even where it does not run it."""
        ramps = at_targets(self.rest, self.inputs.scenario.operator.ramp_s)
        return self.operator_model.central.at_rest(ramps)

    def with_scenario(self, scenario: Scenario, gains: Records[LocalGain]) -> "Initialisation":
        """The same start, under other loads, links or gains, none of which moves it."""
        return replace(self, inputs=replace(self.inputs, scenario=scenario, given_gains=gains))

    def with_seed(self, seed: int) -> "Initialisation":
        """The same start, profiles and forecasts, with other noise, losses and sensors' errors."""
        other, scenario = copy(self), structs.replace(self.inputs.scenario, seed=seed)
        vars(other)["inputs"] = replace(self.inputs, scenario=scenario)  # it keeps what is cached
        return other

    def configuration(self, i: int) -> Configuration:
        control, kind = self.inputs.scenario.control, self.kinds[i]
        number, gain = int(self.inputs.network.generators.number[i]), self.gains.tolist()[i]
        custom = self.custom.get(kind.name)
        law = LocalGain(*gain), kind.law, custom, control.options
        talk = kind.averages, self.peers[i], control.peer_period_s
        return Configuration(number, control.sample_s, *law, *talk)


def initialise(inputs: Inputs) -> Initialisation:
    scenario, network = inputs.scenario, inputs.network
    operator, origin = scenario.operator, scenario.origin
    problems: list[str] = []
    users_classes: dict[str, type] = {}
    try:
        users_classes = classes.load(classes.named(scenario), origin)
    except InputError as error:
        problems += error.problems

    unlimited = constants(inputs.machines, network.base_mva, network.omega_0)
    policy = Policy(
        method=operator.dispatch,
        limits=scenario.grid.limits,
        case_p=inputs.case_flow.power.real,
        reserve=operator.reserve,
        voltage_margin=operator.voltage_margin_pu,
        reactive_margin=operator.reactive_margin,
        q_floor=least_reactive_power(unlimited, network.generators.v_set),
    )
    with _blaming_records(inputs):
        if inputs.edition >= 3:  # the first dispatch of an earlier one knew nothing of governors
            policy = replace(policy, turbines=power_ranges(inputs, inputs.case_flow))
        known = knowledge_of(inputs, policy)
    on = ~np.isin(network.generators.number, scenario.grid.out_of_service)
    moment, before = first_moment(inputs), Standing.at_first(on, 0.0, inputs.understood.first_plan)
    dispatched, saved = first_dispatch(
        inputs, known, users_classes, moment, before, inputs.case_flow.voltage
    )
    first, _, standing, events, _ = dispatched
    if first is None:
        net_mw = (moment.load - moment.renewables).real.sum() * network.base_mva
        cause = f"there is no first dispatch: no power flow serves the net load of {net_mw:.0f} MW"
        problems.append(origin.problem("grid.case", f"{cause} ({events[-1][1].split(';')[0]})"))
    if problems or first is None:
        raise InputError(*problems)
    network = network.switched(network.branches.closed, standing.running)
    understood = replace(inputs.understood, first_plan=standing.plan)
    inputs = replace(inputs, network=network, understood=understood)
    loaded = with_idle_units_loaded(inputs, first, standing.running)
    with _blaming_records(inputs):
        policy = replace(policy, turbines=power_ranges(inputs, loaded))
        known = replace(known, policy=policy, network=network)
        initial = Initialisation(
            inputs, known, standing, first, events, unlimited, users_classes, saved
        )
        if initial.inertia.any() and not initial.inertia @ initial.on:
            cause = "leaves no machine and no grid-forming inverter to set the grid's speed"
            raise InputError(origin.problem("grid.out_of_service", cause))
        if not initial.inertia.any():
            cause = (
                "every unit is an inverter, and the grid needs a machine or a grid-forming "
                "inverter to set its speed"
            )
            raise InputError(origin.problem("grid.machines", cause))
    check_plugins(inputs, initial.layout, loaded)
    return initial


@contextmanager
def _blaming_records(inputs: Inputs) -> Iterator[None]:
    try:
        yield
    except Impossible as error:
        cause = f"{error.part.place or error.part.label}: {error.cause}"
        raise InputError(inputs.scenario.origin.problem("grid.machines", cause)) from None
