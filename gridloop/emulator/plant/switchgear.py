"""Starting and stopping a unit, so that its breaker closes and opens on no current."""

import cmath
import math
from contextlib import suppress

import numpy as np

from gridloop.analysis.device_slopes import SIGNALS
from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array, Records
from gridloop.base.clock import NEVER, SECOND
from gridloop.devices.device import Resting, Terminal
from gridloop.devices.model import Impossible
from gridloop.devices.port import Port
from gridloop.devices.remote import Surroundings

OPENS_PER_MINUTE = (
    0.01  # of its rating: what a unit may still give, for each minute that it is late
)
OPENS_WITHIN_S = 600
IDLE_OUTPUTS = 0.0, 1e-3, 1e-2  # of its rating, for a model that cannot rest at zero


class Switchgear:
    """Each unit is on, or `standing_by`, or else it has tripped.

    One that was ordered to stop should have no output from `idle_ns` on. While a unit passes below
    its least output, its limits in the plant's `parameters` are widened to let it.
    """

    def __init__(self, initial: Initialisation, ports: Records[Port], x: Array) -> None:
        self.initial, self.ports, self.x = initial, ports, x
        self.network, self.layout = initial.inputs.network, initial.layout
        self.parameters = self.layout.parameters.copy()
        self._is_passing = ports.is_passing
        self.standing_by = ~self.network.generators.on
        self.idle_ns = np.full(len(ports), NEVER)
        self.in_transit = np.zeros(len(ports), bool)  # as the last order said
        self.ratings = initial.unlimited.rating

    @property
    def any_passing(self) -> bool:
        return bool(self._is_passing.any())

    def resting(self, i: int, voltage: Array) -> Resting:
        """Bring a device to rest without output, at these voltages of the buses."""
        initial, network = self.initial, self.network
        device, at_terminal = initial.inputs.devices[i], complex(voltage[network.generators.bus[i]])

        def at(share: float) -> Resting:
            power = complex(share * self.ratings[i])
            terminal = Terminal(at_terminal, power, network.omega_0, Surroundings(network, voltage))
            return device.at_rest(terminal, initial.conditions(i))

        for share in IDLE_OUTPUTS[:-1]:
            with suppress(Impossible):
                return at(share)
        return at(IDLE_OUTPUTS[-1])

    def synchronise(self, i: int, voltage: Array, centre: float, w: float) -> Resting:
        """Put a unit in step with its bus. The `voltage` of each bus is taken from the `centre`.

        Its angle gets as many turns as the grid has made, or a law on it would see an error.
        """
        port, resting = self.ports[i], self.resting(i, voltage)
        span = slice(int(port.first), int(port.end))
        states = np.concatenate([slot.states for slot in resting.slots])
        angle = resting.set_point.delta
        ahead = port.origin + cmath.phase(cmath.rect(1, angle - port.origin))
        angles, speeds = (self._states_of(i, signal) for signal in ("delta", "w"))
        states += angles * (centre + ahead - angle) + speeds * ~angles * w
        keeps = [name == "charge" for _, name in self.layout.names[span]]
        self.x[span] = np.where(keeps, self.x[span], states)
        port.delta, port.w, port.anchor, port.origin = centre + ahead, w, ahead, ahead
        port.e_prime, port.torque = resting.set_point.e_prime, resting.set_point.torque
        port.p_m, port.e_fd = port.torque / port.rating, resting.set_point.e_fd
        port.voltage = voltage[self.network.generators.bus[i]] * cmath.rect(1, math.pi / 2 - angle)
        port.authority = port.authority_origin = port.authority_target = 0.0
        return resting

    def _states_of(self, i: int, signal: str) -> Array:
        """Find which of a device's states is that signal."""
        count = self.layout.counts[i]
        return abs(self.initial.jacobians[i][count + SIGNALS.index(signal), :count] - 1) < 1e-6

    def let_pass(self, i: int, is_passing: bool = True) -> None:
        """Widen the limits that keep a unit from resting at zero, or put them back."""
        self.ports[i].is_passing, first = is_passing, self.layout.first_parameter[i]
        idle = self.resting(i, self.initial.first.voltage)
        for running, slot in zip(self.layout.restings[i].slots, idle.slots, strict=True):
            widened = {move.name: move.now for move in slot.widenings if move.now < move.was}
            values = running.parameters._asdict()
            values |= {
                k: min(v, values[k]) for k, v in widened.items() if is_passing and k in values
            }
            self.parameters[first : first + len(values)] = list(values.values())
            first += len(values)

    def has_arrived(self, i: int) -> bool:
        """Whether a unit that passes has come up to where its own limits hold it."""
        if self.in_transit[i] or self.idle_ns[i] != NEVER or self.ports[i].authority < 0.99:
            return False
        least = max(self.initial.power_ranges[0][i], self.network.generators.p_min[i])
        port = self.ports[i]
        return min(port.p, port.torque) >= least - 1e-3 * self.ratings[i]

    def is_idle(self, i: int, now_ns: int) -> bool:
        """Whether a unit that was ordered to stop has come near enough to zero."""
        late_s = (now_ns - self.idle_ns[i]) / SECOND
        if self.idle_ns[i] == NEVER or late_s < 0:
            return False
        allowed = OPENS_PER_MINUTE * self.ratings[i] * late_s / 60
        return abs(self.ports[i].p) <= (allowed if late_s < OPENS_WITHIN_S else math.inf)
