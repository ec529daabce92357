"""How a run's steps fall into rollouts and rounds."""

from dataclasses import dataclass

from ra_gym.training.recipe import Recipe


@dataclass(frozen=True)
class Schedule:
    """One side's. A run ends within one rollout of its budget, so a short round may have no rollout."""

    recipe: Recipe
    games: int  # that are played at once

    @property
    def rollout_steps(self) -> int:
        return self.games * self.recipe.ppo.rollout * self.recipe.action_repeat

    @property
    def total(self) -> int:
        return self.rollouts(self.recipe.rounds)

    def rollouts(self, rounds: int) -> int:
        """How many the first `rounds` rounds hold between them."""
        steps = min(rounds * self.recipe.round_steps, self.recipe.steps)
        return max(steps // self.rollout_steps, min(rounds, 1))

    def released_rollouts(self, rounds: int) -> int:
        """Releases 0.1 and 0.2 played at least one in every round."""
        return max(self.rollouts(rounds), rounds)

    def round_with(self, rollout: int) -> int:
        """The round in which a rollout is played, both counted from 1. Past the last, if it never is."""
        if rollout > self.total:
            return self.recipe.rounds + 1
        return 1 if rollout == 1 else -(-rollout * self.rollout_steps // self.recipe.round_steps)
