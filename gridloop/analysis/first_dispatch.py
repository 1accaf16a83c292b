"""A dispatch that is made without an operator, from the scenario's inputs alone."""

from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.controllers import sharing
from gridloop.devices.device import Conditions, terminals
from gridloop.devices.standalone.former import REACTANCE
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.flow.sharing import Bounds
from gridloop.grid.network import Network
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario.classes import DISPATCHER_KEY
from gridloop.operator.dispatch import AskedOutputs, Policy
from gridloop.operator.firmness import Backbone
from gridloop.operator.knowledge import Assets, Knowledge, Moment, Situation, Standing
from gridloop.operator.offers import Supply
from gridloop.operator.own_dispatch import OperatorView, OwnDispatcher
from gridloop.operator.period import Dispatched, Period


def first_moment(inputs: Inputs) -> Moment:
    return Moment(0.0, *inputs.at_start, inputs.actual["available"].at(0))


def first_dispatch(
    inputs: Inputs,
    known: Knowledge,
    classes: dict[str, type],
    moment: Moment,
    before: Standing,
    start: Array,
) -> tuple[Dispatched, bytes]:
    """Solve it from the voltages `start`. The bytes are what a user's dispatcher then saves.

    Such a dispatcher has heard only of the case.
    """
    network, (time_s, load, renewables, _) = inputs.network, moment
    outputs, dispatcher = inputs.case_flow.power.real, None
    if DISPATCHER_KEY in classes:
        dispatcher = OwnDispatcher(classes[DISPATCHER_KEY], known.settings, network.base_mva, b"")

    def ask(network: Network) -> AskedOutputs | None:
        losses = float(outputs.sum() - network.buses.load.real.sum())
        view = OperatorView(time_s, network, load, renewables, outputs, losses)
        return dispatcher.ask(view) if dispatcher else None

    now = unheard(known, moment, before)
    dispatched = Period(known, now, before, start, ask if dispatcher else None).dispatched()
    return dispatched, dispatcher.save() if dispatcher else b""


def unheard(known: Knowledge, moment: Moment, before: Standing) -> Situation:
    """Give the situation of an operator who has heard of nothing that went against its plan."""
    count = len(before.wanted)
    charge = known.assets.first_charge if known.assets else np.zeros(count)
    if before.plan and moment.time_s:
        charge = before.plan.charge_at(moment.time_s)
    return Situation(
        **moment._asdict(),
        span_s=(moment.time_s, moment.time_s),
        closed=known.network.branches.closed,
        on=before.wanted,
        can_run=np.ones(count, bool),
        by_hand=np.zeros(count, np.int8),
        charge=charge,
    )


def knowledge_of(inputs: Inputs, policy: Policy) -> Knowledge:
    scheduled = inputs.actual["scheduled"]
    return Knowledge(
        settings=inputs.scenario.operator,
        policy=policy,
        network=inputs.network,
        load=inputs.forecast["load"],
        renewables=inputs.forecast["renewables"],
        supply=supply_of(inputs),
        scheduled=scheduled if scheduled.base.any() else None,
        assets=_assets(inputs),
    )


def _assets(inputs: Inputs) -> Assets | None:
    if inputs.unit_data is None:
        return None
    network, count = inputs.network, len(inputs.devices)
    pairs = zip(inputs.devices, terminals(network, inputs.case_flow), strict=True)
    restings = [device.at_rest(terminal, Conditions(limits=False)) for device, terminal in pairs]
    responses = np.array([resting.response for resting in restings])
    weights = agc_weights(inputs, responses)
    energy, efficiency, charge = np.zeros(count), np.ones(count), np.zeros(count)
    for i, inverter in inputs.inverters.items():
        if inverter.is_battery:
            energy[i] = 3600 * inverter.capacity_mwh / network.base_mva
            efficiency[i], charge[i] = np.sqrt(inverter.efficiency), inverter.charge
    load = network.buses.load.real.sum()
    lost = inputs.case_flow.power.real.sum() - load - network.buses.converters.real.sum()
    scheduled = inputs.forecast["scheduled"]
    is_steady = (scheduled.base == 0) & (inputs.forecast["available"].base == 0)
    return Assets(
        data=inputs.unit_data,
        inertia=np.array([resting.inertia for resting in restings]) * network.omega_0 / 2,
        regulate=is_steady & ((weights if weights.any() else responses) > 0),
        has_agc=bool(weights.any()),
        energy=energy,
        efficiency=efficiency,
        first_charge=charge,
        losses=float(np.clip(lost / load, 0, 0.1)) if load > 0 else 0.0,
        scheduled=scheduled,
        backbone=_backbone(inputs, np.array([resting.inertia > 0 for resting in restings])),
    )


def _backbone(inputs: Inputs, has_inertia: Array) -> Backbone:
    """A grid-forming inverter counts as the typical one."""
    load, base = inputs.scenario.load, inputs.network.base_mva
    pairs = zip(inputs.machines, inputs.devices, strict=True)
    admittances = [
        m.mva_base / base / np.array((m.xd_prime, m.xq) if d.is_machine else (REACTANCE,) * 2)
        for m, d in pairs
    ]
    direct, quadrature = np.transpose(admittances) * has_inertia
    return Backbone(direct, quadrature, 1 - load.impedance_share - load.current_share / 2)


def agc_weights(inputs: Inputs, responses: Array) -> Array:
    """A unit with a fixed schedule takes no part."""
    control, network = inputs.scenario.control, inputs.network
    following = [control.kind_at(n).follows_agc for n in network.generators.number.tolist()]
    is_free = inputs.forecast["scheduled"].base == 0
    return sharing.weights(control, (is_free & following).tolist(), network, responses)


def supply_of(inputs: Inputs) -> Supply | None:
    if not (inverters := inputs.inverters):
        return None
    headroom = np.zeros(len(inputs.devices))
    headroom[list(inverters)] = [each.headroom for each in inverters.values()]
    return Supply(inputs.forecast["available"], headroom)


def with_idle_units_loaded(inputs: Inputs, flow: Flow, on: Array) -> Flow:
    """Give each unit that is off an output at which it might run, so that it can be laid out."""
    g, case = inputs.network.generators, inputs.case_flow.power
    data = inputs.unit_data or g
    usual = np.clip(case.real, data.p_min, data.p_max) + 1j * case.imag
    return replace(flow, power=np.where(on, flow.power, usual))


def power_ranges(inputs: Inputs, start: Flow) -> Bounds:
    """Ask the devices what they can hold from this start."""
    pairs = zip(inputs.devices, terminals(inputs.network, start), strict=True)
    low, high = np.transpose([device.power_range(terminal) for device, terminal in pairs])
    return low, high
