"""Asking a user's dispatcher: what it is shown, and what its answer means."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.user_code import UserObject
from gridloop.grid.costs import cost_curves
from gridloop.grid.network import Network
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.schema import OperatorSettings
from gridloop.operator.custom import DispatchSettings, Outlook
from gridloop.operator.dispatch import AskedOutputs
from gridloop.operator.handover import as_sent, by_generator


@dataclass(frozen=True)
class OperatorView:
    """The network as the operator believes it to be, and the forecast from `time_s` on.

    `reported` is each unit's last output, and `losses` are those of the last dispatch.
    """

    time_s: float
    network: Network
    load: Array
    renewables: Array
    reported: Array
    losses: float


class OwnDispatcher(UserObject):
    def __init__(self, kind: type, keys: OperatorSettings, base_mva: float, saved: bytes) -> None:
        settings = DispatchSettings(keys.period_s, base_mva, as_sent(keys.options))
        super().__init__("the dispatcher", kind, settings, saved)

    def ask(self, known: OperatorView) -> AskedOutputs | None:
        """Ask the dispatcher for outputs. None leaves the period to the built-in power flow."""
        outlook = _outlook(known)
        with self.blamed():
            answer = self.instance.dispatch(outlook)
            return None if answer is None else _checked(answer, known.network)


def _outlook(known: OperatorView) -> Outlook:
    import pandas as pd

    network, base = known.network, known.network.base_mva
    g, buses, b = network.generators, network.buses, network.branches
    generators = {
        "bus": buses.number[g.bus],
        "in_service": g.on,
        "p_mw": known.reported * base,
        "p_min_mw": g.p_min * base,
        "p_max_mw": g.p_max * base,
        "q_min_mvar": g.q_min * base,
        "q_max_mvar": g.q_max * base,
        "v_pu": g.v_set,
        **_costs(network),
    }
    of_buses = {
        "area": buses.area,
        "load_mw": known.load.real * base,
        "load_mvar": known.load.imag * base,
        "renewables_mw": known.renewables.real * base,
        "dc_links_mw": buses.converters.real * base,
        "v_min_pu": buses.v_min,
        "v_max_pu": buses.v_max,
    }
    branches = {
        "from_bus": buses.number[b.start],
        "to_bus": buses.number[b.end],
        "circuit": b.circuits(),
        "r_pu": b.impedance.real,
        "x_pu": b.impedance.imag,
        "rating_mva": np.where(b.rating, b.rating * base, np.nan),
        "in_service": b.closed,
    }
    return Outlook(
        time_s=known.time_s,
        net_load_mw=float((known.load - known.renewables).real.sum() * base),
        losses_mw=known.losses * base,
        generators=pd.DataFrame(generators, pd.Index(g.number, name="generator", copy=True)),
        buses=pd.DataFrame(of_buses, pd.Index(buses.number, name="bus", copy=True)),
        branches=pd.DataFrame(branches),
    )


def _costs(network: Network) -> dict[str, Array]:
    """The terms of each hourly cost in MW. They are NaN unless it is a parabola or a line."""
    terms = np.full((len(network.generators.bus), 3), np.nan)
    for row, curve in zip(terms, cost_curves(network), strict=False):
        if len(curve) == 1 and not curve[0, :-3].any():
            row[:] = np.append(np.zeros(3), curve)[-3:] / network.base_mva ** np.array([2, 1, 0])
    return dict(zip(("cost_quadratic", "cost_linear", "cost_fixed"), terms.T, strict=True))


def _checked(answer: Any, network: Network) -> AskedOutputs:
    g = network.generators
    p_mw, v_pu = answer, {}
    if hasattr(answer, "columns"):
        p_mw, v_pu = answer["p_mw"], answer.get("v_pu", {})
    outputs = by_generator(p_mw, g.number.tolist(), "dispatch()")
    voltages = by_generator(v_pu, g.number.tolist(), "dispatch()")
    if missing := [number for number in g.number[g.on].tolist() if number not in outputs]:
        raise ValueError(f"dispatch() gave no output for generator {listed(missing)}")
    if any(v <= 0 for v in voltages.values()):
        raise ValueError("dispatch() gave a v_pu that is not above 0")
    p = np.array([outputs.get(number, 0.0) for number in g.number.tolist()])
    v = [
        voltages.get(number, v_set)
        for number, v_set in zip(g.number.tolist(), g.v_set, strict=True)
    ]
    return AskedOutputs(p * g.on / network.base_mva, np.array(v))
