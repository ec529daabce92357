"""What another policy would play in the learner's place, so that the learner can begin as its copy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.envs.batch import BatchEnv, batch_env
from ra_gym.policies.loading import load_policy
from ra_gym.policies.policy import declared
from ra_gym.sim.actions import moves_of

# An action beyond the unit disc is cut back to it. So a copy that aims past the rim keeps its full speed, in
# spite of its noise and its errors.
OVERSHOOT = 1.5
FULL_SPEED = 0.95


class Teacher:
    """Advises the players of one batch. It looks at their games through batches of its own."""

    def __init__(self, policy: str, frame: str, batch: BatchEnv):
        self._batch, self._side, self._frame = batch, batch.sides[0], frame
        self._policy = load_policy(policy, self._side, scenario=list(batch.scenarios))
        self._compass = self._twin(observation=["path"])
        keywords = {
            name: declared(self._policy, name) for name in ("observation", "slots", "held_flags", "frame")
        }
        self._eyes = self._compass if keywords["observation"] == () else self._twin(**keywords)
        self._is_new = True  # It may come upon games that are under way.

    def actions(self) -> NDArray[np.float64]:
        """In the learner's frame, of shape (games, players, 2)."""
        games = self._batch.snapshot()
        paths = self._compass.restore(games)[0][self._side]
        seen = paths if self._eyes is self._compass else self._eyes.restore(games)[0][self._side]
        first, self._is_new = (games.steps == 0) | self._is_new, False
        chosen = self._policy.act(seen, games, first)
        if not declared(self._policy, "continuous_actions"):
            chosen = moves_of("the teacher's actions", chosen, paths.shape[:2])
        actions = np.asarray(chosen) @ [1, 1j]
        headings = paths[..., :2] @ [1, 1j]
        if declared(self._policy, "frame") != self._frame:
            actions *= headings.conj() if self._frame == "path" else headings
        speeds = np.abs(actions)
        actions *= np.where(speeds > FULL_SPEED, OVERSHOOT / np.maximum(speeds, FULL_SPEED), 1)
        return np.stack([actions.real, actions.imag], axis=-1)

    def _twin(self, **keywords: Any) -> BatchEnv:
        batch = self._batch
        return batch_env(batch.num_games, self._side, scenario=list(batch.scenarios), **keywords)
