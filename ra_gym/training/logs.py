"""What a run says as it goes: TensorBoard's figures, and a warning when the evaders do not arrive."""

import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from ra_gym.files import naming
from ra_gym.training.curve import Point

ENOUGH_GAMES = 100
SHARE_OF_BEST, SHARE_OF_CEILING = 0.2, 0.03


class Board:
    """TensorBoard's own writer has a thread, in which a full disk could not be reported."""

    def __init__(self, folder: Path):
        self._path = folder / "tensorboard" / f"events.out.tfevents.{time.time_ns()}.{os.getpid()}"

    def add(self, steps: int, figures: Mapping[str, float]) -> None:
        events = [] if self._path.exists() else [Event(wall_time=time.time(), file_version="brain.Event:2")]
        values = [Summary.Value(tag=name, simple_value=value) for name, value in figures.items()]
        events.append(Event(wall_time=time.time(), step=steps, summary=Summary(value=values)))
        self._path.parent.mkdir(exist_ok=True)
        with naming(self._path), self._path.open("ab") as file:
            for event in events:
                RecordWriter(file).write(event.SerializeToString())


def lost_arrivals(points: Sequence[Point], is_last: bool) -> str | None:
    """A warning if the latest games have far fewer arrivals than before, or in the end almost none."""
    games, arrivals, ceiling = 0, 0.0, 0.0
    for point in reversed(points):
        games += point.games
        arrivals, ceiling = arrivals + point.games * point.arrivals, ceiling + point.games * point.ceiling
        if games >= ENOUGH_GAMES:
            break
    else:
        return None
    best = max((point.arrivals for point in points if point.games >= ENOUGH_GAMES), default=0)
    found = f"their last {games:,} training games had {arrivals / games:.2f} arrivals each"
    if arrivals < SHARE_OF_BEST * best * games and best * games >= SHARE_OF_CEILING * ceiling:
        return (
            f"the evaders have stopped arriving: {found}, down from {best:.2f}. Try a lower "
            "ppo.learning_rate or a longer ppo.warmup"
        )
    if is_last and arrivals < SHARE_OF_CEILING * ceiling:
        return (
            f"the evaders do not arrive: {found}, under a ceiling of {ceiling / games:.2f}. Try a lower "
            "ppo.learning_rate, more shaping or more steps"
        )
    return None
