"""An area's scheduled export and its control error, for the operator and the meter alike."""

from typing import Any, Protocol

from gridloop.laws.law import between


class Schedule(Protocol):
    """An area's net export on its ramp from one dispatch to the next."""

    origin: float
    target: float
    began_s: float
    ramp_s: float


def scheduled(schedule: Schedule, time_s: float) -> float:
    return between(schedule.origin, schedule.target, time_s - schedule.began_s, schedule.ramp_s)


def reschedule(schedule: Schedule, target: float, time_s: float) -> None:
    """Head for a new export from wherever the ramp is now."""
    schedule.origin = scheduled(schedule, time_s)
    schedule.target, schedule.began_s = target, time_s


def control_error(export_error: Any, bias: Any, w: Any) -> Any:
    """Give the area control error (ACE), from the export beyond its schedule and the speed."""
    return export_error + bias * w
