"""A record of the long work under way, for a display to poll. Nothing here prints."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(eq=False)
class Task:
    description: str
    total: float | None
    done: float = 0
    started: float = field(default_factory=time.monotonic)


running: list[Task] = []


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Task]:
    current = Task(description, total)
    running.append(current)
    try:
        yield current
    finally:
        running.remove(current)
