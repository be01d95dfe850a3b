"""Progress on standard error: one bar in a terminal or notebook, and a few lines in a log."""

import contextlib
import math
import sys
import time
from typing import Any, Self

QUIET_SECONDS = 2.0
MOST_SECONDS_BETWEEN_LINES = 60.0
TIMES = "{elapsed} elapsed, {remaining} remaining"


class Meter:
    """A context whose clock starts with ``start``, so that compiling does not count."""

    def __init__(
        self, total: float, shown: bool, done: float = 0, delay: float = QUIET_SECONDS
    ) -> None:
        self.total = total
        self.initial = done
        self.done = done
        self.shown = shown and sys.stderr is not None
        self.due = delay
        self.started = math.inf
        self.bar: Any = None
        self.has_logged = False

    def start(self) -> None:
        self.started = min(self.started, time.monotonic())

    def update(self, amount: float) -> None:
        self.done += amount
        elapsed = time.monotonic() - self.started
        if self.bar is not None:
            self.bar.update(amount)
        elif self.shown and elapsed >= self.due:
            from tqdm import tqdm  # a short job never needs it

            if sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"):
                layout = "{percentage:3.0f}%|{bar}| " + TIMES
                self.bar = tqdm(
                    total=self.total,
                    initial=self.done,
                    bar_format=layout,
                    mininterval=0.5,
                    smoothing=0.05,
                )
            else:
                self.log()
                self.due = elapsed + min(max(elapsed, 10), MOST_SECONDS_BETWEEN_LINES)

    def log(self) -> None:
        from tqdm import tqdm

        elapsed = time.monotonic() - self.started
        remaining = elapsed * max(0, self.total - self.done) / (self.done - self.initial)
        times = TIMES.format(
            elapsed=tqdm.format_interval(elapsed), remaining=tqdm.format_interval(remaining)
        )
        with contextlib.suppress(OSError):  # a full log must not end the work
            print(f"{self.done / self.total:.0%} done, {times}", file=sys.stderr, flush=True)
        self.has_logged = self.done < self.total

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self.bar is not None:
            self.bar.close()
        elif self.has_logged and error[0] is None:
            self.log()
