"""The kernel's one door. Its jobs share most of their code, which is thus compiled only once."""

from gridloop.base.jit import entry
from gridloop.controllers.central import Central
from gridloop.emulator.kernel.advance import advance
from gridloop.emulator.kernel.control import ControlArrays, follow_ramps, look, sense
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.meter import Meter
from gridloop.emulator.kernel.network import correct, linearise
from gridloop.emulator.kernel.rows import Rows, record
from gridloop.emulator.kernel.solving import settle

ADVANCE, SETTLE, SETTLE_FROM_AFAR, RECORD, OBSERVE, SENSE, ITERATE = range(7)


@entry
def kernel(
    job: int,
    plant: PlantArrays,
    control: ControlArrays,
    central: Central,
    meter: Meter,
    rows: Rows,
    commanded_by: int,
    until_ns: int,
) -> int:
    """Do a job, given handles of the tuples. The last two arguments are for ADVANCE.

    ADVANCE returns its Outcome, and the two jobs that settle return whether they found a solution.
    ITERATE takes one step of Newton's method.
    """
    if job == ADVANCE:
        return advance(plant, control, central, meter, rows, commanded_by, until_ns)
    if job == RECORD:
        follow_ramps(control, plant.fleet.ports, plant.status[0].now_ns)
        record(rows, plant, control)
    elif job == OBSERVE:
        look(plant, control)
    elif job == SENSE:
        sense(plant, control)
    elif job == ITERATE:
        linearise(plant.net, plant.fleet, plant.voltage, False, 0.0)
        correct(plant.net, plant.fleet, plant.voltage)
    else:
        return int(settle(plant, job == SETTLE_FROM_AFAR))
    return 0
