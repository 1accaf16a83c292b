"""The gains that are made for the paper's unit, completed for a fleet with other devices."""

from collections.abc import Callable, Sequence

import numpy as np

from gridloop.analysis.linear import SparsePlant, linearise
from gridloop.base.arrays import Array, Records, as_array, from_rows, records
from gridloop.base.quantities import LocalGain
from gridloop.controllers import baselines
from gridloop.controllers.voltage import with_voltage_control
from gridloop.devices.constants import Constants
from gridloop.devices.device import Device
from gridloop.devices.standalone.injection import held_at_its_power
from gridloop.devices.standalone.paper import papers_unit
from gridloop.inputs.reading import Inputs


def papers_gains(
    inputs: Inputs, synthesised: list[LocalGain], unlimited: Records[Constants], responses: Array
) -> Records[LocalGain]:
    """A device that is no machine gets the term of `angle`, unless a table gives its gains."""
    control = inputs.scenario.control
    if inputs.given_gains is not None:
        gains = inputs.given_gains.copy()
        is_open = np.isnan(gains.k_delta)
    else:
        gains = from_rows(LocalGain, synthesised)
        if control.voltage_control:
            gains = with_voltage_control(gains, unlimited, inputs.network.omega_0)
        is_open = np.array([not device.is_machine for device in inputs.devices])
    by_angle = records(LocalGain, len(gains), k_delta=0.0 - responses / control.restore_s)
    as_array(gains)[is_open] = as_array(by_angle)[is_open]
    return gains


def lqr_gain(
    inputs: Inputs,
    unlimited: Records[Constants],
    plant_with: Callable[[Sequence[Device]], SparsePlant],
) -> Array:
    """Design it for the machines, each as the paper's unit. Others count as fixed powers."""
    count = len(inputs.devices)
    takes_part = np.array([device.is_machine for device in inputs.devices])
    takes_part |= inputs.edition < 3  # which took an inverter for a machine here
    devices = [
        papers_unit(Constants(*row)) if is_machine else held_at_its_power(device)
        for row, device, is_machine in zip(
            unlimited.tolist(), inputs.devices, takes_part, strict=True
        )
    ]
    plant = linearise(plant_with(devices))
    states, commands = np.tile(takes_part, 4), np.tile(takes_part, 2)
    gain, size = np.zeros((2 * count, 4 * count)), states.sum()
    if size:  # the machines' states come first
        a, b = plant.a[:size, :size], plant.b[:size, commands]
        gain[np.ix_(commands, states)] = baselines.lqr_gain(a, b, inputs.network.base_mva)
    return gain
