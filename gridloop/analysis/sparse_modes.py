"""The slowest and the least damped modes of a loop that is too large for its whole spectrum.

The network stays in the equations, so that they stay sparse. Arnoldi's method finds the few poles
nearest to a shift, which clears a disc around it. The shifts walk up the imaginary axis, each as
far as the last disc reaches, and then out into the right half-plane: along the real axis, and
at 45° to it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

from gridloop.analysis.linear import SparsePlant
from gridloop.analysis.margins import Mode
from gridloop.base.arrays import Array
from gridloop.errors import RunError

NEAREST, KRYLOV_SIZE, RESTARTS = 6, 30, 30
ROUGHLY, FINELY = 1e-2, 1e-6  # of a pole's distance from the shift
FIRST_SHIFT = 0.01  # per second; not 0, where a common turning of the rotors may have its pole
REFINED = 7  # of the slowest, and as many of the least damped
SAME = 1e-5


class SparseLoop:
    """The plant under u = `gain` y, where each command is late by its own of `delays_s`.

    A delay is a chain of `sections`, each Padé's (1 - s t / 2) / (1 + s t / 2). In
    E z' = `matrix` z, z is the plant's states, the sections', the centre of inertia's speed and the
    voltages. E is 1 for the first two alone.
    """

    def __init__(
        self, plant: SparsePlant, gain: sparse.csr_array, delays_s: Array, sections: int
    ) -> None:
        slopes, count = plant.units, len(plant.units.states)
        acting = np.flatnonzero(abs(gain).sum(1))
        b, rate = slopes.by_command[:, acting], sparse.diags_array(2 * sections / delays_s[acting])
        # A section's state lags its input, and its output is twice that state less the input.
        k = np.arange(sections + 1)[:, None]
        of_input, of_states = (-1.0) ** k, -2 * np.tril((-1.0) ** (k - k[:-1].T), -1)
        lagging = sparse.kron(of_states[:-1] - np.eye(sections), rate)
        driven, passed = sparse.kron(of_input[:-1], rate), of_input[-1, 0] * b
        delayed = sparse.kron(of_states[-1:], b)
        by_x, by_v = (gain[acting] @ m[count:] for m in (slopes.by_state, plant.by_voltage))
        of_x, of_v = slopes.by_state[:count], plant.by_voltage[:count]
        speed, drawn = sparse.coo_array([slopes.speed]), sparse.coo_array([plant.drawn_by_speed]).T
        rows = [
            [of_x + passed @ by_x, delayed, None, of_v + passed @ by_v],
            [driven @ by_x, lagging, None, driven @ by_v],
            [speed, None, -sparse.eye_array(1), None],
            [plant.injected, None, -drawn, -plant.jacobian],
        ]
        self.matrix = sparse.block_array(rows, format="csc")
        self.states, self.size = slopes.states, count + sections * len(acting)
        self.holds_frequency = slopes.holds_frequency
        units = gain.shape[0] // 2
        by_angle = slopes.by_command[:, units:] @ gain[units:, :units]
        self.turns_freely = not (by_angle.count_nonzero() or slopes.has_infinite_bus)

    def _inverse(self, shift: complex) -> Callable[[str, Array], Array]:
        """(A - shift)⁻¹ x, or with "T" its transpose, for the A that eliminating would leave."""
        moving = np.arange(self.matrix.shape[0]) < self.size
        factors = splu(sparse.csc_array(self.matrix - sparse.diags_array(shift * moving)))

        def solve(how: str, x: Array) -> Array:
            return factors.solve(np.pad(x, (0, len(moving) - self.size)), how)[: self.size]

        return solve

    def _largest(
        self, times: Callable[[Array], Array], count: int, tolerance: float
    ) -> tuple[Array, Array]:
        """An operator's largest eigenvalues and their vectors, or as many of them as converge."""
        operator = LinearOperator((self.size, self.size), times, dtype=complex)
        start = np.exp(1j * np.arange(self.size) ** 2.0)  # any vector will do that is not special
        room = min(KRYLOV_SIZE, self.size)
        try:
            return eigs(operator, count, v0=start, ncv=room, tol=tolerance, maxiter=RESTARTS)
        except ArpackNoConvergence as error:
            return error.eigenvalues, error.eigenvectors

    def _near(self, shift: complex, count: int) -> Array:
        inverse = self._inverse(shift)
        values, _ = self._largest(partial(inverse, "N"), count, ROUGHLY)
        if not len(values):
            raise RunError(f"the search for modes did not converge near s = {shift:.3g}")
        return shift + 1 / values

    def _along_the_axis(self, highest: float) -> Array:
        """Roughly, the poles that lie near the imaginary axis."""
        found, shift, before, cleared = [], complex(FIRST_SHIFT), 0j, 0.0
        while shift.imag < highest:
            poles = self._near(shift, NEAREST)
            found.append(poles[abs(poles - before) >= cleared * (1 + SAME)])
            before, cleared = shift, abs(poles - shift).max()
            shift += 1j * cleared
        poles = np.concatenate(found)
        return poles.real + 1j * abs(poles.imag)

    def _to_the_right(self, highest: float) -> Array:
        """Where a mode may grow. From afar, a stable one may seem to as well."""
        shifts = np.outer(np.geomspace(0.3, highest, 10), [1, np.exp(0.25j * np.pi)])
        poles = np.concatenate([self._near(shift, 1) for shift in shifts.flat])
        return poles[poles.real > 0]

    def _mode_near(self, rough: complex) -> Mode | None:
        shift = rough + SAME * (1 + 1j)  # a pole itself would leave nothing to factorise
        inverse = self._inverse(shift)
        (values, right), (_, left) = (
            self._largest(partial(inverse, how), 1, FINELY) for how in "NT"
        )
        if not (right.size and left.size):
            return None
        s, is_angle = complex(shift + 1 / values[0]), [name == "angle" for _, name in self.states]
        others = abs(right[: len(self.states), 0])[~np.array(is_angle)]
        if self.turns_freely and abs(s) < SAME and others.max() < 1e-3 * abs(right).max():
            return None  # all rotors turn together, which is time error and no mode
        s = complex(s.real, abs(s.imag) if abs(s.imag) > SAME else 0.0)
        return Mode.of(s, *self.states[abs(left * right)[: len(self.states)].argmax()])

    def modes(self, highest_rad_s: float) -> list[Mode]:
        """The slowest first. Poles that coincide count as one."""
        poles = self._along_the_axis(highest_rad_s)
        is_neutral = self.holds_frequency & (abs(poles) < ROUGHLY * FIRST_SHIFT)
        neutral, poles = poles[is_neutral], poles[~is_neutral]
        swinging = poles[poles.imag > ROUGHLY * abs(poles)]
        candidates = (
            *neutral[np.argsort(-neutral.real)][:REFINED],
            *_distinct(poles[np.argsort(-poles.real)])[:REFINED],
            *_distinct(swinging[np.argsort(np.angle(swinging))])[:REFINED],
            *self._to_the_right(highest_rad_s),
        )
        modes: list[Mode] = []
        for mode in map(self._mode_near, candidates):
            if mode and all(abs(mode.pole - other.pole) > SAME for other in modes):
                modes.append(mode)
        if not modes:
            raise RunError("the search for modes did not converge")
        return sorted(modes, key=lambda mode: mode.decay_per_s)


def _distinct(poles: Array) -> Array:
    """Drop the poles that an earlier shift has found too."""
    gaps = abs(poles[:, None] - poles)
    return poles[~np.tril(gaps < 1e-4 * abs(poles), -1).any(1)]
