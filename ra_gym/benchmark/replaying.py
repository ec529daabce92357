"""Checks a record: its figures against its outcomes, and its outcomes against the games played again."""

from collections.abc import Collection, Iterator
from typing import Any

from ra_gym import ENVIRONMENT
from ra_gym.benchmark.commands import local_path
from ra_gym.benchmark.entrants import Entrant, enter, execution_of, repeats
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.opponents import NOT_ITS_OWN, PANEL_NAMES, exploits
from ra_gym.benchmark.plans import games_of
from ra_gym.benchmark.playing import BATCH_GAMES, Job, Played, play
from ra_gym.benchmark.records import (
    AND_AN_EXPLOITER,
    EXPLOITER,
    OpponentResult,
    Record,
    Run,
    TrackResult,
)
from ra_gym.benchmark.scoring import (
    TrackOutcomes,
    is_provisional,
    mean_of_worst_cases,
    most_steps,
    pooled_score,
    worst_case,
)
from ra_gym.policies.loading import read_once
from ra_gym.policies.policy import ACCESS, PolicyError, claimed, other_side
from ra_gym.teams.table import LEAGUE_VERSION


def differences(
    record: Record, games: int = BATCH_GAMES, first: int = 0, opponents: Collection[str] | None = None
) -> list[str]:
    """What is wrong with a record, found by playing `games` of every run again from game `first`.

    This loads the policies that the record names, and `module:function` runs that module's code. A policy
    that draws random numbers repeats only whole batches: 100 games, from a multiple of 100.

    Args:
        opponents: Of a record with several, the ones to play again. By default all.
    """
    if found := list(changed_rules(record)):
        return found
    try:
        tracks = games_of(record)
    except ValueError as error:
        return [str(error)]
    found += _check_figures(record, tracks)
    entrants = {
        track: [
            enter(local_path(run.policy), record.side, tracks[track], run.training_steps)
            for run in result.runs
        ]
        for track, result in record.tracks.items()
    }
    found += [
        f"training seeds {first} and {later} are one policy" for later, first in repeats(entrants).items()
    ]
    if record.execution:
        found += _check_execution(record, [each for row in entrants.values() for each in row])
    for track, whole in tracks.items():
        result = record.tracks[track]
        found += _check_players(record, whole, entrants[track])
        for name, opponent in record.rivals(track).items():
            is_asked = not result.opponents or opponents is None or name in opponents
            if is_asked and (sample := whole[first : first + games]):
                found += _check_outcomes(record, sample, opponent, result.opponents.get(name, result).runs)
    return found


def _tally(record: Record, games: TrackGames, runs: list[Run]) -> TrackOutcomes:
    result, outcomes = record.tracks[games.track], [run.outcomes for run in runs]
    return TrackOutcomes(games, record.side, result.floors, result.ceilings, outcomes, record.version)


def _check_tally(
    place: str, record: Record, result: TrackResult | OpponentResult, tally: TrackOutcomes, figures: dict
) -> Iterator[str]:
    for name, value in figures.items():
        yield from _compare(f"{place}: {name}", result[name], value)
    scores = list(map(tally.score.of_run, range(len(result.runs))))
    yield from _compare(f"{place}: the runs' scores", [run.score for run in result.runs], scores)
    yield from _compare(f"{place}: the training seeds", record.training_seeds, len(result.runs))


def _check_panel(record: Record, games: TrackGames) -> Iterator[str]:
    track, result = games.track, record.tracks[games.track]
    tallies = {name: _tally(record, games, each.runs) for name, each in result.opponents.items()}
    for name, each in result.opponents.items():
        yield from _check_tally(
            f"{track} against {name}", record, each, tallies[name], tallies[name].own_figures
        )
    worst, figures = worst_case(tallies)
    yield from _check_tally(track, record, result, tallies[worst], figures)
    if record.opponent == PANEL_NAMES["evaders"] and games.league:
        met = [(name, each.policy) for name, each in result.opponents.items()]
        yield from _compare(f"{track}: the league", met, [(team, team) for team in games.league])


