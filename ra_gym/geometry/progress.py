"""Fills a large table block by block, on several threads, with progress shown and Ctrl-C heard."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

ROWS_AT_ONCE = 64
MANY_ROWS = 1000  # Fewer take a fraction of a second.
MAX_THREADS = 8

T = TypeVar("T")


def in_blocks(work: Callable[[int, int], T], rows: int, task: str) -> list[T]:
    """The results of `work(start, stop)` over all rows, in order."""
    if rows < MANY_ROWS:
        return [work(0, rows)]
    from tqdm import tqdm

    starts = range(0, rows, ROWS_AT_ONCE)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS))
    try:
        results = pool.map(work, starts, [*starts[1:], rows])
        layout = "{l_bar}{bar}| {elapsed}<{remaining}"
        return list(tqdm(results, task, len(starts), delay=1, mininterval=0.5, bar_format=layout))
    finally:
        pool.shutdown(cancel_futures=True)
