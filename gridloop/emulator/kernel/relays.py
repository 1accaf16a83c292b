"""The relays of under-frequency load shedding, which watch their island's centre of inertia."""

from gridloop.base.arrays import Records
from gridloop.base.clock import NEVER
from gridloop.base.jit import compiled
from gridloop.emulator.kernel.islands import Island


class Stage:
    """Trips, once, when the speed has stayed under `w_below` for `delay_ns`."""

    w_below: float
    delay_ns: int
    below_since_ns: int
    tripped_ns: int


@compiled
def any_trips(stages: Records[Stage], islands: Records[Island], count: int, now_ns: int) -> bool:
    """`stages` has those of one island after those of another, and `count` islands are live."""
    if not len(stages):
        return False
    tripped, each = False, len(stages) // len(islands)
    for k in range(count):
        for at in range(k * each, (k + 1) * each):
            tripped |= trips(stages[at], islands[k].w, now_ns)
    return tripped


@compiled
def trips(stage: Stage, w: float, now_ns: int) -> bool:
    if w >= stage.w_below or stage.tripped_ns != NEVER:
        stage.below_since_ns = NEVER
        return False
    if stage.below_since_ns == NEVER:
        stage.below_since_ns = now_ns
    if now_ns - stage.below_since_ns >= stage.delay_ns:
        stage.tripped_ns = now_ns
    return stage.tripped_ns == now_ns
