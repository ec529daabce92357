"""Frozen suites of maps and starts."""

from typing import Any

from ra_gym.benchmark.tracks import STARTS, TRACKS


def training_keywords(track: str) -> dict[str, Any]:
    """The `scenario` and `starts` with which any form of the environment trains for a track."""
    if track not in TRACKS:
        raise ValueError(f"there is no track {track!r}: choose from {', '.join(TRACKS)}")
    return {"scenario": TRACKS[track].maps("train"), "starts": STARTS}
