"""How gridloop's own processes collect garbage. Its Python functions leave that to their caller."""

import atexit
import gc


def collect_seldom() -> None:
    """Spare this process most searches of the libraries' million objects.

    They would take a fifth of a short run, and half of an operator's start.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
