"""Frozen suites of maps and starts. A published suite never changes: a change is a new version."""

import gzip
import hashlib
import json
import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveInt

from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.records import Split, SuiteId
from ra_gym.benchmark.tracks import STARTS, SUITE_TRACKS
from ra_gym.documents import Document, Extended, Part
from ra_gym.files import DATA, replacing
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import Scenario

FOLDER = DATA / "suites"
SUFFIX = ".json.gz"
GRID = 100  # Starts are stored as whole hundredths, which are short and read back exactly.


class FrozenGames(Part):
    """One split of one track. A start is x and y for each pursuer and then each evader, times GRID."""

    maps: list[dict[str, Any]] = Field(min_length=1, repr=False)
    maps_are_sampled: bool
    starts: list[list[int]] = Field(min_length=1, repr=False)


class Suite(Document, Extended):
    """For each track and split, the maps in the scenario file's form and the start of every game.

    A suite with a `league` names the teams that evaders meet in each split, and enforces a policy's access.
    """

    KIND = "suite"
    NEWEST = 2  # Only a league needs it.
    ADDED = ("league",)

    format: Literal["ra_gym.suite"] = "ra_gym.suite"
    name: str
    suite_version: PositiveInt
    hash: str = ""
    league: dict[Split, list[str]] = Field(default={})
    tracks: dict[str, dict[Split, FrozenGames]] = Field(min_length=1, repr=False)

    @property
    def id(self) -> SuiteId:
        return SuiteId(name=self.name, version=self.suite_version, hash=self.hash)

    def content_hash(self) -> str:
        return hash_of(self.model_dump(mode="json", include={"tracks", "league"}))

    def games(self, track: str, split: Split, seed: int = 0) -> TrackGames:
        if split not in self.tracks.get(track, {}):
            raise ValueError(
                f"the suite {self.name} has no track {track!r}: choose from {', '.join(self.tracks)}"
            )
        frozen = self.tracks[track][split]
        scenarios = tuple(_scenario(json.dumps(content)) for content in frozen.maps)
        positions = np.reshape(frozen.starts, (len(frozen.starts), -1, 2)) / GRID
        games = TrackGames(track, split, seed, scenarios, range(len(positions)), positions)
        return replace(
            games, maps_are_sampled=frozen.maps_are_sampled, league=tuple(self.league.get(split, ()))
        )

    def save(self, folder: Path) -> Path:
        """Write the suite with its hash, under its name and version."""
        sealed = self.model_copy(update={"hash": self.content_hash()})
        path = folder / f"{self.name}-v{self.suite_version}{SUFFIX}"
        with replacing(path) as draft:
            draft.write_bytes(gzip.compress(sealed.model_dump_json().encode(), mtime=0))
        return path


def load_suite(suite: str | os.PathLike[str]) -> Suite:
    """A suite by name (`full` is its newest version, `full-v1` that one), or from a file."""
    shipped = shipped_suites()
    if suite in shipped:
        return _load_shipped(shipped[str(suite)])
    if not Path(suite).is_file():
        raise ValueError(f"there is no suite {str(suite)!r}: choose from {', '.join(sorted(shipped))}")
    return _load(Path(suite))


def training_keywords(track: str, suite: str | None = None) -> dict[str, Any]:
    """The keywords with which any form of the environment trains for a track.

    Args:
        suite: "full" gives `scenario` and `starts`, and "league" and "field" the `opponent` too. By default
            it is the first of them that has the track.
    """
    if suite is None:
        suite = next((name for name, tracks in SUITE_TRACKS.items() if track in tracks), "full")
    if suite not in list(SUITE_TRACKS):
        raise ValueError(f'suite: choose "full", "league" or "field", not {suite!r}')
    if suite == "full":
        return {"scenario": list(load_suite("full").games(track, "train").scenarios), "starts": STARTS}
    if track not in (tracks := SUITE_TRACKS[suite]):
        raise ValueError(f"the suite {suite} has no track {track!r}: choose from {', '.join(tracks)}")
    return {"scenario": tracks[track].maps("train"), "starts": STARTS, "opponent": "league"}


def hash_of(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def shipped_suites() -> dict[str, Path]:
    paths = {path.name.removesuffix(SUFFIX): path for path in FOLDER.glob(f"*-v*{SUFFIX}")}
    oldest_first = sorted(paths, key=lambda name: int(name.rpartition("-v")[2]))
    return paths | {name.rpartition("-v")[0]: paths[name] for name in oldest_first}


def _load(path: Path) -> Suite:
    suite = Suite.load(path)
    if suite.hash != suite.content_hash():
        raise ValueError(f"{path}: the suite does not match its hash: it was changed after it was frozen")
    return suite


_load_shipped = cache(_load)


@cache
def _scenario(content: str) -> Scenario:
    """Equal maps are one object, so that their tables are built once."""
    return load_scenario(json.loads(content))
