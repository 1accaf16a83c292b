"""Which controllers exchange messages, and with whom."""

from itertools import combinations

from gridloop.grid.neighbours import neighbours
from gridloop.grid.network import Network
from gridloop.inputs.scenario.schema import Control


def peers_of(control: Control, network: Network, talks: list[bool]) -> list[tuple[int, ...]]:
    """Give the numbers of each generator's peers. One that `talks` with nobody has none."""
    numbers: list[int] = network.generators.number.tolist()
    chosen = [i for i, does in enumerate(talks) if does]
    talkers = [numbers[i] for i in chosen]
    if len(chosen) < 2:
        pairs = []
    elif control.peers == "grid":
        pairs = [(numbers[i], numbers[j]) for i, j in neighbours(network, chosen)]
    elif control.peers == "ring":
        pairs = list(zip(talkers, [*talkers[1:], talkers[0]], strict=True))
    elif control.peers == "all":
        pairs = list(combinations(talkers, 2))
    else:
        pairs = [pair for pair in control.peers if set(pair) <= set(talkers)]
    found: dict[int, set[int]] = {number: set() for number in numbers}
    for one, other in pairs:
        found[one].add(other)
        found[other].add(one)
    return [tuple(sorted(found[number])) for number in numbers]


def groups(numbers: list[int], peers: list[tuple[int, ...]]) -> list[set[int]]:
    """Gather the generators that can reach each other. Those without any peer are left out."""
    found: list[set[int]] = []
    for number, partners in zip(numbers, peers, strict=True):
        if partners:
            joined = {number, *partners}.union(*(g for g in found if g & {number, *partners}))
            found = [group for group in found if not group & joined] + [joined]
    return found
