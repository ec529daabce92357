"""`compare`: a paired test of two records that played the same starts."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ra_gym.benchmark.paired import Share, difference_of_least
from ra_gym.benchmark.records import Interval, Record
from ra_gym.benchmark.scoring import won_and_winnable


@dataclass(frozen=True)
class Gain:
    """The first record's score on a track, less the second's.

    Attributes:
        scores: The two, each against its own worst opponent.
        interval: 95%, for other starts and other training seeds. A record of one seed adds no seeds' error.
        p_value: Two-sided, for no difference. It is under 0.05 just when the interval leaves out 0.
        opponents: The gain against each opponent that both met.
    """

    difference: float
    interval: Interval
    p_value: float
    scores: tuple[float, float]
    opponents: dict[str, "Gain"] = field(default_factory=dict, repr=False)


def compare(
    first: Record | str | os.PathLike[str], second: Record | str | os.PathLike[str]
) -> dict[str, Gain]:
    """For each track of the first record whose starts the second played too, how much better it scored.

    Args:
        first, second: Records, or their files. Their senses, rules and opponents may differ.
    """
    ours, theirs = (each if isinstance(each, Record) else Record.load(each) for each in (first, second))
    if ours.side != theirs.side:
        raise ValueError(f"{ours.name} plays the {ours.side} and {theirs.name} the {theirs.side}")
    if not (pairs := list(paired_tracks(ours, theirs))):
        raise ValueError(
            f"the records did not play the same starts: {_games(ours)}, but {_games(theirs)}. Score them "
            "with the same suite or scenario, split and number of games, and on a scenario the same seed"
        )
    gains = {}
    for track, its_track in pairs:
        mine, yours = _shares(ours, track), _shares(theirs, its_track)
        if mine and yours:
            against = {name: _gain([mine[name]], [yours[name]], {}) for name in mine if name in yours}
            gains[track] = _gain(list(mine.values()), list(yours.values()), against)
    if not gains:
        raise ValueError("there is no score to compare: the certificates leave nothing to win in these games")
    return gains


def paired_tracks(ours: Record, theirs: Record) -> Iterator[tuple[str, str]]:
    """The tracks with the same starts. Two scenarios that differ in their senses may have other names."""
    for track in ours.tracks:
        same = [other for other in theirs.tracks if _have_same_starts(ours, track, theirs, other)]
        if same:
            yield track, track if track in same else same[0]


def _have_same_starts(ours: Record, track: str, theirs: Record, other: str) -> bool:
    digests = [
        each.digests[name].starts if each.digests else None for each, name in ((ours, track), (theirs, other))
    ]
    if all(digests):
        return digests[0] == digests[1]
    mine, yours = ours.tracks[track], theirs.tracks[other]
    if (ours.split, mine.maps) != (theirs.split, yours.maps):
        return False
    if (ours.suite.hash, track) == (theirs.suite.hash, other):
        return True
    # An older record tells of its starts only by their proofs, and by the first one.
    firsts = [
        (game.frames[0].pursuers, game.frames[0].evaders) for game in mine.samples[:1] + yours.samples[:1]
    ]
    return (
        (mine.floors, mine.ceilings) == (yours.floors, yours.ceilings)
        and len(firsts) == 2
        and firsts[0] == firsts[1]
    )


def _games(record: Record) -> str:
    tracks = ", ".join(f"{result.games:,} of {track}" for track, result in record.tracks.items())
    where = f"the suite {record.suite.name}" if record.suite.version else f"seed {record.seed}"
    return f"{record.name} played {tracks} ({where}, {record.split} split)"


def _shares(record: Record, track: str) -> dict[str, Share]:
    result = record.tracks[track]
    if result.score is None:
        return {}
    # A suite's track has several maps only where they are a sample of a family.
    clusters = result.maps if record.suite.version and any(result.maps) else range(result.games)
    return {
        name: Share.of(
            *won_and_winnable(
                record.side,
                result.num_evaders,
                result.floors,
                result.ceilings,
                [run.outcomes for run in runs],
            ),
            np.array(clusters),
        )
        for name, runs in record.runs_against(track).items()
    }


def _gain(ours: list[Share], theirs: list[Share], opponents: dict[str, Gain]) -> Gain:
    scores = min(each.score for each in ours), min(each.score for each in theirs)
    return Gain(*difference_of_least(ours, theirs), scores, opponents)
