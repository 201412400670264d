"""When a search stops: by work done, so that results repeat, or by the clock, or on Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

# What a pass costs beyond its entries, in the same unit.
_OVERHEAD = 8000


@dataclass
class Effort:
    """The work done so far, in tree entries visited, and whether the search must end now."""

    deadline: float = float("inf")
    work: int = 0
    interrupted: bool = False

    def spend(self, size: int, passes: int = 1) -> None:
        """Count passes over trees of this size."""
        self.work += passes * (size + _OVERHEAD)

    def after(self, size: int, passes: float) -> float:
        """What `work` will be after this many more passes."""
        return self.work + passes * (size + _OVERHEAD)

    @property
    def halt(self) -> Literal["interrupt", "time_limit"] | None:
        """Why the search must end now, if it must."""
        return "interrupt" if self.interrupted else "time_limit" if time.monotonic() > self.deadline else None


@contextmanager
def limited(time_limit_s: float | None) -> Iterator[Effort]:
    """An effort that the time limit or a first Ctrl-C halts. A second Ctrl-C ends the program as usual."""
    effort = Effort(time.monotonic() + (time_limit_s or float("inf")))
    if threading.current_thread() is not threading.main_thread():
        yield effort
        return

    def interrupt(number: int, frame: object) -> None:
        if effort.interrupted:
            raise KeyboardInterrupt
        effort.interrupted = True

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield effort
    finally:
        signal.signal(signal.SIGINT, previous)
