"""What passes between the thread that listens to the demo and the browsers' sessions."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from gridloop.live.dashboard import messages as m

KEPT = 600  # statuses: a minute's worth
EVENTS_KEPT = 200


@dataclass
class Run:
    """What has been heard of one run. `events` leaves out the routine dispatches."""

    begun: m.Begun
    statuses: deque[m.Status] = field(default_factory=lambda: deque(maxlen=KEPT))
    events: deque[tuple[float, str, str]] = field(default_factory=lambda: deque(maxlen=EVENTS_KEPT))
    ended: m.Ended | None = None


class Feed:
    """`run` is the newest. Hold `lock` to read it, and call `request` to act on it."""

    def __init__(self, request: Callable[[m.Action], None]) -> None:
        self.lock, self.request = threading.Lock(), request
        self.run: Run | None = None

    def take(self, news: m.News) -> None:
        with self.lock:
            if isinstance(news, m.Begun):
                self.run = Run(news)
            elif self.run and isinstance(news, m.Ended):
                self.run.ended = news
            elif self.run and isinstance(news, m.Status):
                self.run.statuses.append(news)
                self.run.events += (event for event in news.events if event[1] != "dispatch")
