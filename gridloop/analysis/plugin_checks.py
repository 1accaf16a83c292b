"""What a user's own models must do before anything rests on them: compile, and start at rest."""

import re

import numpy as np

from gridloop.analysis.device_slopes import on_stiff_buses, respond
from gridloop.base.arrays import Array
from gridloop.devices.blocks import FREE
from gridloop.devices.calls import INJECT, Fleet
from gridloop.devices.fleet import Layout, run
from gridloop.devices.group import CannotCompile
from gridloop.devices.model import Model
from gridloop.errors import InputError, RunError
from gridloop.grid.flow.powerflow import Flow
from gridloop.inputs.reading import Inputs

AT_REST = 1e-6
UNMARKED = "; a function that a model calls needs @equation"


def check_plugins(inputs: Inputs, layout: Layout, flow: Flow) -> None:
    """Raise InputError for the first thing that is wrong with a plug-in's model."""
    if not any(model.plugin for model in layout.members):
        return
    grid, network = inputs.scenario.grid, inputs.network

    def refusal(model: Model, cause: str) -> InputError:
        key = f"grid.plugins.{grid.plugins.index(model.plugin)}"
        return InputError(inputs.scenario.origin.problem(key, f"{model.plugin}: {cause}"))

    try:
        fleet = on_stiff_buses(layout)
    except CannotCompile as error:
        if not error.model.plugin:
            raise
        raise refusal(error.model, _in_words(error)) from error
    voltage = flow.voltage[network.generators.bus]
    power = voltage * respond(fleet, voltage).conj()
    for i, resting in enumerate(layout.restings):
        whose, first = f"generator {network.generators.number[i]}", layout.first[i]
        rates = fleet.rate[first : first + layout.counts[i]]
        names = [name for slot in resting.slots for name in slot.names]
        moves = np.flatnonzero(~(abs(rates) < AT_REST))
        for model in (slot.model for slot in resting.slots if slot.model.plugin):
            if len(moves):
                state = f"{whose}'s {names[moves[-1]]} changes by {rates[moves[-1]]:.3g} per second"
                raise refusal(model, f"rest() and rates() disagree: at the start, {state}")
            if not abs(power[i] - flow.power[i]) < AT_REST:
                given, asked = (network.base_mva * s for s in (power[i], flow.power[i]))
                cause = f"{whose} gives {_powers(given)} at the start, and not {_powers(asked)}"
                raise refusal(model, f"rest() and current() disagree: {cause}")
    for i, resting in enumerate(layout.restings):
        for model in (slot.model for slot in resting.slots if slot.model.plugin):
            if not _bears_no_voltage(fleet, voltage, i):
                cause = "current() must work at a voltage of zero, as in a fault at its bus"
                raise refusal(
                    model, f"{cause}, but fails for generator {network.generators.number[i]}"
                )


def _bears_no_voltage(fleet: Fleet, voltage: Array, i: int) -> bool:
    currents = np.zeros_like(voltage)
    try:
        run(fleet, fleet.jobs[INJECT], np.where(np.arange(len(voltage)) == i, 0, voltage), currents)
    except RunError:
        return False
    return bool(np.isfinite(currents[i]))


def blame_plugins(layout: Layout, fleet: Fleet, numbers: Array) -> None:
    """Raise RunError if what looks like a collapse is a plug-in's rate that is not a number."""
    for k in np.flatnonzero(~(abs(fleet.rate) < FREE)):
        i, state = layout.names[k]
        for slot in layout.restings[i].slots:
            if slot.model.plugin and state in slot.names:
                whose = f"generator {numbers[i]}'s {state}"
                raise RunError(
                    f"the plug-in {slot.model.plugin} gave {whose} a rate of {fleet.rate[k]}"
                )


def _powers(power: complex) -> str:
    return f"{power.real:.6g} MW and {power.imag:.6g} Mvar"


def _in_words(error: CannotCompile) -> str:
    """Take the innermost cause, and the place in the user's file, from numba's long message."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error.error))
    cause = text.rpartition("Failed in nopython mode pipeline")[2].partition("\n")[2] or text
    lines = [line.strip(" >") for line in cause.split("\n") if line.strip()]
    words = " ".join(lines[:2]) if lines[0].endswith("signature:") else lines[0]
    if lacking := re.search(r"the state \w+ must be given a Derivative.*", text):
        return f"in what rates() returns, {lacking[0][:200]}"
    file = re.escape(error.model.plugin.rpartition(".")[2])
    place = re.search(rf'File "([^"]*\b{file}\.py)", line (\d+)', text)
    where = f" ({place[1]}, line {place[2]})" if place else ""
    hint = UNMARKED if "Untyped global name" in words else ""
    return f"it cannot be compiled: {words[:300]}{where}{hint}"
