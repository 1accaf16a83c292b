"""The devices' derivatives at rest, by central differences of their compiled groups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridloop.base.arrays import Array
from gridloop.base.differences import slopes
from gridloop.devices.calls import COMMAND, EXPOSE, INJECT, MEET, Fleet
from gridloop.devices.device import Device
from gridloop.devices.fleet import Layout, run
from gridloop.devices.remote import PROBES, remotes_of

NUDGE = 1e-6
SIGNALS = "delta", "w", "e_prime", "torque", "p", "v"
# After its states, a device has these arguments: the two parts of each voltage that it measures
# elsewhere, its own voltage's two parts, and its two commands.
# After its rates, its results are the SIGNALS and its current's two parts.
REMOTE = 2 * len(PROBES)
ARGUMENTS, RESULTS = REMOTE + 4, len(SIGNALS) + 2


class DeviceSlopes(NamedTuple):
    """The devices' derivatives, before the network ties their terminals together.

    Their results are the rates and then the SIGNALS. Terminals and currents are the real parts of
    all, and then the imaginary ones. `speed` is the centre of inertia's, by each state.
    Unless some device `holds_frequency`, any imbalance moves the frequency without end.
    `by_remote` is by the voltages that they measure at the `remote_buses`, in the same way.
    """

    by_state: sparse.csr_array
    by_terminal: sparse.csr_array
    by_command: sparse.csr_array
    current_by_state: sparse.csr_array
    current_by_terminal: sparse.csr_array
    speed: Array
    states: list[tuple[int, str]]
    has_infinite_bus: bool
    holds_frequency: bool
    by_remote: sparse.csr_array
    remote_buses: Array


def on_stiff_buses(layout: Layout) -> Fleet:
    """Give each device a bus of its own."""
    count = len(layout.restings)
    return layout.fleet(np.arange(count), np.ones(count, int))


def respond(fleet: Fleet, voltage: Array) -> Array:
    """Fill in the rates and the signals of devices on stiff buses, and return their currents."""
    ports, currents = fleet.ports, np.zeros_like(voltage)
    run(fleet, fleet.jobs[EXPOSE])
    ports.frame = np.sin(ports.delta) + 1j * np.cos(ports.delta)
    for job in COMMAND, MEET, INJECT:
        run(fleet, fleet.jobs[job], voltage, currents)
    run(fleet, fleet.cohorts[0].moving)
    run(fleet, fleet.jobs[EXPOSE])
    ports.v = abs(voltage)
    return currents


def jacobians(layout: Layout, voltage: Array) -> list[Array]:
    """Differentiate each device's results by its arguments, all devices at once."""
    fleet, most = on_stiff_buses(layout), layout.counts.max()
    ports, has_state = fleet.ports, np.arange(most) < layout.counts[:, None]
    remotes = remotes_of(ports)

    def by_device(values: Array) -> Array:
        """A row for each place among a device's states, with zeros where it has fewer."""
        table = np.zeros(has_state.shape)
        table[has_state] = values
        return table.T

    def results(z: Array) -> Array:
        fleet.stage[:] = z[:most].T[has_state]
        for k, name in enumerate(PROBES, most):
            remotes[name] = z[k] + 1j * z[k + len(PROBES)]
        real, imaginary, ports.e_command, p_command = z[most + REMOTE :]
        ports.p_command = p_command / ports.rating
        currents = respond(fleet, real + 1j * imaginary)
        signals = [getattr(ports, name) for name in SIGNALS]
        return np.vstack([by_device(fleet.rate), signals, currents.real, currents.imag])

    far = np.array([remotes[name] for name in PROBES])
    voltages = far.real, far.imag, voltage.real, voltage.imag
    point = np.vstack([by_device(layout.x), *voltages, ports.e_set, ports.torque])
    whole = slopes(results, point, NUDGE)
    return [
        np.delete(np.delete(whole[..., i], slice(count, most), 0), slice(count, most), 1)
        for i, count in enumerate(layout.counts)
    ]


