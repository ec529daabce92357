"""Plays one game of a record again, and keeps what the scored side saw and did."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.benchmark.commands import local_path
from ra_gym.benchmark.entrants import Entrant, enter
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.plans import games_of
from ra_gym.benchmark.playing import BATCH_GAMES, Job, play
from ra_gym.benchmark.records import Record, Side, checked_index
from ra_gym.benchmark.replaying import changed_outcomes, changed_rules
from ra_gym.benchmark.samples import Sampler
from ra_gym.envs.runner import Runner
from ra_gym.policies.loading import PLANNER, digest_of_ours
from ra_gym.policies.policy import Policy, other_side, take_declarations
from ra_gym.policies.python_side import ask, config_of
from ra_gym.render.frame import Frame
from ra_gym.render.recording import Recording
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.sides import SideConfig


class ScoredGame(Recording):
    """A recording with an entry for each action of the scored side. `save` keeps only the frames.

    Attributes:
        observations: What its policy was shown. Shape (actions, players, size), and a script's size is 0.
        actions: What it answered, in its own frame. Shape (actions, players, 2), or (actions, players) if
            they are discrete.
    """

    def __init__(
        self, scenario: Scenario, frames: Sequence[Frame], observations: Any = (), actions: Any = ()
    ):
        super().__init__(scenario, frames)
        self.observations: NDArray[np.float32] = np.array(observations, np.float32)
        self.actions: NDArray[Any] = np.array(actions)


class _Camera(Sampler, Policy):
    """Films one game of a batch, and stands between it and the scored policy."""

    def __init__(self, side: Side, game: int):
        super().__init__(side, 0)
        self._game, self._slot = game, -1
        self._observations: list[Any] = []
        self._actions: list[Any] = []

    def seat(self, policy: Any) -> Any:
        take_declarations(self, policy)
        self._policy = policy
        return self

    def kernel_config(self, action_repeat: int) -> SideConfig:
        """A network plays the same in Python as inside the step, where its observations cannot be read."""
        config = config_of(self._policy, action_repeat)
        return config if config.sees_everything else replace(config, layers=())

    def act(self, observations: NDArray[np.float32], games: Any, first: Any) -> ArrayLike:
        return self._policy.act(observations, games, first)

    def act_for(self, needed: NDArray[np.bool_], observations: Any, games: Any, first: Any) -> ArrayLike:
        seen = observations[self._slot].copy()  # The policy may write over it.
        actions = ask(self._policy, needed, observations, games, first)
        if self._slot >= 0 and needed[self._slot].any():
            self._observations.append(seen)
            self._actions.append(np.array(actions)[self._slot])
        return actions

    def watch(self, runner: Runner, numbers: range) -> None:
        if self._game not in numbers:
            return
        self._slot = slot = numbers.index(self._game)
        is_script = all(each.side != self._side for each in runner.python_sides)
        snapshots = [runner.snapshot()[slot]]
        while not runner.over[slot]:
            runner.step()
            snapshots.append(runner.snapshot()[slot])
            if is_script:
                self._actions.append(runner.simulation.actions[self._side][slot].copy())
                self._observations.append(self._actions[-1][:, :0])
        frames, self._slot = list(map(Frame.of, snapshots)), -1
        self.film = ScoredGame(snapshots[0].scenario, frames, self._observations, self._actions)


def play_again(
    record: Record, track: str, game: int, opponent: Any, run: int, policy: Any, suite: Any, scenario: Any
) -> ScoredGame:
    """As `Record.recording`."""
    name, stored = record.run_of(track, opponent, run)
    game, digests = checked_index("game", game, record.tracks[track].games), record.digests.get(track)
    for change in changed_rules(record):
        raise ValueError(f"the game cannot be played again, since {change}")
    whole = games_of(record, suite, scenario)[track]
    ours = _cast("policy", policy, stored.policy, record.side, whole, digests and digests.runs[run])
    rival, rivals = None if opponent == name else opponent, other_side(record.side)
    theirs = _cast(
        "opponent", rival, record.rivals(track)[name], rivals, whole, digests and digests.opponents[name]
    )

    # A policy's random numbers are drawn for a whole batch. The planner is dear, and has none.
    size = 1 if ours.label == PLANNER and digest_of_ours(theirs.label, rivals) else BATCH_GAMES
    batch, camera = whole[game - game % size :][:size], _Camera(record.side, game)
    played = play(Job(batch, record.side, ours.spec, ours.label, theirs.spec, shield=record.shield), camera)
    for change in changed_outcomes(record.tracks[track], stored, batch, played):
        raise ValueError(
            f"{ours.label} against {theirs.label} does not play as it did ({change}): one of them has "
            "changed, draws from an unseeded generator, or rounds otherwise on this machine"
        )
    return camera.film


def _cast(role: str, given: Any, label: str, side: Any, games: TrackGames, digest: Any) -> Entrant:
    """The player that was given, or else the one that the record names."""
    try:
        entrant = enter(local_path(label) if given is None else given, side, games)
    except ValueError as error:
        if given is not None:
            raise
        raise ValueError(
            f"the record's {role}, {label}, cannot be loaded by that name: give it as {role}=. ({error})"
        ) from error
    if digest and entrant.digest != digest:
        raise ValueError(
            f"{entrant.label} is not the {role} that was scored: it has changed since, or it draws from an "
            f"unseeded generator. If you kept that one, give it as {role}="
        )
    return entrant
