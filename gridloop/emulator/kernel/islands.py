"""The live islands, each with a centre of inertia from which its angles are taken."""

from gridloop.base.arrays import Records
from gridloop.base.jit import compiled
from gridloop.devices.port import Port

MAIN = 0  # the place of the island with the most load, whose frame the dark buses have too


class Island:
    """An island's centre of inertia, with its angle `centre` and its speed `w`.

    `shift` keeps that angle continuous when a machine trips. No load has been low for long since
    `healthy_ns`. The tables know the island by its `number`.
    """

    shift: float
    centre: float
    w: float
    healthy_ns: int
    number: int


@compiled
def find_centres(islands: Records[Island], count: int, ports: Records[Port]) -> None:
    for k in range(count):
        centre, w = islands[k].shift, 0.0
        for port in ports:
            if port.island == k:
                centre += port.weight * port.delta
                w += port.weight * port.w
        islands[k].centre, islands[k].w = centre, w
