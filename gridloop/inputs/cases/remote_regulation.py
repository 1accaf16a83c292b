"""A RAW file's generators that regulate another bus. In a run, each holds its own."""

from dataclasses import replace

import numpy as np

from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.flow.remote import hold_remote_buses
from gridloop.grid.network import Network
from gridloop.inputs.cases import stored_solution
from gridloop.inputs.cases.elements import Remote
from gridloop.inputs.remarks import Remarks, listed


def with_first_set_points(network: Network, remotes: dict[int, Remote]) -> Network:
    """In a file that is not solved, start from each unit's VS, and not from a placeholder."""
    g = network.generators
    if not remotes or stored_solution.is_solved(network):
        return network
    v_set = [remotes[n].v if n in remotes else v for n, v in zip(g.number, g.v_set, strict=True)]
    return replace(network, generators=replace(g, v_set=np.array(v_set)))


def with_found_set_points(
    network: Network, flow: Flow, remotes: dict[int, Remote], remarks: Remarks
) -> tuple[Network, Flow]:
    """Search for the set points that a file without a solution lacks, and say what is held."""
    g, index = network.generators, {n: i for i, n in enumerate(network.buses.number.tolist())}
    units = [i for i in np.flatnonzero(g.regulates) if g.number[i] in remotes]
    if not units:
        return network, flow
    is_solved = stored_solution.is_solved(network)
    # The first unit at a bus sets its voltage.
    leaders = np.flatnonzero(g.regulates)[np.unique(g.bus[g.regulates], return_index=True)[1]]
    searched = [i for i in np.intersect1d(units, leaders) if remotes[g.number[i]].bus in index]
    if searched and not is_solved:
        targets = [remotes[number] for number in g.number[searched]]
        at, v = np.array([index[t.bus] for t in targets]), np.array([t.v for t in targets])
        network, flow = hold_remote_buses(network, flow, g.bus[searched], at, v)
    for i in units:
        remote, v = remotes[g.number[i]], abs(flow.voltage)
        has = f"has {v[index[remote.bus]]:.4f} pu" if remote.bus in index else "is left out"
        remarks.notes.append(
            f"generator {g.number[i]} regulates bus {remote.bus} to {remote.v:g} pu in the file; "
            f"here it holds its own bus at {v[g.bus[i]]:.4f} pu, and bus {remote.bus} {has}"
        )
    how = "its stored voltage"
    if not is_solved:
        how = "the voltage that brings that bus nearest to its set point at the case's load"
    remarks.warnings.append(
        f"generator {listed(g.number[units])} regulates another bus in the file; here it holds its "
        f"own bus, at {how}"
    )
    return network, flow
