"""Progress and warnings on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[], None]

_SECONDS_BETWEEN_LINES = 10


class Reporter:
    """Tells the user what is happening, and remembers the warnings."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.show_warning(message)

    def show_warning(self, message: str) -> None:
        self.say(f"warning: {message}")

    @contextmanager
    def track(self, label: str, total: int, done: int = 0) -> Iterator[Advance]:
        """Follow `total` tasks, of which an earlier run finished `done`."""
        if done:
            self.say(f"{label}: {done} of {total} already done")
        started = time.monotonic()
        follow = _bar if sys.stderr.isatty() else self._lines
        with follow(label, total, done) as advance:
            yield advance
        self.say(f"{label}: {total}/{total} in {duration(time.monotonic() - started)}")

    @contextmanager
    def _lines(self, label: str, total: int, done: int) -> Iterator[Advance]:
        started = spoke = time.monotonic()
        count = done

        def advance() -> None:
            nonlocal count, spoke
            count += 1
            now = time.monotonic()
            if now - spoke >= _SECONDS_BETWEEN_LINES and count < total:
                spoke = now
                left = (now - started) / (count - done) * (total - count)
                self.say(f"{label}: {count}/{total}, about {duration(left)} left")

        self.say(f"{label}: {done}/{total}")
        yield advance


@contextmanager
def _bar(label: str, total: int, done: int) -> Iterator[Advance]:
    from rich import console, progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=console.Console(stderr=True),
        speed_estimate_period=600,
        transient=True,
    ) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda: bar.advance(task)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def size(count: float) -> str:
    """A number of bytes in decimal units."""
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.2f} TB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
