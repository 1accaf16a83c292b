"""The gains as the numbers that the search turns, each of which matters about equally."""

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array, Records, from_rows
from gridloop.base.quantities import LocalGain
from gridloop.controllers.voltage import with_voltage_control

FIELD_DECAY_PER_S, RESTORE_S = 2.0, 30.0
OF_THE_FIELD = np.isin(LocalGain._fields, ["k_e", "k_voltage", "k_accel"])


class Knobs:
    """A gain with a ceiling is that less `scale` times e to its knob. Another is `scale` times it.

    Tables have a row for each generator and a column for each gain. Those that are not `is_free`
    are as in `fixed`.
    """

    def __init__(self, initial: Initialisation, fixed: Records[LocalGain]) -> None:
        inputs, responses = initial.inputs, initial.responses
        is_tuned = np.array([kind.takes_papers_gain for kind in initial.kinds])
        is_machine = np.array([device.takes_papers_gain for device in inputs.devices])
        k_e = 1 - FIELD_DECAY_PER_S * np.array([machine.td0_prime for machine in inputs.machines])
        gentle = from_rows(LocalGain, [LocalGain(k, 0, 0, 0) for k in k_e.tolist()])
        gentle = with_voltage_control(gentle, initial.unlimited, inputs.network.omega_0)
        scale = {
            "k_e": 1 - k_e,
            "k_delta": responses / RESTORE_S,
            "k_omega": responses,
            "k_torque": 1.0 * (responses > 0),
            "k_voltage": -gentle.k_voltage * inputs.scenario.control.voltage_control,
            "k_accel": gentle.k_accel * inputs.scenario.control.voltage_control,
        }
        self.scale = np.column_stack([scale[name] for name in LocalGain._fields])
        self.is_free = (self.scale != 0) & is_tuned[:, None] & (is_machine[:, None] | ~OF_THE_FIELD)
        self.fixed = np.array(fixed.tolist()) * ~is_tuned[:, None]
        # Below these, no unit works against the others once it has settled.
        ceiling = {"k_e": 1, "k_delta": 0, "k_omega": responses, "k_torque": 1, "k_voltage": 0}
        columns = (ceiling.get(name, np.nan) for name in LocalGain._fields)
        self.ceiling = np.column_stack(np.broadcast_arrays(*columns))

    def start(self, field: float, stabiliser: float) -> Array:
        """Give the turbines the gain of `angle`, and the fields these shares of the usual ones."""
        knobs = dict.fromkeys(("k_e", "k_voltage"), np.log(field)) | {"k_accel": stabiliser}
        row = np.array([knobs.get(name, 0.0) for name in LocalGain._fields])
        return np.broadcast_to(row, self.scale.shape)[self.is_free]

    def gains(self, x: Array) -> tuple[Array, Array]:
        """Give the table of gains, and each free one's slope by its knob."""
        knobs, is_bounded = np.zeros(self.scale.shape), ~np.isnan(self.ceiling)
        knobs[self.is_free] = x
        slopes = np.where(is_bounded, -self.scale * np.exp(knobs), self.scale)
        gains = np.where(is_bounded, self.ceiling + slopes, slopes * knobs)
        return np.where(self.is_free, gains, self.fixed), slopes[self.is_free]
