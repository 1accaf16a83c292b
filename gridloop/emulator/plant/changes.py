"""What the plant has switched since it last said so, whatever it was that switched it."""

import numpy as np

from gridloop.base.arrays import Array
from gridloop.emulator.plant.recording import Change
from gridloop.grid.network import Network
from gridloop.results.changes import branch_quantities


class Changes:
    """Compares the network, and each generator's `limiter`, with what was last reported of them."""

    def __init__(self, network: Network, limiter: Array) -> None:
        self.numbers = {
            "branch": np.arange(1, len(network.branches.start) + 1),
            "generator": network.generators.number,
            "bus": network.buses.number,
        }
        self.reported = _quantities(network, limiter)

    def news(self, network: Network, limiter: Array, now_ns: int) -> list[Change]:
        before, self.reported = self.reported, _quantities(network, limiter)
        return [
            Change(now_ns, element, int(self.numbers[element][i]), quantity, float(values[i]))
            for (element, quantity), values in self.reported.items()
            for i in np.flatnonzero(abs(values - before[element, quantity]) > 1e-13)
        ]


def _quantities(network: Network, limiter: Array) -> dict[tuple[str, str], Array]:
    return {
        **{
            ("branch", name): values for name, values in branch_quantities(network.branches).items()
        },
        ("generator", "in_service"): network.generators.on.astype(float),
        ("generator", "limiter"): limiter,
        ("bus", "shunt_mvar"): network.buses.shunt.imag * network.base_mva,
    }
