"""Show messages and progress on stderr."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from fcsgeo import feedback

_SECONDS_BETWEEN_LINES = 5


class _Handler(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.console = console

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            self.console.print(f"  Warning: {text}", style="yellow")
        elif text.startswith("["):
            self.console.print(text, style="bold")
        else:
            self.console.print(f"  {text}", style="dim")


@contextmanager
def reporting() -> Iterator[None]:
    """Print what the block does: with bars on a terminal, and otherwise a line now and then."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

    @contextmanager
    def bar(description: str, total: float | None) -> Iterator[feedback.Advance]:
        columns = (
            TextColumn("  {task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        with Progress(*columns, console=console, transient=True) as progress:
            task = progress.add_task(description, total=total)
            yield lambda amount: progress.advance(task, amount)

    @contextmanager
    def lines(description: str, total: float | None) -> Iterator[feedback.Advance]:
        done, said = 0.0, time.monotonic()

        def advance(amount: float) -> None:
            nonlocal done, said
            done += amount
            if time.monotonic() - said > _SECONDS_BETWEEN_LINES:
                said = time.monotonic()
                console.print(f"  {description}{f': {done / total:.0%}' if total else '...'}")

        yield advance

    handler, level = _Handler(console), feedback.logger.level
    feedback.logger.addHandler(handler)
    feedback.logger.setLevel(logging.INFO)
    try:
        with feedback.showing_progress(bar if console.is_terminal else lines):
            yield
    finally:
        feedback.logger.removeHandler(handler)
        feedback.logger.setLevel(level)
