"""What the plant has switched since it last said so, whatever it was that switched it."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.emulator.plant.recording import Change
from gridloop.grid.network import Network


class Changes:
    """Compares the network as it is with what was last reported of it."""

    def __init__(self, network: Network) -> None:
        self.numbers = {
            "branch": np.arange(1, len(network.branches.start) + 1),
            "generator": network.generators.number,
        }
        self.reported = _quantities(network)

    def news(self, network: Network, now_ns: int) -> list[Change]:
        before, self.reported = self.reported, _quantities(network)
        return [
            Change(now_ns, element, int(self.numbers[element][i]), quantity, float(values[i]))
            for (element, quantity), values in self.reported.items()
            for i in np.flatnonzero(values != before[element, quantity])
        ]


def _quantities(network: Network) -> dict[tuple[str, str], Array]:
    return {
        ("branch", "in_service"): network.branches.closed.copy(),
        ("generator", "in_service"): network.generators.on.copy(),
    }