def own_dynamics(jacobian: Array) -> Array:
    """Take a device's rates by its states, against a stiff bus."""
    return jacobian[:-RESULTS, :-ARGUMENTS]


def behind(jacobian: Array, impedance: complex) -> Array:
    """Take a device's rates by its states, where their current moves its voltage through this."""
    z = np.array([[impedance.real, -impedance.imag], [impedance.imag, impedance.real]])
    by_voltage, current = jacobian[:-RESULTS, -4:-2], jacobian[-2:, :-ARGUMENTS]
    return own_dynamics(jacobian) + by_voltage @ z @ current


def moving(jacobian: Array) -> Array:
    """Tell which states can move. Unused ones cannot, nor can an infinite bus's rotor."""
    dynamics = own_dynamics(jacobian)
    driven, moves = jacobian[:-RESULTS, -ARGUMENTS:].any(1), np.ones(len(dynamics), bool)
    for _ in range(2):  # an angle stands still because its speed does
        moves = np.logical_or(driven, dynamics[:, moves].any(1))
    return moves


def device_slopes(
    devices: Sequence[Device], layout: Layout, blocks: list[Array], on: Array
) -> DeviceSlopes:
    """Gather the devices' Jacobians, without the states that cannot move or are not `on`."""
    blocks = [block * is_on for block, is_on in zip(blocks, on, strict=True)]
    count, total = len(devices), len(layout.x)
    kept = _in_listed_order(devices, layout, np.concatenate([*map(moving, blocks)]))
    rows: list[Array] = []
    columns: list[Array] = []
    for i, (first, size) in enumerate(zip(layout.first, layout.counts, strict=True)):
        states = first + np.arange(size)
        rows += states, total + i + count * np.arange(RESULTS)
        columns += states, total + i + count * np.arange(ARGUMENTS)
    # In this order the states come first, and then each further kind for all devices in turn.
    whole = sparse.block_diag(blocks, format="csr")
    whole = sparse.csr_array(
        whole[np.argsort(np.concatenate(rows))][:, np.argsort(np.concatenate(columns))]
    )
    signals, currents = np.split(total + np.arange(RESULTS * count), [-2 * count])
    arguments = total + np.arange(ARGUMENTS * count)
    remote, terminals, commands = np.split(arguments, [-4 * count, -2 * count])
    results = whole[np.concatenate([kept, signals])]
    angles, speeds = (whole[part][:, kept] for part in np.split(signals[: 2 * count], 2))
    inertia = on * np.array([resting.inertia for resting in layout.restings])
    has_infinite_bus = bool(inertia[abs(angles).sum(1) == 0].any())
    responds = bool(on @ [resting.response + resting.damping > 0 for resting in layout.restings])
    return DeviceSlopes(
        by_state=results[:, kept],
        by_terminal=results[:, terminals],
        by_command=whole[kept][:, commands],
        current_by_state=whole[currents][:, kept],
        current_by_terminal=whole[currents][:, terminals],
        speed=inertia / inertia.sum() @ speeds,
        states=[layout.names[k] for k in kept],
        has_infinite_bus=has_infinite_bus,
        holds_frequency=has_infinite_bus or responds,
        by_remote=results[:, remote],
        remote_buses=np.array(
            [getattr(r.remote, f"{name}_bus") for name in PROBES for r in layout.restings]
        ),
    )


def _in_listed_order(devices: Sequence[Device], layout: Layout, moves: Array) -> Array:
    """List the states that move: first those that go by their names, then device by device."""
    by_name = np.repeat([device.lists_states_by_name for device in devices], layout.counts)
    place_in_device = np.arange(len(moves)) - np.repeat(layout.first, layout.counts)
    order = np.argsort(np.where(by_name, place_in_device, len(moves)), kind="stable")
    return order[moves[order]]
