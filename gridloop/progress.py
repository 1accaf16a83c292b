"""How a caller follows long work, and stops it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Progress:
    """The callbacks through which long work reports, and the flag `stop` that ends it.

    `status` says what is being done for the moment, and `tell` what must stay on the screen.
    """

    status: Callable[[str], None] = lambda text: None
    tell: Callable[[str], None] = lambda text: None
    warn: Callable[[str], None] = lambda text: None
    advance: Callable[[float, float], None] = lambda done, total: None
    stop: bool = False
    stop_reason: str = "stopped by a signal"

    @contextmanager
    def stopping_gently(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM only sets `stop`. A second one interrupts at once."""

        def handle(number: int, frame: object) -> None:
            if self.stop:
                raise KeyboardInterrupt
            self.stop = True

        in_main = threading.current_thread() is threading.main_thread()
        before = {n: signal.signal(n, handle) for n in (signal.SIGINT, signal.SIGTERM) if in_main}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
