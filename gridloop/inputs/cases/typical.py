"""The controls that a unit gets where no record gives it any, on its own rating."""

import re
from typing import NamedTuple

from gridloop.base.quantities import PUMPING_BELOW
from gridloop.devices.blocks import FREE, clip
from gridloop.devices.catalogue import BUILT_IN
from gridloop.devices.constants import Machine
from gridloop.devices.model import Part
from gridloop.devices.sensing import ACCELERATING_POWER, SPEED

UNLIMITED = 1e3
PLANT_VOLTAGE_S = 1.0  # as of a plant controller, which is tuned to suit a weak grid too
STORES = "CBEST|CSMEST|REECC"
# Without a filter, a lead-lag or a cut-off by voltage.
UNUSED = "a1", "a2", "a3", "a4", "a5", "a6", "t1", "t2", "t3", "t4", "vcu", "vcl"
PLAIN_IEEEST = dict.fromkeys(UNUSED, 0.0) | {"ls_max": 0.1}


class Facts(NamedTuple):
    """What is known of a unit. Its output `p` and its limits are on the system base."""

    machine: Machine
    base_mva: float
    p: float
    valve: tuple[float, float] | None
    is_condenser: bool
    stabiliser_signal: str
    reactive_range: tuple[float, float]

    @property
    def rating(self) -> float:
        return self.machine.mva_base / self.base_mva


def machine(facts: Facts) -> Part:
    model = BUILT_IN["one_axis"]
    values = {name: getattr(facts.machine, name) for name in model.parameters._fields}
    return Part(model, values, "one-axis")


def inverter(facts: Facts, model: str) -> Part:
    """Make the stand-in for an inverter's record. Its source is taken to have power to spare."""
    low, high = (clip(limit / facts.rating, -1.0, 1.0) for limit in facts.reactive_range)
    values = {"q_min": low, "q_max": high}
    if re.match(STORES, model):
        values |= {"p_min": -1.0, "source_min": -FREE}
    if model.startswith("REGFM"):
        return Part(BUILT_IN["former"], values, "typical grid-forming inverter")
    values["reactive_s"] = PLANT_VOLTAGE_S
    return Part(BUILT_IN["follower"], values, "typical grid-following inverter")


def compensator(facts: Facts) -> Part:
    low, high = (clip(limit / facts.rating, -1.0, 1.0) for limit in facts.reactive_range)
    return Part(BUILT_IN["compensator"], {"b_min": low, "b_max": high}, "typical compensator")


def exciter(facts: Facts) -> Part:
    ceiling = facts.machine.efd_max
    values = {"ta_over_tb": 0.1, "tb": 10, "k": 100, "te": 0.1, "e_min": -ceiling, "e_max": ceiling}
    return Part(BUILT_IN["sexs"], values, "typical SEXS")


def governor(facts: Facts, droop: float | None) -> Part:
    low, high = (limit / facts.rating for limit in facts.valve or (-float("inf"), float("inf")))
    values = {"r": droop or facts.machine.droop, "t1": 0.5, "t2": 2.1, "t3": 7.0, "dt": 0.0}
    values |= {"v_min": max(low, -UNLIMITED), "v_max": min(high, UNLIMITED)}
    return Part(BUILT_IN["tgov1"], values, "typical TGOV1")


def stabiliser(facts: Facts) -> Part:
    """Make a typical stabiliser.

    By default it acts on accelerating power, which a common fall of the frequency hardly shows.
    More field makes a unit that pumps draw more power, so its gain is reversed.
    """
    if facts.stabiliser_signal == "speed":
        return _stabiliser_on_speed()
    gain = -1.0 if facts.p < PUMPING_BELOW else 1.0
    values = {"signal": ACCELERATING_POWER, "ks": gain, "t5": 1.5, "t6": 1.5, "ls_min": -0.05}
    return Part(BUILT_IN["ieeest"], PLAIN_IEEEST | values, "typical IEEEST")


def _stabiliser_on_speed() -> Part:
    """The one of release 0.3 and before, which lowers every voltage while the frequency falls."""
    values = {"signal": SPEED, "ks": 20, "t5": 10, "t6": 10, "ls_min": -0.1}
    leads = {"t1": 0.15, "t2": 0.03, "t3": 0.15, "t4": 0.03}
    return Part(BUILT_IN["ieeest"], PLAIN_IEEEST | values | leads, "typical IEEEST")
