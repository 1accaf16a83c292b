"""A dispatch that is made without an operator, from the scenario's inputs alone."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.devices.device import terminals
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.flow.sharing import Bounds
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario.classes import DISPATCHER_KEY
from gridloop.operator.dispatch import Events, Policy, dispatch
from gridloop.operator.offers import Supply, with_offers
from gridloop.operator.own_dispatch import OperatorView, OwnDispatcher


class Moment(NamedTuple):
    """The load and the renewables at each bus, and the sun or wind at each generator."""

    time_s: float
    load: Array
    renewables: Array
    available: Array


def first_dispatch(
    inputs: Inputs, policy: Policy, classes: dict[str, type], moment: Moment, start: Array
) -> tuple[Flow | None, Events, bytes]:
    """Solve it from the voltages `start`. The bytes are what a user's dispatcher then saves.

    Such a dispatcher has heard only of the case.
    """
    network, (time_s, load, renewables, available) = inputs.network, moment
    policy = with_offers(policy, network, supply_of(inputs), available, load - renewables)
    asked, saved = None, b""
    if DISPATCHER_KEY in classes:
        keys, outputs = inputs.scenario.operator, inputs.case_flow.power.real
        losses = float(outputs.sum() - network.buses.load.real.sum())
        dispatcher = OwnDispatcher(classes[DISPATCHER_KEY], keys, network.base_mva, b"")
        view = OperatorView(time_s, policy.limited(network), load, renewables, outputs, losses)
        asked = dispatcher.ask(view)
        saved = dispatcher.save()
    return *dispatch(network, policy, load - renewables, start, asked), saved


def supply_of(inputs: Inputs) -> Supply | None:
    if not (inverters := inputs.inverters):
        return None
    headroom = np.zeros(len(inputs.devices))
    headroom[list(inverters)] = [each.headroom for each in inverters.values()]
    return Supply(inputs.forecast["available"], headroom)


def power_ranges(inputs: Inputs, start: Flow) -> Bounds:
    """Ask the devices what they can hold from this start."""
    pairs = zip(inputs.devices, terminals(inputs.network, start), strict=True)
    low, high = np.transpose([device.power_range(terminal) for device, terminal in pairs])
    return low, high
