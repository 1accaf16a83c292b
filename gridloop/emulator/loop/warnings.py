"""Which of the operator's events a user is told of as they happen."""

from gridloop.emulator.loop.agenda import Agenda

FALLBACKS_WARNED = 5


def warning_of(agenda: Agenda, kind: str, detail: str, time_s: float) -> str | None:
    """Count an event, and word it unless the user has heard enough of its kind."""
    dispatch = f"the dispatch at t = {time_s:g} s"
    if kind == "dispatch_fallback":
        agenda.dispatch_fallbacks += 1
        if agenda.dispatch_fallbacks <= FALLBACKS_WARNED:
            return f"{dispatch}: {detail}"
        if agenda.dispatch_fallbacks == FALLBACKS_WARNED + 1:
            return "further fallbacks of the dispatch are listed only in the events table"
    elif kind == "dispatch_beyond_limits" and not agenda.was_beyond_limits:
        agenda.was_beyond_limits = True
        return (
            f"{dispatch}: {detail}, as the units cannot meet the load within their limits; the "
            "events table lists each such dispatch"
        )
    elif kind == "dispatch_gave_up" and not agenda.has_given_up:
        agenda.has_given_up = True
        return f"{dispatch} gave up {detail}; the events table lists each such dispatch"
    elif kind == "stop_refused" and not agenda.has_refused:
        agenda.has_refused = True
        return f"{dispatch} does not stop {detail}; each later dispatch tries again"
    elif kind == "close_refused":
        return f"the synchronism check at t = {time_s:g} s does not close {detail}"
    elif kind == "partner_left":
        return f"at t = {time_s:g} s, {detail}"
    elif kind == "plan_gave_up":
        return f"the plan at t = {time_s:g} s gave up {detail}"
    return None
