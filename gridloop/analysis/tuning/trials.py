"""The plants that one gain must serve: dispatches, errors of the inertia, and delays."""

import math

import numpy as np
from scipy.linalg import block_diag, expm

from gridloop.analysis.device_slopes import SIGNALS
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.linear import Linear, OperatingPoint, linearise
from gridloop.analysis.margins import local_slopes
from gridloop.analysis.tuning.cost import Trial
from gridloop.base.arrays import Array, from_rows
from gridloop.base.quantities import LocalGain

# The noises, in per unit: two of the load with these times, and for a second on each command.
LOAD, LOAD_TIMES_S, ON_THE_FIELD, ON_THE_VALVE = 0.01, np.array([10.0, 300.0]), 0.02, 0.002
# The errors that cost the same, as root mean squares over the units.
FREQUENCY_HZ, VOLTAGE, FIELD, VALVE = 0.005, 0.003, 0.3, 0.02


class Law:
    """The matrix K about one dispatch, which is linear in the table of gains."""

    def __init__(self, point: OperatingPoint) -> None:
        self.on = point.on
        count, units = len(point.on), np.eye(len(LocalGain._fields))
        tables = (from_rows(LocalGain, [LocalGain(*unit)] * count) for unit in units.tolist())
        self.patterns = [local_slopes(table, point.rest) for table in tables]

    def matrix(self, gains: Array) -> Array:
        pairs = zip(self.patterns, np.tile(gains.T, len(SIGNALS)), strict=True)
        return np.sum([(pattern * column).toarray() for pattern, column in pairs], axis=0)

    def by_gains(self, by_matrix: Array) -> Array:
        """Turn a gradient by K into one by the table."""
        columns = [(pattern * by_matrix).sum(0) for pattern in self.patterns]
        return np.reshape(columns, (len(columns), len(SIGNALS), -1)).sum(1).T


def trial_of(
    initial: Initialisation, point: OperatingPoint, inertia: float, delays_s: Array
) -> Trial:
    """Linearise at that dispatch, with each inertia times that factor and each command so late."""
    plant, control = linearise(initial.sparse_plant(point)), initial.inputs.scenario.control
    ratings = initial.unlimited.rating * point.on
    share = np.sqrt(ratings / ratings.sum())
    is_speed = (abs(plant.c[plant.rows_of("w")][initial.inertia > 0] - 1) < 1e-6).any(0)
    pace = np.where(is_speed, 1 / inertia, 1)[:, None]

    # After the plant's states come those of the load, and those of the delays.
    late_a, late_b, late_c = _delays(np.tile(delays_s, 2) * plant.b.any(0))
    states, b = len(plant.a), pace * plant.b
    a = block_diag(pace * plant.a, np.diag(-1 / LOAD_TIMES_S), late_a)
    a[:states, states:] = np.column_stack([pace[:, 0] * plant.e] * 2 + [b @ late_c])
    inputs = np.vstack([b, np.zeros((2, b.shape[1])), late_b])
    measured = np.pad(np.column_stack([plant.c, plant.f, plant.f]), [(0, 0), (0, len(late_a))])
    has_field = point.on & [device.is_machine for device in initial.inputs.devices]
    on_commands = np.concatenate([ON_THE_FIELD * has_field, ON_THE_VALVE * ratings])
    noise = block_diag(b * on_commands, np.diag(LOAD * np.sqrt(2 / LOAD_TIMES_S)))
    noise = np.pad(noise, [(0, len(late_a)), (0, 0)]) * math.sqrt(control.sample_s)

    held = expm(control.sample_s * np.pad(np.hstack([a, inputs]), [(0, inputs.shape[1]), (0, 0)]))
    valve = math.sqrt(control.tuning.effort) / VALVE / np.maximum(ratings, 1e-9)
    return Trial(
        phi=held[: len(a), : len(a)],
        gamma=held[: len(a), len(a) :],
        noise=noise,
        measured=measured,
        errors=_errors(plant, measured, share),
        effort=np.concatenate([share / FIELD, share * valve]),
        sample_s=control.sample_s,
    )


def _errors(plant: Linear, measured: Array, share: Array) -> Array:
    speeds = measured[plant.rows_of("w")] / (2 * math.pi * FREQUENCY_HZ)
    voltages = measured[plant.rows_of("v")] / VOLTAGE
    return np.vstack([share[:, None] * speeds, share[:, None] * voltages])


def _delays(delays_s: Array) -> tuple[Array, Array, Array]:
    """Give the second-order Padé approximations, as z' = a z + b u, with u + c z as u delayed."""
    late = np.flatnonzero(delays_s)
    per_s, chosen = np.diag(1 / delays_s[late]), np.eye(len(delays_s))[late]
    root = math.sqrt(12)
    a = np.kron(per_s, [[-6, -root], [root, 0]])
    return a, np.kron(per_s @ chosen, [[root], [0]]), np.kron(chosen.T, [[-root, 0]])
