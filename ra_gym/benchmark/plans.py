"""What an evaluation is to play, checked in full before the first game."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.records import Access, Side, Split, SuiteId
from ra_gym.benchmark.seeds import fingerprint
from ra_gym.benchmark.suites import hash_of, load_suite
from ra_gym.choices import one_of
from ra_gym.files import command_line, portable
from ra_gym.policies.loading import is_named, load_policy, load_scenarios
from ra_gym.policies.policy import TeamSizeError, declared, fits, teams_needed
from ra_gym.policies.python_side import config_of
from ra_gym.sim import checks
from ra_gym.sim.batch import STARTS

SCENARIO_GAMES = 1000
MAX_GAMES = 1_000_000
TRACK_MARK = "{track}"


@dataclass(frozen=True)
class Entrant:
    """One policy on one track, with what it declares."""

    spec: Any
    label: str
    fingerprint: Hashable
    access: Access
    has_ceiling: bool
    training_steps: int | None
    learning_curve: list[tuple[int, float]]
    trained_on: str | None


def suite_games(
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


def scenario_games(
    scenario: Any, starts: str, split: Split, games: int | None, seed: int
) -> tuple[SuiteId, dict[str, TrackGames]]:
    """One track on the user's own scenario or scenarios, with starts drawn from the seed."""
    one_of("starts", starts, STARTS)
    scenarios = load_scenarios(scenario)
    if not scenarios:
        raise ValueError("the list of scenarios is empty")
    if (games or 0) > MAX_GAMES:
        raise ValueError(f"the limit is {MAX_GAMES:,} games, but got {games:,}")
    name = scenarios[0].name + (f" and {len(scenarios) - 1} more" if len(scenarios) > 1 else "")
    content = {"maps": [each.fingerprint for each in scenarios], "starts": starts, "seed": seed}
    drawn = TrackGames(name, split, seed, scenarios, range(games or SCENARIO_GAMES), starts=starts)
    return SuiteId(name=name, version=None, hash=hash_of(content)), {name: drawn}


def enter(spec: Any, side: Side, games: TrackGames, training_steps: int | None = None) -> Entrant:
    """Load a policy for a track. In a name or a path, `{track}` stands for the track's name.

    `training_steps` counts only for a policy that does not say that it was trained.
    """
    if is_named(spec) and TRACK_MARK in os.fspath(spec):
        spec = os.fspath(spec).replace(TRACK_MARK, games.track)
    policy = load_policy(spec, side, scenario=games.scenarios)
    here = games.scenarios[0]
    if not fits(policy, here):
        pursuers, evaders = teams_needed(policy, here)
        raise TeamSizeError(
            f"{label_of(spec)} plays {pursuers} v {evaders}, "
            f"but {games.track} is {here.num_pursuers} v {here.num_evaders}"
        )
    config, steps = config_of(policy), declared(policy, "training_steps")
    if not steps and training_steps is not None:
        steps = training_steps
    return Entrant(
        spec=spec,
        label=label_of(spec),
        fingerprint=fingerprint(policy),
        access=declared(policy, "access"),
        has_ceiling=side == "pursuers" and config.is_tracked,
        training_steps=None if steps is None else checks.whole_number("a policy's training_steps", steps, 0),
        learning_curve=[(int(x), round(float(y), 4)) for x, y in declared(policy, "curve")],
        trained_on=str(declared(policy, "trained_on") or "") or None,
    )


def most_steps(steps: Sequence[int | None]) -> int | None:
    """An entry's training steps: the most of any run, or None if one does not say."""
    return None if None in steps else max(filter(None, steps), default=0)


def label_of(spec: Any) -> str:
    """A name or a path with forward slashes; for an object, its own name or that of its class."""
    if is_named(spec):
        return portable(spec)
    names = (getattr(spec, attribute, None) for attribute in ("name", "spec", "__name__"))
    return next((name for name in names if isinstance(name, str)), type(spec).__name__)


def command_for(policies: Sequence[Any], options: dict[str, Any]) -> str:
    """The command that gives the same record, or the Python call if some argument has no name."""
    given = {name: value for name, value in options.items() if value is not None}
    words = _spelt(policies)
    for name, value in given.items():
        flag = f"--{name.replace('_', '-')}"
        for each in [value] if name in ("name", "description") else _spelt(value):
            words += [flag] if each is True else [flag, str(each) if isinstance(each, int) else each]
    if all(map(is_named, words)):
        return command_line(["ra-gym", "eval", *words])
    keywords = "".join(f", {name}={_source(value)}" for name, value in given.items())
    return f"ra_gym.evaluate({_source(policies)}{keywords})"


def _spelt(value: Any) -> list[Any]:
    values = value if isinstance(value, list | tuple) else [value]
    return [portable(each) if is_named(each) else each for each in values]


def _source(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_source, value))}]"
    if is_named(value):
        return repr(os.fspath(value))
    return str(value) if isinstance(value, int) else f"<{label_of(value)}>"
