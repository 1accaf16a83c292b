"""Machine constants: as tables give them, and on the system base. Bases change only here."""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Records, from_rows
from gridloop.devices.blocks import FREE
from gridloop.grid.network import NO_LIMIT_MVA, Network


class Constants(NamedTuple):
    """One machine on the system base, with the letters of docs/model.md.

    Each `per_` is a reciprocal, as a division takes four times as long as a product. `rating` is
    the machine's own, in per unit of the system.
    """

    m: float
    d: float
    xd: float
    xq: float
    xd_prime: float
    td0_prime: float
    r: float
    t_ch: float
    per_m: float
    per_r: float
    per_td0_prime: float
    per_t_ch: float
    rating: float = 1.0
    valve_min: float = -FREE
    valve_max: float = FREE
    efd_max: float = FREE
    deadband: float = 0.0
    valve_rate: float = FREE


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

    def on_base(self, base_mva: float, omega_0: float) -> Constants:
        """The constants of its equations on that base, without limits."""
        rerated = self.rerated(base_mva)
        m, r = 2 * rerated.h / omega_0, rerated.droop * omega_0
        return Constants(
            m=m,
            d=rerated.d / omega_0,
            xd=rerated.xd,
            xq=rerated.xq,
            xd_prime=rerated.xd_prime,
            td0_prime=rerated.td0_prime,
            r=r,
            t_ch=rerated.t_ch,
            per_m=1 / m,
            per_r=1 / r,
            per_td0_prime=1 / rerated.td0_prime,
            per_t_ch=1 / rerated.t_ch,
            rating=self.mva_base / base_mva,
        )


def constants(machines: list[Machine], base_mva: float, omega_0: float) -> Records[Constants]:
    return from_rows(Constants, [machine.on_base(base_mva, omega_0) for machine in machines])


def typical_ratings(network: Network, power: Array) -> Array:
    """A rating in MVA for each generator, from its limits and its output in the case."""
    g, base = network.generators, network.base_mva

    def real_limit(limit: Array) -> Array:
        return np.where(abs(limit) * base < NO_LIMIT_MVA, abs(limit) * base, 0)

    rating = np.maximum.reduce([real_limit(g.p_max), abs(power) * base, np.full(len(power), 8.5)])
    # A small condenser that absorbs much would start with a negative E'.
    condenser = abs(power.real) < 1e-9
    return np.asarray(np.maximum(rating / 0.85, 2 * real_limit(g.q_min) * condenser))
