"""A case's DC links, as a fixed power at each of their ends."""

from dataclasses import replace

import numpy as np

from gridloop.grid.flow.own_flow import own_flow
from gridloop.grid.flow.powerflow import NoFlow
from gridloop.grid.network import DcEnds, Network
from gridloop.inputs.cases import stored_solution
from gridloop.inputs.cases.elements import Elements
from gridloop.inputs.remarks import Remarks, listed


def with_dc_links(
    network: Network, case: Elements, index: dict[int, int], remarks: Remarks
) -> Network:
    """Add the converters at the network's buses. `index` gives each bus number's place."""
    ends = [end for end in case.converters if end.bus in index]
    if not ends:
        return network
    at = np.array([index[end.bus] for end in ends], np.int64)
    power = np.array([end.power for end in ends]) / case.base_mva
    if any(end.estimate for end in ends):
        power = stored_solution.converter_powers(network, at, power)
    taken = np.zeros(network.size, complex)
    np.add.at(taken, at, power)
    numbers = network.buses.number
    if not taken.any():
        remarks.notes.append(f"the DC link at bus {listed(numbers[at])} is idle, and is left out")
        return network
    powers = [
        f"bus {numbers[i]} gives {mva.real:z.1f} MW and {mva.imag:z.1f} Mvar"
        for i, mva in zip(np.unique(at), taken[np.unique(at)] * case.base_mva, strict=True)
    ]
    unknown = ends[0].estimate and not power.imag.all()
    why = "; where no stored solution shows the reactive power, it is taken as 0" if unknown else ""
    remarks.warnings.append(f"HVDC is taken as fixed injections: {listed(powers)}{why}")
    links = {place: k for k, place in enumerate(dict.fromkeys(end.place for end in ends))}
    link = np.array([links[end.place] for end in ends], np.int64)
    return replace(
        network,
        buses=replace(network.buses, converters=taken),
        dc_ends=DcEnds(link, at, power),
    )


def as_cause(network: Network) -> str | None:
    """Blame the DC links for a case without a power flow, if it has one without them."""
    ends, buses, base = network.dc_ends, network.buses, network.base_mva
    if not len(ends.bus):
        return None
    try:
        own_flow(replace(network, buses=replace(buses, converters=np.zeros_like(buses.converters))))
    except NoFlow:
        return None
    links = []
    for link in np.unique(ends.link):
        is_end = ends.link == link
        mw, numbers = ends.power[is_end].real * base, buses.number[ends.bus[is_end]]
        taken, given = mw[mw > 0].sum(), -mw[mw < 0].sum()
        loss = ", so its loss exceeds its power" if len(mw) > 1 and (mw > 0).all() else ""
        links.append(
            f"the link at bus {listed(numbers)} takes {taken:,.1f} MW and delivers {given:z,.1f} "
            f"MW{loss}"
        )
    return f"the case's own power flow converges only without its DC links: {listed(links)}"
