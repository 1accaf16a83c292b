"""The messages between controllers, which the plant carries as it does all others."""

from collections.abc import Iterator

from gridloop.base.clock import SECOND
from gridloop.base.quantities import Letter, Talk
from gridloop.emulator.kernel.channel import LOST
from gridloop.emulator.loop.agenda import Agenda, InFlight, ToPeer
from gridloop.emulator.plant.plant import Plant
from gridloop.emulator.plant.recording import Attempt

FIRST_SERIAL = 2**62  # in the mail, clear of those on the operator links


class Post:
    """Gathers what is due at one instant. A unit that is off neither sends nor hears."""

    def __init__(self, plant: Plant, agenda: Agenda) -> None:
        self.plant, self.agenda = plant, agenda
        self.index = {n: i for i, n in enumerate(plant.network.generators.number.tolist())}
        self.heard: dict[int, list[Letter]] = {}
        self.is_round = False
        self.follows_grid = plant.initial.inputs.scenario.control.peers == "grid"

    @property
    def is_idle(self) -> bool:
        return not (self.heard or self.is_round)

    def deliver(self, item: ToPeer) -> None:
        self.heard.setdefault(item.receiver, []).append(item.letter)

    def take(self) -> dict[int, Talk]:
        """Hand out the letters, by the generators' numbers."""
        if self.is_idle:
            return {}
        heard, sends, self.heard, self.is_round = self.heard, self.is_round, {}, False
        numbers, on = self.plant.peers.rows_from if sends else heard, self.plant.on.tolist()
        return {n: Talk(heard.get(n, []), sends) for n in numbers if on[self.index[n]]}

    def send(self, said: dict[int, bytes]) -> Iterator[InFlight]:
        """Put each message on the links to all its sender's peers. It takes at least a sample.

        Units in different islands are no longer electrical neighbours.
        """
        plant, agenda, now_ns = self.plant, self.agenda, self.plant.now_ns
        island = plant.ports.island.tolist()
        for sender in sorted(said):
            letter = Letter(sender, now_ns / SECOND, said[sender])
            for row, receiver in plant.peers.rows_from[sender]:
                if self.follows_grid and island[self.index[sender]] != island[self.index[receiver]]:
                    continue
                arrival_ns = plant.arrival(plant.peers.links, row, now_ns)
                attempt = Attempt(
                    "peer", sender, agenda.peer_round - 1, now_ns, arrival_ns, receiver
                )
                plant.recording.attempts.append(attempt)
                agenda.peer_messages_sent += 1
                agenda.peer_messages_lost += arrival_ns == LOST
                if arrival_ns != LOST:
                    serial = FIRST_SERIAL + agenda.peer_messages_sent
                    yield InFlight(max(arrival_ns, now_ns + 1), serial, ToPeer(receiver, letter))
