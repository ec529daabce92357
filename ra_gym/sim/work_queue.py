"""How threads share a step. Each plays its own run of games, a few at a time, and then helps the others.

A step takes less time than waking a thread twice, so a helper watches for the next one for a while
before it goes to sleep. Games do not depend on each other, so who plays which changes no result.
"""

from ra_gym.compiled.language import Record, Span, atomic_add, atomic_read, atomic_write, kernel

CHUNK = 4  # games
PATIENCE = 300_000  # looks, which take some 0.2 ms
WORDS_APART = 16  # keeps two runs' counters in different cache lines


class WorkQueue(Record):
    starts: Span[int]  # of each thread's run, and the end of the last
    cursors: Span[int]  # the next game of each run, `WORDS_APART` apart
    played: Span[int]  # one counter
    repeat: int
    autoreset: int


@kernel
def announce(queue: WorkQueue, repeat: int, autoreset: int) -> None:
    queue.repeat, queue.autoreset = repeat, autoreset
    atomic_write(queue.played, 0, 0)
    for run in range(len(queue.starts) - 1):
        atomic_write(queue.cursors, run * WORDS_APART, queue.starts[run])


@kernel
def claim(queue: WorkQueue, thread: int) -> tuple[int, int]:
    """The start and stop of some games that are now this thread's. They are equal if none is left."""
    runs = len(queue.starts) - 1
    for turn in range(thread, thread + runs):
        run = turn if turn < runs else turn - runs
        stop = queue.starts[run + 1]
        if atomic_read(queue.cursors, run * WORDS_APART) < stop:
            start = atomic_add(queue.cursors, run * WORDS_APART, CHUNK)
            if start < stop:
                return start, min(start + CHUNK, stop)
    return 0, 0


@kernel
def finishes_soon(queue: WorkQueue) -> bool:
    for _ in range(PATIENCE):  # noqa: SIM110 (numba has no generators)
        if atomic_read(queue.played, 0) >= queue.starts[len(queue.starts) - 1]:
            return True
    return False
