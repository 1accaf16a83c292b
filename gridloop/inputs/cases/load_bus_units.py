"""A RAW file's generators that are in service at a load bus, which is one of type 1.

PSS/E takes no power from such a unit, but the files of some other programs mean it to inject.
"""

from dataclasses import replace

import numpy as np

from gridloop.inputs.cases import stored_solution
from gridloop.inputs.cases.building import build_case
from gridloop.inputs.cases.elements import PQ, SLACK, Elements
from gridloop.inputs.remarks import Remarks, listed


def without_idle_units(label: str, case: Elements, remarks: Remarks) -> Elements:
    """Take such units out of service, unless the stored solution shows that they inject."""
    load_buses = {bus.number for bus in case.buses if bus.kind == PQ}
    if not case.is_raw or not any(g.on and g.bus in load_buses for g in case.generators):
        return case
    network = build_case(label, case, 60.0, Remarks()).network
    g = network.generators
    doubtful = np.isin(network.buses.number[g.bus], list(load_buses))
    if network.buses.number[network.slack] not in {b.number for b in case.buses if b.kind == SLACK}:
        injects, reason = doubtful, "as PSS/E cannot have solved a case without a slack generator"
    elif stored_solution.is_solved(network):
        injects, reason = stored_solution.injects(network, doubtful), "as the stored solution shows"
    else:
        injects, reason = np.zeros_like(doubtful), "as in PSS/E"
    idle = doubtful & ~injects
    for units, fate in (
        (idle, f"is left out, {reason}; give its bus type 2 to use it"),
        (injects, f"gives its stored output, {reason}"),
    ):
        if units.any():
            mw = g.power[units].real.sum() * network.base_mva
            remarks.warnings.append(
                f"generator {listed(g.number[units])} ({mw:g} MW) is at a bus of type 1, and {fate}"
            )
    left_out = set(g.number[idle].tolist())
    generators = [
        unit._replace(on=False) if number in left_out else unit
        for number, unit in enumerate(case.generators, 1)
    ]
    return replace(case, generators=generators)
