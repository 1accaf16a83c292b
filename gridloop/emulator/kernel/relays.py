"""The relays of under-frequency load shedding, which watch the centre of inertia's speed."""

from gridloop.base.arrays import Records
from gridloop.base.jit import compiled

NEVER = -1


class Stage:
    """Trips, once, when the speed has stayed under `w_below` for `delay_ns`."""

    w_below: float
    delay_ns: int
    below_since_ns: int
    tripped_ns: int


@compiled
def any_trips(stages: Records[Stage], w: float, now_ns: int) -> bool:
    tripped = False
    for stage in stages:
        if w >= stage.w_below or stage.tripped_ns != NEVER:
            stage.below_since_ns = NEVER
            continue
        if stage.below_since_ns == NEVER:
            stage.below_since_ns = now_ns
        if now_ns - stage.below_since_ns >= stage.delay_ns:
            stage.tripped_ns, tripped = now_ns, True
    return tripped
