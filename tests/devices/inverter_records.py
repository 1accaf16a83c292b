"""Inverters' records for the tests, at bus 2 of a grid of four buses."""

from helpers import FAULTS

from gridloop.devices.catalogue import Catalogue

SAMPLE = FAULTS / "inverter-holds-no-voltage"
MACHINE = "".join((SAMPLE / "grid.dyr").read_text().splitlines(keepends=True)[:3])
# The sample's grid, with a collector bus 4 between the plant and the town, and a spur to bus 5.
RAW = (
    (SAMPLE / "grid.raw")
    .read_text()
    .replace("0 / END OF BUS", "4,'A',230,1,1,1,1,1,0\n5,'B',230,1,1,1,1,1,0\n0 / END OF BUS")
    .replace("0 / END OF LOAD", "4,'1',1,1,1,20,5,0,0,0,0,1,1\n0 / END OF LOAD")
    .replace(
        "2,3,'1',0.005,0.06,0,0,0,0,0,0,0,0,1",
        "2,4,'1',0.005,0.03\n3,4,'A',0.01,0.09\n3,4,'B',0.01,0.05\n4,5,'1',0.01,0.05",
    )
)
SHARED = "0.8 1.2 0.02 -0.1 0.1 2 1.1 -1.1 0"
LOOPS = "0.04 0.6 -0.6 1.2 0.8 0.1 1 1 30"
ORDERS = "0.02 99 -99 1 0 1.1 0.02"
VALUES = {
    "REGCA1": "1 0.02 10 0.9 0.4 1.22 1.2 0.8 0.4 -1.3 0.02 0.7 100 -100 0.7",
    "REECA1": f"0 0 0 0 0 0 {SHARED} 0 0 0 {LOOPS} 0 {ORDERS}" + " 0" * 16,
    "REECB1": f"0 0 0 0 0 {SHARED} {LOOPS} {ORDERS}",
    "REECC1": f"0 0 0 0 0 {SHARED} {LOOPS} 0.02 99 -99 1 -1 1.1 0.02{' 0' * 16} 3600 0.5 0.9 0.1",
    "REPCA1": "0 0 0 '0' 0 1 1 0.02 1 8 0 0.05 0.7 0 0 0 1 -1 0 0 0.6 -0.6 "
    "0.2 1 0.05 0 0 9 -9 1 0 0.1 20 20",
    "REGFMA1": "1 0 0.01 0.01 0.01 1.5 1.25 0 0.9 0 0.5 -0.5 0.01 0.05 0.01 0.1 3 20 0 5.86",
}


def record(model, where="", bus=2, **changes):
    """`where` replaces the first values, which name buses and a circuit."""
    values, names = VALUES[model].split(), Catalogue().by_record[model].records[model].split()
    values[: len(where.split())] = where.split()
    for name, value in changes.items():
        values[names.index(name)] = str(value)
    return f"{bus} '{model}' 1 {' '.join(values)} /\n"


def keys_for(folder, *records, machine=MACHINE):
    """Write the files, and give a scenario's keys for them. The plant's rating is 200 MVA."""
    (folder / "grid.raw").write_text(RAW)
    (folder / "grid.dyr").write_text(machine + "".join(records))
    grid = {"case": "grid.raw", "machines": "grid.dyr", "models": "detailed"}
    return {"grid": grid, "control.kind": "conventional", "load.impedance_share": 1.0}
