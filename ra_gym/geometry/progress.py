"""Shows progress, and fills a large table block by block, on several threads and with Ctrl-C heard."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

ROWS_AT_ONCE = 64
MANY_ROWS = 1000  # Fewer take a fraction of a second.
MAX_THREADS = 8
LOG_SECONDS = 30  # between two lines in a log

T = TypeVar("T")


class _Log:
    """Takes each drawing of a bar, and prints it as a line."""

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=sys.stderr, flush=True)


def progress_bar(total: int, unit: str, is_shown: bool = True, **options: Any) -> "tqdm":
    """A tqdm bar on a terminal, and anywhere else an occasional plain line. `options` are tqdm's."""
    from tqdm import tqdm

    if not (sys.stderr and sys.stderr.isatty()):
        pace = {"mininterval": LOG_SECONDS, "maxinterval": LOG_SECONDS, "miniters": 1}
        options |= {"file": _Log(), "ncols": 0, "position": 0, **pace}
    return tqdm(total=total, unit=unit, disable=not is_shown, **options)


def in_blocks(work: Callable[[int, int], T], rows: int, task: str) -> list[T]:
    """The results of `work(start, stop)` over all rows, in order."""
    if rows < MANY_ROWS:
        return [work(0, rows)]
    starts = range(0, rows, ROWS_AT_ONCE)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS))
    try:
        results = pool.map(work, starts, [*starts[1:], rows])
        return list(progress_bar(len(starts), " blocks", iterable=results, desc=task, delay=1))
    finally:
        pool.shutdown(cancel_futures=True)
