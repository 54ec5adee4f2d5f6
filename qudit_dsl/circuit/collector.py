"""Python's cycle collector, which does much work and finds nothing while millions of gates are being made."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    """For a process of our own. The work makes millions of small objects and hardly any cycles."""
    gc.set_threshold(200_000, 50, 50)


@contextmanager
def collector_paused() -> Iterator[None]:
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
