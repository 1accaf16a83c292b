"""Write a pandapower network as a MATPOWER case: python export_pandapower.py grid.json grid.m

Run it where pandapower is installed. Buses are numbered from 1 in pandapower's order, those that
a closed switch joins become one, and static generators become negative loads.
"""

import sys
from pathlib import Path

import numpy as np
import pandapower
from pandapower.converter.pypower import to_ppc

source, target = sys.argv[1:]
net = pandapower.from_json(source)
pandapower.runpp(net, calculate_voltage_angles=True)
case = to_ppc(net, init="results", calculate_voltage_angles=True)
bus, gen, branch = (case[name].real.copy() for name in ("bus", "gen", "branch"))

# MATPOWER's branches have no conductance, so the transformers' iron losses go to their buses.
ratio = np.where(branch[:, 8], branch[:, 8], 1)
half_mw = case.get("branch_g", np.zeros(len(branch))).real * case["baseMVA"] / 2
np.add.at(bus[:, 4], branch[:, 0].astype(int), half_mw / ratio**2)
np.add.at(bus[:, 4], branch[:, 1].astype(int), half_mw)
bus[:, 0] += 1
gen[:, 0] += 1
branch[:, :2] += 1

lines = ["function mpc = grid", "mpc.version = '2';", f"mpc.baseMVA = {case['baseMVA']};"]
for name, table in ("bus", bus[:, :13]), ("gen", gen[:, :10]), ("branch", branch[:, :13]):
    lines += [f"mpc.{name} = [", *(" ".join(map(repr, row)) + ";" for row in table.tolist()), "];"]
Path(target).write_text("\n".join(lines) + "\n")
