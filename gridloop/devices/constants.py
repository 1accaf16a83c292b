"""Machine constants: as tables give them, and on the system base. Bases change only here."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from gridloop.base.arrays import Array, Records, records
from gridloop.base.quantities import SetPoint
from gridloop.grid.network import NO_LIMIT_MVA, Network


class Constants:
    """One machine on the system base, with the letters of docs/model.md.

    Each `per_` is a reciprocal, as a division takes four times as long as a product.
    """

    m: float
    d: float
    xd: float
    xq: float
    xd_prime: float
    td0_prime: float
    r: float
    t_ch: float
    valve_min: float
    valve_max: float
    efd_max: float
    deadband: float
    valve_rate: float
    per_m: float
    per_r: float
    per_td0_prime: float
    per_t_ch: float


@dataclass(frozen=True)
class Machine:
    """One machine on its own rating. The defaults are typical values."""

    mva_base: float
    h: float = 5.0
    d: float = 10.0  # stands in for damper windings
    xd: float = 1.8
    xq: float = 1.7
    xd_prime: float = 0.3
    td0_prime: float = 7.0
    droop: float = 0.05
    t_ch: float = 0.2
    efd_max: float = 6.0

    def check(self) -> None:
        """Raises ValueError with all that is physically impossible."""
        faults = [
            f"{name} must be {'zero or more' if name == 'd' else 'positive'}, not {value:g}"
            for name, value in asdict(self).items()
            if not (value > 0 or (name == "d" and value == 0))
        ]
        if self.xd < self.xd_prime:
            faults.append(f"xd ({self.xd:g}) must be at least xd_prime ({self.xd_prime:g})")
        if faults:
            raise ValueError("; ".join(faults))

    def rerated(self, mva_base: float) -> "Machine":
        """The same machine, described on another rating."""
        s = self.mva_base / mva_base
        reactances = {"xd": self.xd / s, "xq": self.xq / s, "xd_prime": self.xd_prime / s}
        return replace(
            self, mva_base=mva_base, h=self.h * s, d=self.d * s, droop=self.droop / s, **reactances
        )

    def with_droop(self, hz_per_pu: float, network: Network) -> "Machine":
        """The same machine with a droop given in Hz for each per unit of the system base."""
        size = self.mva_base / network.base_mva
        return replace(self, droop=hz_per_pu * size / network.frequency_hz)


def constants(machines: list[Machine], base_mva: float, omega_0: float) -> Records[Constants]:
    """The constants of the equations on the given base, without limits."""
    table = records(
        Constants,
        len(machines),
        valve_min=-np.inf,
        valve_max=np.inf,
        efd_max=np.inf,
        valve_rate=np.inf,
    )
    for row, machine in zip(table, machines, strict=True):
        own = machine.rerated(base_mva)
        row.m, row.d, row.r = 2 * own.h / omega_0, own.d / omega_0, own.droop * omega_0
        row.xd, row.xq, row.xd_prime = own.xd, own.xq, own.xd_prime
        row.td0_prime, row.t_ch = own.td0_prime, own.t_ch
    table.per_m, table.per_r = 1 / table.m, 1 / table.r
    table.per_td0_prime, table.per_t_ch = 1 / table.td0_prime, 1 / table.t_ch
    return table


def with_limits(
    table: Records[Constants], machines: list[Machine], network: Network, rest: Records[SetPoint]
) -> Records[Constants]:
    """The constants with valve and field limits, widened to hold the starting point."""
    table = table.copy()
    table.valve_min = np.minimum(network.generators.p_min, rest.torque)
    table.valve_max = np.maximum(network.generators.p_max, rest.torque)
    table.efd_max = np.maximum([machine.efd_max for machine in machines], abs(rest.e_fd))
    return table


def with_real_valves(
    table: Records[Constants], ratings: Array, deadband_hz: float, rate: float | None
) -> Records[Constants]:
    """The constants with a deadband, and a rate limit that is given on each unit's rating."""
    table = table.copy()
    table.deadband = 2 * np.pi * deadband_hz
    table.valve_rate = ratings * rate if rate else np.inf
    return table


def typical_ratings(network: Network, power: Array) -> Array:
    """A rating in MVA for each generator, from its limits and its output in the case."""
    g, base = network.generators, network.base_mva

    def real_limit(limit: Array) -> Array:
        return np.where(abs(limit) * base < NO_LIMIT_MVA, abs(limit) * base, 0)

    rating = np.maximum.reduce([real_limit(g.p_max), abs(power) * base, np.full(len(power), 8.5)])
    # A small condenser that absorbs much would start with a negative E'.
    condenser = abs(power.real) < 1e-9
    return np.asarray(np.maximum(rating / 0.85, 2 * real_limit(g.q_min) * condenser))
