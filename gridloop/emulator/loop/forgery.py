"""False data in the messages on the operator links."""

from bisect import bisect_right

from msgspec.structs import replace

from gridloop.base.clock import to_ns
from gridloop.emulator.loop.agenda import Agenda, OnALink
from gridloop.emulator.plant.plant import Plant
from gridloop.inputs.scenario.events import Event, Tamper
from gridloop.wire.messages import AreaReport, Order, Regulation, Telemetry


class Forger:
    """Changes messages as they are sent. What a replay has recorded is kept in the `agenda`."""

    def __init__(self, plant: Plant, agenda: Agenda, events: list[Event]) -> None:
        self.plant, self.agenda = plant, agenda
        self.events: list[Tamper] = []
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        if isinstance(event, Tamper) and not event.is_of_a_sensor:
            self.events.append(event)

    def forged(self, item: OnALink) -> OnALink:
        for serial, event in enumerate(self.events):
            if event.generator in (None, item.generator):
                item = self._by(event, f"{serial}/{item.generator}", item)
        return item

    def _by(self, event: Tamper, name: str, item: OnALink) -> OnALink:
        plant, i = self.plant, self.plant.network.generator_index(item.generator)
        match event.signal, item:
            case "interchange", AreaReport() | Telemetry() if item.interchange is not None:
                value = self._false(event, name, item.interchange, item.interchange)
                return replace(item, interchange=value)
            case "regulation", Regulation():
                return replace(
                    item, power=self._false(event, name, item.power, plant.regulation[i])
                )
            case "set_point", Order():
                delta, e_prime, torque, e_fd = item.target
                torque = self._false(event, name, torque, plant.ramp(i).target.torque)
                return replace(item, target=(delta, e_prime, torque, e_fd))
        return item

    def _false(self, event: Tamper, name: str, value: float, in_force: float) -> float:
        """A replay begins with the value that was `in_force` when its recording began."""
        now_ns, start_ns = self.plant.now_ns, to_ns(event.at_s)
        span_ns = to_ns(event.replay_s or 0)
        if not start_ns - span_ns <= now_ns < start_ns + to_ns(event.duration_s):
            return value
        if span_ns:
            tape = self.agenda.tapes.setdefault(name, [(-1, float(in_force))])
            into_ns = (now_ns - start_ns) % span_ns
            if now_ns < start_ns:
                tape.append((into_ns, value))
                return value
            _, value = tape[bisect_right(tape, into_ns, key=lambda entry: entry[0]) - 1]
        return event.scale * value + event.bias / self.plant.network.base_mva
