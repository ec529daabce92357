"""What an evaluation is to play, checked in full before the first game."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ra_gym.benchmark.commands import named_in
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.records import Record, Split, SuiteId
from ra_gym.benchmark.suites import hash_of, load_suite
from ra_gym.choices import one_of
from ra_gym.scenarios.loading import load_scenarios
from ra_gym.sim.batch import STARTS

SCENARIO_GAMES = 1000
MAX_GAMES = 1_000_000


def choose_games(
    suite: Any,
    scenario: Any,
    tracks: list[str] | None,
    starts: str | None,
    split: Split,
    games: int | None,
    seed: int,
) -> tuple[SuiteId, dict[str, TrackGames]]:
    if scenario is None:
        if starts is not None:
            raise ValueError("a suite's starts are frozen: starts goes with a scenario")
        if tracks == []:
            raise ValueError("the list of tracks is empty")
        return _suite_games(suite, tracks, split, games, seed)
    if suite is not None:
        raise ValueError("give a suite or a scenario, not both")
    if tracks is not None:
        raise ValueError("a scenario has no tracks: tracks goes with a suite")
    return _scenario_games(scenario, "contested" if starts is None else starts, split, games, seed)


def _suite_games(
    suite: Any, tracks: Sequence[str] | None, split: Split, games: int | None, seed: int
) -> tuple[SuiteId, dict[str, TrackGames]]:
    """The first `games` of each chosen track, in the suite's order."""
    frozen = load_suite(suite)
    for track in tracks or ():
        one_of("each track", track, frozen.tracks)
    chosen = {
        track: frozen.games(track, split, seed) for track in frozen.tracks if track in (tracks or [track])
    }
    fewest = min(map(len, chosen.values()))
    if games is not None and games > fewest:
        raise ValueError(f"the suite {frozen.name} has {fewest:,} games a track, fewer than {games:,}")
    return frozen.id, {track: whole[:games] for track, whole in chosen.items()}


def _scenario_games(
    scenario: Any, starts: str, split: Split, games: int | None, seed: int
) -> tuple[SuiteId, dict[str, TrackGames]]:
    """One track on the user's own scenario or scenarios, with starts drawn from the seed."""
    one_of("starts", starts, STARTS)
    scenarios = load_scenarios(scenario)
    if (games or 0) > MAX_GAMES:
        raise ValueError(f"the limit is {MAX_GAMES:,} games, but got {games:,}")
    name = scenarios[0].name + (f" and {len(scenarios) - 1} more" if len(scenarios) > 1 else "")
    content = {"maps": [each.fingerprint for each in scenarios], "starts": starts, "seed": seed}
    drawn = TrackGames(name, split, seed, scenarios, range(games or SCENARIO_GAMES), starts=starts)
    return SuiteId(name=name, version=None, hash=hash_of(content)), {name: drawn}


def games_of(record: Record, suite: Any = None, scenario: Any = None) -> dict[str, TrackGames]:
    """The games that a record played. Their source is the one given, or else one that it holds or names."""
    name, is_suite = record.suite.name, record.suite.version is not None
    if any("map" in each for each in record.scenarios):
        raise ValueError("a record holds its own maps, and may not name a file")
    if is_suite:
        sources = (
            [suite] if suite else [f"{name}-v{record.suite.version}", *named_in(record.command, "suite")]
        )
    else:
        sources = [scenario or record.scenarios or named_in(record.command, "scenario") or name]
    for source in sources:
        try:
            played = _games_from(record, source)
            cause = f"the one that was found has changed: its hash is not {record.suite.hash[:12]}"
        except ValueError as error:
            played, cause = None, str(error)
        if played:
            return {track: played[track][: result.games] for track, result in record.tracks.items()}
    kind = "suite" if is_suite else "scenario"
    raise ValueError(f"the record does not hold its {kind}, {name}: give it as {kind}=, as it was. ({cause})")


def _games_from(record: Record, source: Any) -> dict[str, TrackGames] | None:
    if record.suite.version is not None:
        frozen = load_suite(source)
        if frozen.hash != record.suite.hash:
            return None
        return {track: frozen.games(track, record.split, record.seed) for track in record.tracks}
    ((track, result),), scenarios = record.tracks.items(), load_scenarios(source)
    for starts in STARTS:  # The hash tells which filter it was.
        found, drawn = _scenario_games(scenarios, starts, record.split, result.games, record.seed)
        if found.hash == record.suite.hash:
            return {track: replace(drawn[found.name], track=track)}
    return None
