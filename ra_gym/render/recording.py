"""A game that is kept: its scenario and its frames, in one file of gzipped JSON."""

import gzip
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, count, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ra_gym.documents import Document
from ra_gym.files import replacing
from ra_gym.render.frame import Frame
from ra_gym.render.sizes import SIZE, checked_size
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from ra_gym.sim.snapshot import Snapshot

MAX_BYTES = 32 * 2**20
"""Of JSON, once unpacked."""
MAX_FRAMES = 50_000

# The fields that a frame may lack, and the version that brought each.
_SINCE = {"overridden": 2, "evader_facings": 2, "pursuers_see": 2, "evaders_see": 2, "twins": 3}


class _RecordingFile(Document):
    KIND: ClassVar[str] = "recording"
    NEWEST: ClassVar[int] = 3
    MAX_MEGABYTES: ClassVar[int] = MAX_BYTES // 2**20

    format: str = "ra_gym recording"
    scenario: dict[str, Any]
    frames: tuple[Frame, ...] = Field(min_length=1, max_length=MAX_FRAMES, fail_fast=True)


class Recording:
    """One game as it was seen. Showing it runs no policy and no rule, so it outlives changes to either.

    Attributes:
        scenario: The map and the teams.
        frames: The game's moments in order, each with a snapshot's `pursuers`, `evaders`, `status`,
            `steps`, `assignments`, `held`, `arrived`, `captured`, `arrival_floor`, `arrival_ceiling`,
            `overridden`, `evader_facings` and `twins`.
    """

    def __init__(self, scenario: Scenario, frames: Sequence[Frame]):
        _check_frames(scenario, frames)
        self.scenario = scenario
        self.frames = tuple(frames)

    def __len__(self) -> int:
        return len(self.frames)

    def __repr__(self) -> str:
        return f"<Recording of {self.summary}>"

    @property
    def summary(self) -> str:
        last = self.frames[-1]
        bounds = f"floor {last.arrival_floor}, ceiling {last.arrival_ceiling}"
        return f"{last.steps:,} steps, {last.arrived} arrived ({bounds}), {last.captured} captured"

    @classmethod
    def of(cls, snapshots: Iterable["Snapshot"]) -> Self:
        """From the snapshots of one game, in order."""
        snapshots = list(snapshots)
        if not snapshots:
            raise ValueError("a recording needs at least one snapshot")
        frames = [Frame.of(snapshot) for snapshot in snapshots]
        return cls(snapshots[0].scenario, frames)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file from `save`. It is only data: no code runs, and no other file is opened."""
        stored = _RecordingFile.load(path)
        if "map" in stored.scenario:
            raise ValueError(f"{path}: scenario.map: a recording holds its own map, and may not name a file")
        try:
            return cls(load_scenario(stored.scenario), stored.frames)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file, all of it or none. Name it `.json.gz`, or `.json` to have it unpacked."""
        check_destination(path)
        scenario = self.scenario.to_dict()
        unused = {name for name in _SINCE if not any(_tells(frame[name]) for frame in self.frames)}
        oldest = scenario["version"] if self.scenario._is_classic else 3
        version = max([oldest, *(_SINCE[name] for name in _SINCE.keys() - unused)])
        stored = _RecordingFile(version=version, scenario=scenario, frames=self.frames[:MAX_FRAMES])
        content = stored.model_dump_json(exclude_none=True, exclude={"frames": {"__all__": unused}}).encode()
        if len(self) > MAX_FRAMES or len(content) > MAX_BYTES:
            raise ValueError(
                f"{path}: the game is too long for a recording, which holds {MAX_FRAMES:,} frames and "
                f"{MAX_BYTES // 2**20} MB at most: keep fewer, as in Recording(r.scenario, r.frames[::10])"
            )
        with replacing(path) as draft:
            draft.write_bytes(gzip.compress(content, mtime=0) if draft.suffix.lower() == ".gz" else content)

    @cached_property
    def positions(self) -> NDArray[np.float64]:
        """Shape (frames, players, 2): the pursuers, then the evaders."""
        return np.array([frame.positions for frame in self.frames])

    def pictures(
        self, size: tuple[int, int] = SIZE, every: int = 1, follow: str = "auto"
    ) -> Iterator[NDArray[np.uint8]]:
        """Draw one frame in `every`, and the last, as (height, width, 3). `follow` is as for `Renderer`."""
        from ra_gym.render.focus import focus_on
        from ra_gym.render.picture import Picture, pixels_of
        from ra_gym.render.scene import Trails

        if every < 1:
            raise ValueError(f"every: it must be at least 1, not {every}")
        picture, trails = Picture(self.scenario, checked_size(size)), Trails.of(self.frames)
        for index in [*range(0, len(self) - 1, every), len(self) - 1]:
            frame = self.frames[index]
            yield pixels_of(picture.draw(frame, trails.until(index), focus_on(follow, frame)))


def _tells(entries: tuple[Any, ...]) -> bool:
    """Whether a frame's field says more than its absence would."""
    return any(entry is not False for entry in entries)


def is_recording_name(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (".gz", ".json")


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse a place to which no recording can be saved, before the game is played."""
    if not is_recording_name(path):
        raise ValueError(f"{path}: the name of a recording must end in .json.gz or .json")
    folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise OSError(f"{path}: {folder} is not a folder that can be written to")


def unused_name(path: Path) -> Path:
    """The first of game.json.gz, game-2.json.gz, game-3.json.gz, … that does not exist."""
    ending = path.name[-8:] if path.name.lower().endswith(".json.gz") else path.suffix
    numbered = (path.with_name(f"{path.name.removesuffix(ending)}-{number}{ending}") for number in count(2))
    return next(name for name in chain([path], numbered) if not name.exists())


def _check_frames(scenario: Scenario, frames: Sequence[Frame]) -> None:
    if not frames:
        raise ValueError("frames: a recording needs at least one")
    pursuers, evaders = scenario.num_pursuers, scenario.num_evaders
    for index, frame in enumerate(frames):
        if (len(frame.pursuers), len(frame.evaders), len(frame.status)) != (pursuers, evaders, evaders):
            raise ValueError(f"frames.{index}: the scenario has {pursuers} pursuers and {evaders} evaders")
        counts = (pursuers,), (0, evaders), (0, pursuers), (0, evaders), (0, pursuers)
        for name, allowed in zip(_SINCE, counts, strict=True):
            if len(frame[name]) not in allowed:
                raise ValueError(f"frames.{index}.{name}: it needs {allowed[-1]} entries, one a player")
        if max(chain([0], *frame.pursuers_see, *frame.evaders_see)) >= pursuers + evaders:
            raise ValueError(f"frames.{index}: a sighting names a player who is not in the game")
        if any(link.evader >= evaders or max(link.pursuers) >= pursuers for link in frame.assignments):
            raise ValueError(f"frames.{index}: an assignment names a player who is not in the game")
        if any(max(link.goals or [0]) >= len(scenario.goals) for link in frame.assignments):
            raise ValueError(f"frames.{index}: an assignment names a goal that is not in the game")
        if max(frame.arrival_floor, frame.arrival_ceiling) > evaders:
            raise ValueError(f"frames.{index}: the floor and the ceiling cannot exceed the {evaders} evaders")
    for index, (earlier, later) in enumerate(pairwise(frames), start=1):
        if later.steps < earlier.steps:
            raise ValueError(
                f"frames.{index}: step {later.steps} follows step {earlier.steps}, so it is another game"
            )