def _check_figures(record: Record, tracks: dict[str, TrackGames]) -> Iterator[str]:
    tallies = []
    for track, result in record.tracks.items():
        games = tracks[track]
        if result.opponents:
            yield from _check_panel(record, games)
        else:
            tallies.append(tally := _tally(record, games, result.runs))
            yield from _check_tally(track, record, result, tally, tally.figures())
        for name, is_limited in games.limits(record.side).items():
            yield from _compare(f"{track}: {name}", result[name], is_limited)
    overall = pooled_score(tallies) if tallies else mean_of_worst_cases(list(record.tracks.values()))
    for name, value in overall.items():
        yield from _compare(name, record[name], value)
    yield from _compare(
        "provisional", record.provisional, is_provisional(record.training_seeds, record.training_steps)
    )
    steps = [run.training_steps for result in record.tracks.values() for run in result.runs]
    yield from _compare("training_steps", record.training_steps, most_steps(steps))


def _check_execution(record: Record, entrants: list[Entrant]) -> Iterator[str]:
    yield from _compare("execution", record.execution, execution_of(entrants))
    try:
        for entrant in entrants:
            entrant.check_execution()
    except PolicyError as error:
        yield str(error)


def _check_players(record: Record, games: TrackGames, entrants: list[Entrant]) -> Iterator[str]:
    """The digest of a policy's trial games is not compared: another processor may round them otherwise."""
    result, digests = record.tracks[games.track], record.digests.get(games.track)
    for run, entrant in zip(result.runs, entrants, strict=True):
        yield from _compare("access", record.access, max(entrant.access, record.access, key=ACCESS.index))
        yield from _compare(f"{run.policy}: training_steps", run.training_steps, entrant.training_steps)
        if record.has_ceiling:
            yield from _compare("has_ceiling", True, record.shield or entrant.has_ceiling)
        if entrant.is_script and len(entrants) > 1:
            yield f"{run.policy} has no training, so it is no training seed"
    if AND_AN_EXPLOITER in record.opponent and not record.opponent.endswith(NOT_ITS_OWN):
        exploiter = enter(local_path(result.opponents[EXPLOITER].policy), "evaders", games)
        if not exploits(exploiter, entrants, record.shield):
            yield f"{exploiter.label} does not say that it was trained against this team alone"
    if digests:
        players = [
            (each.label, each.spec, digest) for each, digest in zip(entrants, digests.runs, strict=False)
        ]
        for name, label in record.rivals(games.track).items():
            players.append(
                (label, read_once(local_path(label), other_side(record.side)), digests.opponents.get(name))
            )
        for label, policy, stored in players:
            yield from _compare(f"{label}: the digest", stored, claimed(policy, "digest") or stored)


def _check_outcomes(record: Record, sample: TrackGames, opponent: str, runs: list[Run]) -> Iterator[str]:
    result = record.tracks[sample.track]
    place = f"{sample.track} against {opponent}" if result.opponents else sample.track
    for run in runs:
        job = Job(
            sample,
            record.side,
            local_path(run.policy),
            run.policy,
            local_path(opponent),
            shield=record.shield,
        )
        yield from (f"{place}: {change}" for change in changed_outcomes(result, run, sample, play(job)))


def changed_outcomes(result: TrackResult, run: Run, games: TrackGames, played: Played) -> Iterator[str]:
    stored = {"floor": result.floors, "ceiling": result.ceilings, **dict(run.outcomes)}
    replayed = {"floor": played.floors, "ceiling": played.ceilings, **dict(played.outcomes)}
    for name, column in replayed.items():
        if column is None or stored[name] is None:
            yield from _compare(f"the lack of {name}", stored[name] is None, column is None)
            continue
        for game, value in zip(games.numbers, column, strict=True):
            yield from _compare(f"{run.policy}: game {game}: {name}", stored[name][game], value)


def changed_rules(record: Record) -> Iterator[str]:
    yield from _compare("the environment", record.versions.get("environment"), ENVIRONMENT)
    league = str(LEAGUE_VERSION)
    yield from _compare("the league's version", record.versions.get("league", league), league)


def _compare(what: str, stored: Any, found: Any) -> Iterator[str]:
    if stored != found:
        yield f"{what} is {stored} in the record, but {found} here"
