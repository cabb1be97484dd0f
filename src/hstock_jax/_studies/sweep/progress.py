"""A progress bar with the rate and the time left."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

T = TypeVar("T")


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[T, int], T]]:
    """Gives a function that counts a finished batch of scenarios and passes it on."""
    columns = (
        "{task.completed:,.0f} of {task.total:,.0f}",
        BarColumn(),
        "{task.fields[rate]:,.0f} a second",
    )
    bar = Progress(
        *columns, TimeRemainingColumn(), "left", console=Console(stderr=True), refresh_per_second=4
    )
    task, start, done = bar.add_task("", total=total, rate=0), time.perf_counter(), 0

    def counted(batch: T, count: int) -> T:
        nonlocal done
        done += count
        bar.update(task, completed=done, rate=done / (time.perf_counter() - start))
        return batch

    with bar if shown else nullcontext():
        yield counted
