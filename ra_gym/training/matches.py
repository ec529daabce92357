"""The games that a learner plays. Batches with different teams are seen as one row of games and players."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ra_gym.envs.batch import BatchEnv
from ra_gym.training.cloning import Teacher
from ra_gym.training.curve import RoundTotals

GAME_SEEDS = (2**61, 2**62)  # Far from any seed that a person would evaluate with.
OPPONENT_KINDS = 8
HINTS = 3 + OPPONENT_KINDS


class Moments(NamedTuple):
    """Moments of play, each one game at one time, with only the players that are still in."""

    observations: NDArray[np.float32]  # (players, size), moment by moment
    team_sizes: NDArray[np.int64]  # (moments,)
    hints: NDArray[np.float32]  # (moments, HINTS): what a critic may know, and no player does

    @classmethod
    def joined(cls, views: Sequence["Moments"]) -> "Moments":
        return views[0] if len(views) == 1 else cls(*map(np.concatenate, zip(*views, strict=True)))


class Outcome(NamedTuple):
    """What one action brought in each game."""

    rewards: NDArray[np.float64]
    ended: NDArray[np.bool_]
    timed_out: NDArray[np.bool_]
    last_views: list[Moments]  # Of the games that timed out.


class Match:
    """Games against one opponent.

    Args:
        batches: Each must reset in the same step.
        teacher: Makes the teacher of a batch, if `advice` is to be asked for.
    """

    def __init__(self, batches: Sequence[BatchEnv], teacher: Callable[[BatchEnv], Teacher] | None = None):
        self.batches, self.side = batches, batches[0].sides[0]
        self._teacher = teacher
        self._teachers: list[Teacher] = []
        self._shown: list[list[Any]] = []  # Each batch's observations and info.

    def begin(self, random: np.random.Generator) -> None:
        """Fresh games, which owe nothing to those before."""
        self._shown = [self._ours(batch.reset(int(random.integers(*GAME_SEEDS)))) for batch in self.batches]
        self._teachers = []

    def view(self) -> Moments:
        return Moments.joined(
            [
                _view_of(batch, observations, info["active"], info)
                for batch, (observations, info) in zip(self.batches, self._shown, strict=True)
            ]
        )

    def advice(self) -> NDArray[np.float32]:
        """What each player of the view should play, by the teacher."""
        if self._teacher and not self._teachers:
            self._teachers = [self._teacher(batch) for batch in self.batches]
        pairs = zip(self._teachers, self._shown, strict=True)
        return np.concatenate(
            [teacher.actions()[info["active"]] for teacher, (_, info) in pairs], dtype=np.float32
        )

    def play(self, actions: NDArray[np.floating], totals: RoundTotals) -> Outcome:
        """Play an action for each player of the view."""
        outcomes, last_views = [], []
        for index, batch in enumerate(self.batches):
            active = self._shown[index][1]["active"]
            played, count = np.zeros((*active.shape, 2)), np.count_nonzero(active)
            played[active], actions = actions[:count], actions[count:]
            observations, *flags, info = self._ours(batch.step({self.side: played}))
            rewards, terminated, truncated = (of_players[:, 0] for of_players in flags)
            self._shown[index] = [observations, info]
            ended, timed_out = terminated | truncated, truncated & ~terminated
            totals.add(rewards, ended, info, batch.scenarios[0].num_pursuers)
            outcomes.append((rewards, ended, timed_out))
            if timed_out.any():
                counts = {key: values[timed_out] for key, values in info["final_info"].items()}
                last_views.append(_view_of(batch, info["final_obs"][timed_out], active[timed_out], counts))
        rewards, ended, timed_out = map(np.concatenate, zip(*outcomes, strict=True))
        return Outcome(rewards, ended, timed_out, last_views)

    def _ours(self, parts: Sequence[Mapping[str, Any]]) -> list[Any]:
        return [by_side[self.side] for by_side in parts]


def _view_of(
    batch: BatchEnv, observations: NDArray[np.float32], active: NDArray[np.bool_], info: Mapping[str, Any]
) -> Moments:
    team_sizes, hints = active.sum(axis=1), np.zeros((len(active), HINTS), np.float32)
    hints[:, 0] = batch.scenarios[0].num_evaders - info["arrived"] - info["defeated_bound"]  # those not held
    hints[:, 1] = info["arrival_ceiling"] - info["arrived"]
    hints[:, 2] = 1 / team_sizes
    hints[np.arange(len(hints)), 3 + info.get("opponent_index", 0) % OPPONENT_KINDS] = 1
    return Moments(observations[active], team_sizes, hints)
