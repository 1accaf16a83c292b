"""The kernel's main loop: at each sample, measure and control; then step with the command held."""

from gridloop.base.clock import SECOND
from gridloop.base.jit import apart, compiled
from gridloop.controllers.central import Central
from gridloop.emulator.kernel.collapse import Outcome
from gridloop.emulator.kernel.control import ControlArrays, follow_ramps, sample
from gridloop.emulator.kernel.dynamics import step
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.limiters import any_switches
from gridloop.emulator.kernel.meter import Meter, measure
from gridloop.emulator.kernel.recorder import take_snapshot
from gridloop.emulator.kernel.relays import any_trips
from gridloop.emulator.kernel.rows import Rows, record


@compiled
@apart
def advance(
    plant: PlantArrays,
    control: ControlArrays,
    central: Central,
    meter: Meter,
    rows: Rows,
    commanded_by: int,
    until_ns: int,
) -> int:
    """Run up to `until_ns`, or until something needs the caller, and return the Outcome."""
    status, cursor, commands = plant.status[0], rows.cursor[0], control.commands.held
    is_ramping = follow_ramps(control, plant.fleet.ports, status.now_ns)
    while status.now_ns < until_ns:
        now_ns = status.now_ns
        if cursor.count == len(rows.system) or now_ns >= rows.recorder.head[0].due_ns:
            return Outcome.ROWS_FULL.value
        if now_ns % status.sample_ns == 0 and now_ns != status.sampled_ns:
            status.sampled_ns = now_ns  # a step is taken again after it has lost an island
            sample(plant, control, central, commanded_by)
        if now_ns >= cursor.next_ns:
            record(rows, plant, control)
        into_beat = now_ns % status.beat_ns
        span_ns = min(status.step_ns - into_beat % status.step_ns, status.beat_ns - into_beat)
        if status.part_ns < status.step_ns:
            span_ns = min(span_ns, status.part_ns - into_beat % status.step_ns % status.part_ns)
        outcome = step(plant, commands, control.references, min(now_ns + span_ns, until_ns))
        if outcome != Outcome.NO_SOLUTION:
            is_ramping = is_ramping and follow_ramps(control, plant.fleet.ports, status.now_ns)
            measure(meter, plant, control, status.now_ns - now_ns)
            take_snapshot(rows.recorder, plant)
        if outcome != Outcome.FINE:
            return outcome.value
        switched = any_trips(control.stages, plant.islands, status.island_count, status.now_ns)
        if len(plant.limiters):
            h = (status.now_ns - now_ns) / SECOND
            switched |= any_switches(plant.limiters, plant.fleet.ports, h)
        if switched:
            return Outcome.SWITCHED.value
    return Outcome.FINE.value
