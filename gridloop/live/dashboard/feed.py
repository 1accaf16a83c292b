"""What passes between the thread that talks to the plant and the browsers' sessions."""

import threading
from collections import deque

from gridloop.wire import messages as m

KEPT = 600  # a minute's worth


class Feed:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.statuses: deque[m.Status] = deque(maxlen=KEPT)
        self.actions: list[m.Action] = []

    def answer(self, message: m.Message) -> m.Message | None:
        if not isinstance(message, m.Status):
            return None
        with self.lock:
            self.statuses.append(message)
            actions, self.actions = self.actions, []
        return m.Actions(actions)

    def request(self, action: m.Action) -> None:
        with self.lock:
            self.actions.append(action)

    def since(self, time_s: float) -> list[m.Status]:
        with self.lock:
            return [status for status in self.statuses if status.time_s > time_s]
