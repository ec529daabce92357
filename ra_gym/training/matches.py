"""The games that a learner plays. Batches with different teams are seen as one row of games and players."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ra_gym.envs.batch import BatchEnv
from ra_gym.training.curve import RoundTotals

GAME_SEEDS = (2**61, 2**62)  # Far from any seed that a person would evaluate with.


class View(NamedTuple):
    """Moments of play, each one game at one time, with only the players that are still in."""

    observations: NDArray[np.float32]  # (players, size), moment by moment
    team_sizes: NDArray[np.int64]  # (moments,)

    @classmethod
    def of(cls, observations: NDArray[np.float32], active: NDArray[np.bool_]) -> "View":
        return cls(observations[active], active.sum(axis=1))

    @classmethod
    def joined(cls, views: Sequence["View"]) -> "View":
        return views[0] if len(views) == 1 else cls(*map(np.concatenate, zip(*views, strict=True)))


class Outcome(NamedTuple):
    """What one action brought in each game."""

    rewards: NDArray[np.float64]
    ended: NDArray[np.bool_]
    timed_out: NDArray[np.bool_]
    last_views: list[View]  # Of the games that timed out.


class Match:
    """Games in progress against one opponent. Each batch must reset in the same step."""

    def __init__(self, batches: Sequence[BatchEnv], random: np.random.Generator):
        self.batches = batches
        self.side = batches[0].sides[0]
        self._shown = [
            self._ours(batch.reset(int(random.integers(*GAME_SEEDS)))) for batch in batches
        ]  # Each batch's observations and info.

    def view(self) -> View:
        return View.joined([View.of(observations, info["active"]) for observations, info in self._shown])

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
            totals.add(rewards, ended, info)
            outcomes.append((rewards, ended, timed_out))
            if timed_out.any():
                last_views.append(View.of(info["final_obs"][timed_out], active[timed_out]))
        rewards, ended, timed_out = map(np.concatenate, zip(*outcomes, strict=True))
        return Outcome(rewards, ended, timed_out, last_views)

    def _ours(self, parts: Sequence[Mapping[str, Any]]) -> list[Any]:
        return [by_side[self.side] for by_side in parts]
