"""How a caller follows long work, and stops it."""

import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gridloop.errors import MOST_OF_A_KIND, abridged, kind_of

SLOW_STOP_S = 0.5
STOPPING = "Stopping when the work in hand is done. A second Ctrl-C stops at once."


@dataclass
class Progress:
    """The callbacks through which long work reports, and the flag `stop` that ends it.

    `status` says what is being done for the moment, and `tell` what must stay on the screen.
    `steps` is a status that changes often, of which a log gets a line now and then.
    """

    status: Callable[[str], None] = lambda text: None
    tell: Callable[[str], None] = lambda text: None
    warn: Callable[[str], None] = lambda text: None
    advance: Callable[[float, float], None] = lambda done, total: None
    steps: Callable[[str], None] = lambda text: None
    stop: bool = False
    stop_reason: str = "stopped by a signal"
    warned: Counter[str] = field(default_factory=Counter)

    def warn_of_all(self, texts: Iterable[str]) -> None:
        """Give warnings that are known together: a few of each kind, and a count of the rest."""
        for text in abridged(texts):
            self.warn(text)

    def warn_sparingly(self, text: str) -> None:
        """Give a warning that may come again and again, until there have been enough like it."""
        kind = kind_of(text)
        self.warned[kind] += 1
        if self.warned[kind] < MOST_OF_A_KIND:
            self.warn(text)
        elif self.warned[kind] == MOST_OF_A_KIND:
            self.warn(f"{text} (further warnings like this are not shown)")

    @contextmanager
    def stopping_gently(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM only sets `stop`. A second one interrupts at once.

        Where the work does not stop promptly, a line on standard error says so.
        """
        notice = threading.Timer(SLOW_STOP_S, lambda: print(STOPPING, file=sys.stderr, flush=True))
        notice.daemon = True

        def handle(number: int, frame: object) -> None:
            if self.stop:
                raise KeyboardInterrupt
            self.stop = True
            notice.start()

        in_main = threading.current_thread() is threading.main_thread()
        before = {n: signal.signal(n, handle) for n in (signal.SIGINT, signal.SIGTERM) if in_main}
        try:
            yield
        finally:
            notice.cancel()
            for number, handler in before.items():
                signal.signal(number, handler)
