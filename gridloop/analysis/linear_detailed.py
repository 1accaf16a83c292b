"""The derivatives of the detailed plant's units, by central differences of the compiled models."""

import numpy as np
from scipy import sparse

from gridloop.analysis.linear import SIGNALS, UnitSlopes
from gridloop.base.arrays import Array, Records
from gridloop.base.jit import bound
from gridloop.base.quantities import Command, SetPoint
from gridloop.devices.catalogue import ABSENT
from gridloop.devices.fleet import Layout
from gridloop.devices.unit import DELTA, E_PRIME, W, respond

NUDGE = 1e-6
TERMINAL, COMMAND = slice(-4, -2), slice(-2, None)  # among a unit's arguments, after its states


def jacobians(layout: Layout, rest: Records[SetPoint], terminals: Array) -> list[Array]:
    """For each unit, the derivatives of its rates, its SIGNALS and its current by its arguments."""
    fleet, x, found = layout.fleet, layout.x.copy(), []
    every = np.arange(len(fleet.units), dtype=np.uint32)
    run = bound(respond, fleet, every, x, 0j, Command(0.0, 0.0), SetPoint(*[0.0] * 5))

    def results(i: int, states: slice, ref: SetPoint, z: Array) -> Array:
        x[states], terminal = z[: TERMINAL.start], complex(*z[TERMINAL])
        command = Command(*z[COMMAND].tolist())
        torque, p, current = run(fleet, every[i : i + 1], x, terminal, command, ref)
        signals = z[DELTA], z[W], z[E_PRIME], torque, p, abs(terminal)
        return np.concatenate([fleet.motions.rate[states], signals, [current.real, current.imag]])

    for i, (unit, row) in enumerate(zip(fleet.units, rest.tolist(), strict=True)):
        states, ref, v = slice(int(unit.first), int(unit.end)), SetPoint(*row), terminals[i]
        z = np.concatenate([layout.x[states], [v.real, v.imag, ref.e_fd, ref.torque]])
        changes = (
            results(i, states, ref, z + nudge) - results(i, states, ref, z - nudge)
            for nudge in NUDGE * np.eye(len(z))
        )
        found.append(np.column_stack(list(changes)) / (2 * NUDGE))
    return found


def own_dynamics(jacobian: Array) -> Array:
    """A unit's rates by its states, against a stiff bus."""
    states = jacobian.shape[1] + TERMINAL.start
    return jacobian[:states, :states]


def moving(jacobian: Array) -> Array:
    """Whether each state can move. Unused ones cannot, nor can an infinite bus's rotor."""
    own = own_dynamics(jacobian)
    driven, moves = jacobian[: len(own), len(own) :].any(1), np.ones(len(own), bool)
    for _ in range(2):  # an angle stands still because its speed does
        moves = np.logical_or(driven, own[:, moves].any(1))
    return moves


def governor_responses(layout: Layout, own: list[Array]) -> Array:
    """How much more each turbine gives in the end, for each rad/s that its speed stays low."""
    responses = []
    for unit, jacobian in zip(layout.fleet.units, own, strict=True):
        names = [name for _, name in layout.names[int(unit.first) : int(unit.end)]]
        states = np.flatnonzero(np.char.startswith(names, "governor") & moving(jacobian))
        settled = np.linalg.lstsq(jacobian[np.ix_(states, states)], jacobian[states, W])[0]
        torque = jacobian[len(names) + SIGNALS.index("torque")]
        responses.append(
            torque[states] @ settled - torque[W] if unit.governor.code != ABSENT else 0
        )
    return np.array(responses, float)


def detailed_slopes(layout: Layout, own: list[Array], inertia: Array) -> UnitSlopes:
    """From each unit's Jacobian, without the states that cannot move."""
    count, kept = len(own), np.flatnonzero(np.concatenate([moving(jacobian) for jacobian in own]))
    rows: list[Array] = []
    columns: list[Array] = []
    speed, total = np.zeros(len(layout.x)), len(layout.x)
    for i, unit in enumerate(layout.fleet.units):
        states = np.arange(int(unit.first), int(unit.end))
        rows.append(np.concatenate([states, total + i + count * np.arange(len(SIGNALS) + 2)]))
        columns.append(np.concatenate([states, total + i + count * np.arange(4)]))
        speed[states[W]] = inertia[i] / inertia.sum()
    # In this order the states come first, and then each further kind for all units in turn.
    whole = sparse.block_diag(own, format="csr")
    whole = sparse.csr_array(
        whole[np.argsort(np.concatenate(rows))][:, np.argsort(np.concatenate(columns))]
    )
    signals, currents = np.split(total + np.arange((len(SIGNALS) + 2) * count), [-2 * count])
    terminals, commands = np.split(total + np.arange(4 * count), 2)
    results = whole[np.concatenate([kept, signals])]
    return UnitSlopes(
        by_state=results[:, kept],
        by_terminal=results[:, terminals],
        by_command=whole[kept][:, commands],
        current_by_state=whole[currents][:, kept],
        current_by_terminal=whole[currents][:, terminals],
        speed=speed[kept],
        states=[layout.names[k] for k in kept],
    )
