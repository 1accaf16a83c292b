"""The gains as the numbers that the search turns, each of which matters about equally."""

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array, Records, from_rows
from gridloop.base.quantities import LocalGain
from gridloop.controllers.voltage import with_voltage_control

FIELD_DECAY_PER_S, RESTORE_S = 2.0, 30.0
SLOWEST = 0.3  # the share of its own pace to which k_torque may slow a turbine
OF_THE_FIELD = np.isin(LocalGain._fields, ["k_e", "k_voltage", "k_accel"])
NUDGE = 1e-20j  # a complex step, which gives a slope without rounding


class Knobs:
    """Tables have a row for each generator and a column for each gain.

    Those that are not `is_free` are as in `fixed`. Wherever the knobs stand, each unit in the end
    gives at least its own governor's response, and restores within a minute. Otherwise
    the search leaves all the work to one unit, and nothing holds the frequency once that is full.
    """

    def __init__(self, initial: Initialisation, fixed: Records[LocalGain]) -> None:
        inputs, self.responses = initial.inputs, initial.responses
        is_tuned = np.array([kind.takes_papers_gain for kind in initial.kinds])[:, None]
        is_machine = np.array([device.is_machine for device in inputs.devices])[:, None]
        k_e = 1 - FIELD_DECAY_PER_S * np.array([machine.td0_prime for machine in inputs.machines])
        usual = from_rows(LocalGain, [LocalGain(k, 0, 0, 0) for k in k_e.tolist()])
        self.usual = with_voltage_control(usual, initial.unlimited, inputs.network.omega_0)
        self.is_free = is_tuned & np.where(OF_THE_FIELD, is_machine, self.responses[:, None] > 0)
        self.is_free[:, -2:] &= inputs.scenario.control.voltage_control
        self.fixed = np.array(fixed.tolist()) * ~is_tuned

    def start(self, field: float, stabiliser: float) -> Array:
        """Give the turbines a gentle gain, and the fields these shares of the usual ones."""
        row = LocalGain(np.log(field), 0.0, 0.0, 0.0, np.log(field), stabiliser)
        return np.broadcast_to(np.array(row), self.is_free.shape)[self.is_free]

    def gains(self, x: Array) -> Array:
        return self._gains(self._table(x))

    def by_knobs(self, x: Array, by_gains: Array) -> Array:
        """Turn a gradient by the table of gains into one by the knobs."""
        nudged = (self._table(x) + NUDGE * column for column in np.eye(len(LocalGain._fields)))
        slopes = [(self._gains(knobs).imag / NUDGE.imag * by_gains).sum(1) for knobs in nudged]
        return np.transpose(slopes)[self.is_free]

    def _table(self, x: Array) -> Array:
        knobs = np.zeros(self.is_free.shape)
        knobs[self.is_free] = x
        return knobs

    def _gains(self, knobs: Array) -> Array:
        field, angle, speed, torque, voltage, _ = np.exp(knobs.T)
        usual, responses = self.usual, self.responses
        torque = SLOWEST + (1 - SLOWEST) * torque
        response = responses * torque * (1 + speed / 2)
        gains = LocalGain(
            k_e=1 - (1 - usual.k_e) * field,
            k_delta=-response * (1 + angle) / 2 / RESTORE_S,
            k_omega=responses - response,
            k_torque=1 - torque,
            k_voltage=usual.k_voltage * voltage,
            k_accel=usual.k_accel * knobs[:, -1],
        )
        return np.where(self.is_free, np.column_stack(gains), self.fixed)
