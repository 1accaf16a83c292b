"""The controls that a unit gets where no record gives it any, on its own rating."""

from typing import NamedTuple

from gridloop.grid.models.constants import Machine
from gridloop.grid.models.equipment import Device

UNLIMITED = 1e3


class Facts(NamedTuple):
    """What is known of a unit. Its output `p` and its valve's limits are on the system base."""

    machine: Machine
    base_mva: float
    p: float
    valve: tuple[float, float] | None
    is_condenser: bool

    @property
    def rating(self) -> float:
        return self.machine.mva_base / self.base_mva


def exciter(facts: Facts) -> Device:
    ceiling = facts.machine.efd_max
    values = {"ta_over_tb": 0.1, "tb": 10, "k": 100, "te": 0.1, "e_min": -ceiling, "e_max": ceiling}
    return Device("exciter", "sexs", values, "typical SEXS")


def governor(facts: Facts, droop: float | None) -> Device:
    low, high = (limit / facts.rating for limit in facts.valve or (-float("inf"), float("inf")))
    values = {"r": droop or facts.machine.droop, "t1": 0.5, "t2": 2.1, "t3": 7.0, "dt": 0.0}
    values |= {"v_min": max(low, -UNLIMITED), "v_max": min(high, UNLIMITED)}
    return Device("governor", "tgov1", values, "typical TGOV1")


STABILISER = Device(
    "stabiliser",
    "ieeest",
    dict.fromkeys(("a1", "a2", "a3", "a4", "a5", "a6", "vcu", "vcl"), 0.0)
    | {"signal": 1, "t1": 0.15, "t2": 0.03, "t3": 0.15, "t4": 0.03, "t5": 10, "t6": 10, "ks": 20}
    | {"ls_min": -0.1, "ls_max": 0.1},
    "typical IEEEST",
)
