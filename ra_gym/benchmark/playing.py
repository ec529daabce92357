"""Plays one batch of games. Its result depends on the batch alone, never on where or when it runs."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field

from ra_gym.benchmark.access import Restricted, Simulator
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.records import Counts, Outcomes, SampleGame, Side
from ra_gym.benchmark.samples import Sampler
from ra_gym.documents import Part
from ra_gym.envs.runner import Runner
from ra_gym.policies.loading import is_named, load_policy
from ra_gym.policies.policy import PolicyError, declared, other_side
from ra_gym.policies.python_side import config_of, copy_of, seeded
from ra_gym.scenarios.scenario import Scenario

BATCH_GAMES = 100  # Fixed, because a policy that draws random numbers plays differently in another batch.


class BrokenGuaranteeError(RuntimeError):
    """More evaders arrived than the ceiling allows. It is a bug in ra_gym, not in a policy."""


@dataclass(frozen=True)
class Job:
    """Some games for a policy, which is called `label` in messages. The first `samples` are kept to watch.

    `rival` is the opponent's name among several, and `opponent_label` its name by itself.
    """

    games: TrackGames
    side: Side
    policy: Any
    label: str
    opponent: Any
    samples: int = 0
    shield: bool = False
    rival: str = ""
    opponent_label: str = ""


class Played(Part):
    """How a batch ended, one entry a game."""

    floors: Counts
    ceilings: Counts
    outcomes: Outcomes
    samples: list[SampleGame] = Field(default=[])
    starts: Counts = Field(default=[])  # A checksum of the positions. A journal of version 1 has none.

    @classmethod
    def join(cls, parts: Sequence["Played"]) -> "Played":
        def joined(name: str, wholes: Sequence[Part]) -> list:
            return [entry for whole in wholes for entry in whole[name]]

        outcomes = [part.outcomes for part in parts]
        columns = [name for name, column in outcomes[0] if column is not None]
        return cls(
            floors=joined("floors", parts),
            ceilings=joined("ceilings", parts),
            outcomes=Outcomes(**{name: joined(name, outcomes) for name in columns}),
            samples=joined("samples", parts),
            starts=joined("starts", parts),
        )


def play(batch: Job, watcher: Sampler | None = None) -> Played:
    """Play every game to its end. A failure of the policy is raised with the number of its game."""
    batch = replace(
        batch, games=replace(batch.games, scenarios=tuple(map(_precomputed, batch.games.scenarios)))
    )
    try:
        return _play(batch, watcher or Sampler(batch.side, batch.samples))
    except PolicyError as error:
        if error.game is None:  # It failed on all the games at once: find the first to blame.
            _play(batch, Sampler(batch.side, 0), one_by_one=True)
        raise


def _play(batch: Job, watcher: Sampler, one_by_one: bool = False) -> Played:
    games = batch.games
    specs = {batch.side: batch.policy, other_side(batch.side): batch.opponent}
    for side, spec in specs.items():
        load_policy(spec, side)  # Whatever it imports, such as torch, must be there to be seeded.
    with seeded(int(games.seeds[0])):
        teams = {side: _fresh(spec, side, games.scenarios) for side, spec in specs.items()}
        is_bound = batch.shield or config_of(teams["pursuers"]).is_tracked
        teams = {side: _with_its_access(teams, side, batch) for side in teams}
        teams[batch.side] = watcher.seat(teams[batch.side])
        is_batched = all(declared(policy, "batched") for policy in teams.values())
        size = len(games) if is_batched and not one_by_one else 1
        runner = Runner.between(
            games.scenarios,
            size,
            teams["pursuers"],
            teams["evaders"],
            starts=games.starts,
            shield=batch.shield,
        )
        parts = []
        for first in range(0, len(games), size):
            part = replace(batch, games=games[first : first + size])
            parts.append(_play_together(runner, part, watcher))
            if is_bound:
                _check_ceiling(runner, part)
    return Played.join(parts).model_copy(update={"samples": watcher.samples})


def _with_its_access(teams: dict[str, Any], side: str, batch: Job) -> Any:
    """Without a league or a shield a policy sees the games as they are, as the suite `full` has it."""
    policy, rival, games = teams[side], other_side(side), batch.games
    is_guarded = bool(games.league or batch.shield or declared(teams["pursuers"], "shield"))
    if declared(policy, "access") == "simulator" and hasattr(policy, "use_simulator"):
        opponent = _fresh(teams[rival], rival, games.scenarios)  # Rollouts must not touch its memory.
        policy.use_simulator(Simulator(games.scenarios, side, opponent, batch.shield, is_guarded))
    return Restricted(policy, side, hides_state=bool(games.league)) if is_guarded else policy


def _play_together(runner: Runner, batch: Job, watcher: Sampler) -> Played:
    numbers = batch.games.numbers
    runner.reset(**batch.games.reset_keywords)
    start = runner.snapshot()
    try:
        watcher.watch(runner, numbers)
        report = runner.run()
    except PolicyError as error:
        raise _located(str(error), error.game, runner, batch) from error
    except SystemExit as error:  # Left alone, it could end the command as if all had gone well.
        raise _located("the policy called exit()", 0 if len(numbers) == 1 else None, runner, batch) from error
    has_arrived = np.asarray(runner.snapshot().status) == "arrived"
    return Played(
        floors=report["arrival_floor"].tolist(),
        ceilings=report["arrival_ceiling"].tolist(),
        outcomes=Outcomes(
            arrived=report["arrived"].tolist(),
            captured=report["captured"].tolist(),
            escaped=(start.escaping & has_arrived).sum(axis=1).tolist(),
            steps=report["steps"].tolist(),
            overrides=report["total_overrides"].tolist() if runner.is_shielded else None,
        ),
        starts=[zlib.crc32(each.tobytes()) for each in np.hstack([start.pursuers, start.evaders])],
    )


def _located(cause: str, slot: int | None, runner: Runner, batch: Job) -> PolicyError:
    """A failure in one slot of the runner, or in an unknown one, told by the game's number in its track."""
    numbers, steps = batch.games.numbers, runner.report["steps"]
    if slot is None:
        return PolicyError(f"{batch.label}, {_place(batch, f'games {numbers[0]} to {numbers[-1]}')}: {cause}")
    place = _place(batch, f"game {numbers[slot]}")
    return PolicyError(f"{batch.label}, {place}, step {steps[slot]}: {cause}", numbers[slot])


def _check_ceiling(runner: Runner, batch: Job) -> None:
    report = runner.report
    for game in np.flatnonzero(report["arrived"] > report["arrival_ceiling"]).tolist():
        raise BrokenGuaranteeError(
            f"{batch.label}, {_place(batch, f'game {batch.games.numbers[game]}')}: {report['arrived'][game]} "
            f"arrived, above the proved ceiling of {report['arrival_ceiling'][game]}. This is a bug in "
            "ra_gym, so nothing was scored: please report it, with the command and the policy"
        )


def _place(batch: Job, which: str) -> str:
    against = f" against {batch.rival}" if batch.rival else ""
    return f"{which} of {batch.games.track}{against} ({batch.games.split} split, seed {batch.games.seed})"


def _fresh(spec: Any, side: str, scenarios: Sequence[Scenario]) -> Any:
    """The policy as it was handed in, with no memory of the batches that this process played before."""
    return load_policy(spec if is_named(spec) else copy_of(spec), side, scenario=scenarios)


@lru_cache(maxsize=256)
def _precomputed(scenario: Scenario) -> Scenario:
    """The first equal scenario that this process met, whose path tables are already built."""
    return scenario
