"""The links between controllers: one for each way between two peers."""

import numpy as np

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import Array
from gridloop.emulator.plant.links import links_of
from gridloop.inputs.scenario.values import Direction


class PeerLinks:
    """Row k of `links` runs from generator number `sender[k]` to `receiver[k]`."""

    def __init__(self, initial: Initialisation) -> None:
        inputs, numbers = initial.inputs, initial.inputs.network.generators.number.tolist()
        pairs = [(a, b) for a, peers in zip(numbers, initial.peers, strict=True) for b in peers]
        self.sender, self.receiver = np.array(pairs, np.int64).reshape(-1, 2).T
        self.rows_from: dict[int, list[tuple[int, int]]] = {}  # each with its receiver
        for row, (a, b) in enumerate(pairs):
            self.rows_from.setdefault(a, []).append((row, b))
        keys = [inputs.scenario.links.peer.between(a, b) for a, b in pairs]
        names = [f"peer/{a}/{b}" for a, b in pairs]
        self.links = links_of(keys, inputs, names, names)

    def rows_of(
        self, generator: int | None, direction: Direction | None = None, peer: int | None = None
    ) -> Array:
        """Choose what a generator sends, which is `up`, or what it receives, or both."""

        def between(one: int | None, other: int | None) -> Array:
            return ((one is None) | (self.sender == one)) & (
                (other is None) | (self.receiver == other)
            )

        sent, received = between(generator, peer), between(peer, generator)
        return np.flatnonzero(sent & (direction != "down") | received & (direction != "up"))
