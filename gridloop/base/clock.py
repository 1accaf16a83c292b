"""Emulated time is a whole number of nanoseconds, because sums of floats drift."""

SECOND = 1_000_000_000
NEVER = -1  # in place of the time of something that has not happened, or is not due


def to_ns(seconds: float) -> int:
    return round(seconds * SECOND)


def round_up(time_ns: int, period_ns: int) -> int:
    """The first multiple of the period at or after the time."""
    return -(-time_ns // period_ns) * period_ns
