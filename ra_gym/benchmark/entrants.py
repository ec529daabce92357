"""Who plays in an evaluation. A policy is known by one thing, the digest of what it plays."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.playing import Job, play
from ra_gym.benchmark.records import TRACK_MARK, Access, Execution, Side
from ra_gym.policies.execution import check_execution
from ra_gym.policies.loading import is_named, label_of, load_policy, read_once
from ra_gym.policies.policy import (
    EXECUTIONS,
    PolicyError,
    TeamSizeError,
    access_of,
    claimed,
    declared,
    digest_of,
    fits,
    teams_needed,
)
from ra_gym.policies.python_side import config_of
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks

DEFAULT_OPPONENT = {"evaders": "mocg", "pursuers": "best-margin"}  # Best margin takes every proved escape.
TRIAL_GAMES = 8

Reader = Callable[[Any, Side], Any]


@dataclass(frozen=True, eq=False)
class Entrant:
    """One policy on one track, with what it declares. `spec` is a name only if it names the user's code."""

    spec: Any
    label: str
    side: Side
    games: TrackGames
    access: Access
    execution: Execution | None
    has_ceiling: bool
    is_script: bool
    training_steps: int | None
    learning_curve: list[tuple[int, float]]
    trained_on: str | None

    @cached_property
    def digest(self) -> str | None:
        return self._identify()

    def differs_from(self, digest: str | None) -> bool:
        """One with an unseeded generator never repeats a digest, and counts as unchanged."""
        return (now := self._identify()) != digest and now == self._identify()

    def check_execution(self) -> None:
        if self.execution is not None:
            scenarios = self.games.scenarios
            check_execution(
                load_policy(self.spec, self.side, scenario=scenarios), self.side, scenarios, self.label
            )

    def _identify(self) -> str | None:
        return identify(self.spec, self.side, self.games.scenarios[0], self.games.league)


def identify(spec: Any, side: Side, scenario: Scenario, league: tuple[str, ...]) -> str | None:
    """The digest that a policy gives, or else that of its moves in a few fixed games. None if it fails."""
    policy = load_policy(spec, side, scenario=scenario)
    if isinstance(digest := claimed(policy, "digest"), str):
        return digest
    trials = TrackGames("trials", "train", 0, (scenario,), range(TRIAL_GAMES), league=league)
    try:
        played = play(Job(trials, side, spec, label_of(spec), DEFAULT_OPPONENT[side], samples=TRIAL_GAMES))
    except PolicyError:
        return None
    return digest_of(policy, played.model_dump(exclude={"starts"}))


def enter(
    spec: Any, side: Side, games: TrackGames, training_steps: int | None = None, read: Reader = read_once
) -> Entrant:
    """Load a policy for a track. In a name or a path, `{track}` stands for the track's name.

    `training_steps` counts only for a policy that does not say that it was trained.
    """
    if is_named(spec) and TRACK_MARK in os.fspath(spec):
        spec = os.fspath(spec).replace(TRACK_MARK, games.track)
    label, here = label_of(spec), games.scenarios[0]
    spec = read(spec, side) if is_named(spec) else spec
    policy = load_policy(spec, side, scenario=games.scenarios)
    if not fits(policy, here):
        needed = "{} v {}".format(*teams_needed(policy, here))
        raise TeamSizeError(
            f"{label} plays {needed}, but {games.track} is {here.num_pursuers} v {here.num_evaders}"
        )
    config, own_steps = config_of(policy), declared(policy, "training_steps")
    steps = own_steps if own_steps or training_steps is None else training_steps
    curve = getattr(policy, "track_curves", {}).get(games.track) or declared(policy, "curve")
    return Entrant(
        spec=spec,
        label=label,
        side=side,
        games=games,
        access=access_of(policy),
        execution=declared(policy, "execution"),
        has_ceiling=side == "pursuers" and config.is_tracked,
        is_script=0 in (own_steps, steps),
        training_steps=None if steps is None else checks.whole_number("a policy's training_steps", steps, 0),
        learning_curve=[(int(x), round(float(y), 4)) for x, y in curve],
        trained_on=str(declared(policy, "trained_on") or "") or None,
    )


def execution_of(entrants: Iterable[Entrant]) -> Any:
    """What is true of them all. None if one does not say."""
    claims = {entrant.execution for entrant in entrants}
    return None if None in claims else max(claims, key=EXECUTIONS.index)


def repeats(entrants: Mapping[str, Sequence[Entrant]]) -> dict[int, int]:
    """For each run that is the same policy as an earlier one on every track, the first such."""
    runs = list(zip(*entrants.values(), strict=True))

    def is_same(ours: Entrant, theirs: Entrant) -> bool:
        return ours.spec is theirs.spec or (ours.digest is not None and ours.digest == theirs.digest)

    return {
        later: earlier
        for later in range(len(runs))
        for earlier in reversed(range(later))
        if all(map(is_same, runs[earlier], runs[later]))
    }
