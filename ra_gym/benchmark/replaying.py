"""Checks a record: its figures against its outcomes, and its outcomes against the games played again."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

from ra_gym import ENVIRONMENT
from ra_gym.benchmark import plans
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.playing import BATCH_GAMES, Job, play
from ra_gym.benchmark.records import Record
from ra_gym.benchmark.scoring import TrackOutcomes, pooled_score
from ra_gym.benchmark.seeds import is_provisional, play_alike
from ra_gym.benchmark.suites import load_suite
from ra_gym.policies.policy import ACCESS


def differences(record: Record, games: int = BATCH_GAMES, first: int = 0) -> list[str]:
    """What is wrong with a suite's record, found by playing `games` of every run again from game `first`.

    This loads the policies that the record names, and `module:function` runs that module's code. A policy
    that draws random numbers repeats only whole batches: 100 games, from a multiple of 100.
    """
    if record.suite.version is None:
        raise ValueError(f"{record.name} was scored on a scenario of its own, which the record does not hold")
    suite = load_suite(f"{record.suite.name}-v{record.suite.version}")
    found = [
        *_compare("the suite's hash", record.suite.hash, suite.hash),
        *_compare("the environment", record.versions.get("environment"), ENVIRONMENT),
    ]
    if found:
        return found
    tracks = {
        track: suite.games(track, record.split, record.seed)[: result.games]
        for track, result in record.tracks.items()
    }
    found += _check_figures(record, tracks)
    for whole in tracks.values():
        if sample := whole[first : first + games]:
            found += _check_outcomes(record, sample)
    return found


def _check_figures(record: Record, tracks: dict[str, TrackGames]) -> Iterator[str]:
    tallies = []
    for track, result in record.tracks.items():
        games = tracks[track]
        tally = TrackOutcomes(
            games,
            record.side,
            result.floors,
            result.ceilings,
            [r.outcomes for r in result.runs],
            record.version,
        )
        tallies.append(tally)
        for name, value in tally.figures().items():
            yield from _compare(f"{track}: {name}", result[name], value)
        scores = list(map(tally.score().of_run, range(len(result.runs))))
        yield from _compare(f"{track}: the runs' scores", [run.score for run in result.runs], scores)
        yield from _compare(f"{track}: the training seeds", record.training_seeds, len(result.runs))
    for name, value in pooled_score(tallies).items():
        yield from _compare(name, record[name], value)
    yield from _compare(
        "provisional", record.provisional, is_provisional(record.training_seeds, record.training_steps)
    )
    steps = [run.training_steps for result in record.tracks.values() for run in result.runs]
    yield from _compare("training_steps", record.training_steps, plans.most_steps(steps))
    seeds = zip(*([run.outcomes for run in result.runs] for result in record.tracks.values()), strict=False)
    for (first, ours), (second, theirs) in combinations(enumerate(seeds), 2):
        if play_alike(ours, theirs):
            yield f"training seeds {first} and {second} are one policy: they play every game alike"


def _check_outcomes(record: Record, sample: TrackGames) -> Iterator[str]:
    result = record.tracks[sample.track]
    opponent = _local(record.opponent.replace(plans.TRACK_MARK, sample.track))
    for run in result.runs:
        entrant = plans.enter(_local(run.policy), record.side, sample, run.training_steps)
        yield from _compare("access", record.access, max(entrant.access, record.access, key=ACCESS.index))
        yield from _compare(f"{run.policy}: training_steps", run.training_steps, entrant.training_steps)
        played = play(Job(sample, record.side, entrant.spec, run.policy, opponent))
        stored = {"floor": result.floors, "ceiling": result.ceilings, **dict(run.outcomes)}
        replayed = {"floor": played.floors, "ceiling": played.ceilings, **dict(played.outcomes)}
        for name, column in replayed.items():
            for game, value in zip(sample.numbers, column, strict=True):
                what = f"{sample.track}: {run.policy}: game {game}: {name}"
                yield from _compare(what, stored[name][game], value)


def _local(policy: str) -> str:
    """A record of version 1 that was made on Windows has that system's slashes."""
    return policy if Path(policy).exists() else policy.replace("\\", "/")


def _compare(what: str, stored: Any, found: Any) -> Iterator[str]:
    if stored != found:
        yield f"{what} is {stored} in the record, but {found} here"
