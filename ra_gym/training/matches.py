"""The games that a learner plays. Batches with different teams are seen as one array of games and agents."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ra_gym.envs.batch import BatchEnv
from ra_gym.policies.policy import Policy, take_declarations
from ra_gym.policies.python_side import ask
from ra_gym.sim.sides import hash_of
from ra_gym.sim.snapshot import Snapshot
from ra_gym.training.cloning import Teacher
from ra_gym.training.curve import RoundTotals

GAME_SEEDS = (2**61, 2**62)  # Far from any seed that a person would evaluate with.
OPPONENT_KINDS = 8
HINTS = 3 + OPPONENT_KINDS


class View(NamedTuple):
    """Games at one moment, in arrays or tensors. A smaller team is filled up with agents that have left."""

    observations: Any  # (games, agents, size), with zeros for those who have left
    is_in: Any  # (games, agents)
    links: Any  # (games, agents, agents)
    hints: Any  # (games, HINTS): what a critic may know, and no player does


class Outcome(NamedTuple):
    """What one action brought in each game."""

    rewards: NDArray[np.float64]  # (games, agents)
    ended: NDArray[np.bool_]
    timed_out: NDArray[np.bool_]
    last_view: View | None  # Of the games that timed out.


class Rival(Policy):
    """An opponent in Python. No checkpoint holds its memory, so each round calls its games new."""

    def __init__(self, policy: Policy):
        take_declarations(self, policy)
        self._policy = policy
        self.forget()

    def forget(self) -> None:
        self._is_new: Any = True

    def act(self, observations: NDArray[np.float32], games: Snapshot, first: NDArray[np.bool_]) -> ArrayLike:
        return self._policy.act(observations, games, first)

    def act_for(self, needed: NDArray[np.bool_], observations: Any, games: Any, first: Any) -> ArrayLike:
        is_due = needed.any(axis=1)
        first, self._is_new = first | (self._is_new & is_due), self._is_new & ~is_due
        return ask(self._policy, needed, observations, games, first)


class Match:
    """Games against one opponent.

    Args:
        batches: Each must reset in the same step.
        tracks: The track of each batch, if the curve is to tell them apart.
        teacher: Makes the teacher of a batch, if `advice` is to be asked for.

    Attributes:
        memory: The learner's, of shape (games, agents, numbers). None if the games have just begun.
    """

    def __init__(
        self,
        batches: Sequence[BatchEnv],
        tracks: Sequence[str] = (),
        teacher: Callable[[BatchEnv], Teacher] | None = None,
    ):
        self.batches, self.side = batches, batches[0].sides[0]
        self.memory: NDArray[np.float32] | None = None
        self._agents = max(batch.num_agents[self.side] for batch in batches)
        self._tracks, self._teacher = tracks or [""] * len(batches), teacher
        self._teachers: list[Teacher] = []
        self._shown: list[list[Any]] = []  # Each batch's observations and info.

    @property
    def pays_each(self) -> bool:
        """Whether the last step gave each of the learner's agents a reward of its own."""
        return self.side == "evaders" and self.batches[0]._runner.evader_rewards is not None

    def begin(self, random: np.random.Generator, saved: Mapping[str, Any] | None = None) -> None:
        """Fresh games, or those that `saved` gave. Either way they owe nothing else to earlier play."""
        self._shown = [self._ours(batch.reset(int(random.integers(*GAME_SEEDS)))) for batch in self.batches]
        self._teachers, self.memory = [], None
        for batch in self.batches:
            if isinstance(batch._runner.config.opponent, Rival):
                batch._runner.config.opponent.forget()
        snapshots = [batch.snapshot() for batch in self.batches]
        if saved and saved["shape"] == _shape_of(snapshots):  # Another release may lay games out otherwise.
            for ours, stored in zip(_bytes_of(snapshots), saved["games"], strict=True):
                ours[...] = stored
            pairs = zip(self.batches, snapshots, strict=True)
            self._shown, self.memory = (
                [self._ours(batch.restore(each)) for batch, each in pairs],
                saved["memory"],
            )

    def saved(self) -> dict[str, Any]:
        snapshots = [batch.snapshot() for batch in self.batches]
        return {"shape": _shape_of(snapshots), "games": _bytes_of(snapshots), "memory": self.memory}

    def view(self) -> View:
        pairs = zip(self.batches, self._shown, strict=True)
        return self._joined([self._view_of(batch.snapshot(), *shown) for batch, shown in pairs])

    def advice(self) -> NDArray[np.float32]:
        """What each agent should play, by the teacher."""
        if self._teacher and not self._teachers:
            self._teachers = [self._teacher(batch) for batch in self.batches]
        return np.concatenate([self._filled(each.actions(), 1) for each in self._teachers], dtype=np.float32)

    def play(self, actions: NDArray[np.floating], totals: RoundTotals) -> Outcome:
        """Play actions of shape (games, agents, 2)."""
        outcomes, last_views = [], []
        for index, batch in enumerate(self.batches):
            played, actions = (
                actions[: batch.num_games, : batch.num_agents[self.side]],
                actions[batch.num_games :],
            )
            observations, rewards, terminated, truncated, info = self._ours(batch.step({self.side: played}))
            self._shown[index] = [observations, info]
            ended, timed_out = (terminated | truncated)[:, 0], (truncated & ~terminated)[:, 0]
            of_teams = batch._outcomes[self.side].rewards(batch._runner.report)
            totals.add(of_teams, ended, info, batch.scenarios[0].num_pursuers, self._tracks[index])
            outcomes.append((self._filled(rewards, 1), ended, timed_out))
            if timed_out.any():
                last = {key: values[timed_out] for key, values in info["final_info"].items()}
                games = batch.final_snapshot()[timed_out]
                last_views.append(self._view_of(games, info["final_obs"][timed_out], last))
        rewards, ended, timed_out = map(np.concatenate, zip(*outcomes, strict=True))
        return Outcome(rewards, ended, timed_out, self._joined(last_views) if last_views else None)

    def _view_of(self, games: Snapshot, observations: NDArray[np.float32], info: Mapping[str, Any]) -> View:
        is_in, hints = info["active"], np.zeros((len(games), HINTS), np.float32)
        hints[:, 0] = games.scenarios[0].num_evaders - info["arrived"] - info["defeated_bound"]  # not held
        hints[:, 1] = info["arrival_ceiling"] - info["arrived"]
        hints[:, 2] = 1 / np.maximum(is_in.sum(axis=1), 1)
        hints[np.arange(len(hints)), 3 + info.get("opponent_index", 0) % OPPONENT_KINDS] = 1
        observations[~is_in] = 0
        links = self._filled(np.array(games.links(self.side)), 1, 2)
        return View(self._filled(observations, 1), self._filled(is_in, 1), links, hints)

    def _filled(self, array: NDArray[Any], *axes: int) -> NDArray[Any]:
        """With zeros on these axes, up to the size of the largest team."""
        lacking = self._agents - array.shape[1]
        return (
            np.pad(array, [(0, lacking * (axis in axes)) for axis in range(array.ndim)]) if lacking else array
        )

    def _joined(self, views: Sequence[View]) -> View:
        return views[0] if len(views) == 1 else View(*map(np.concatenate, zip(*views, strict=True)))

    def _ours(self, parts: Sequence[Mapping[str, Any]]) -> list[Any]:
        return [by_side[self.side] for by_side in parts]


def _bytes_of(snapshots: Sequence[Snapshot]) -> list[NDArray[np.uint8]]:
    return [array.view(np.uint8) for games in snapshots for array in games._state.arrays()]


def _shape_of(snapshots: Sequence[Snapshot]) -> int:
    return hash_of(
        [(array.shape, str(array.dtype)) for games in snapshots for array in games._state.arrays()]
    )
