"""A run is a row of rounds. In each, every side that learns takes a turn, and then a checkpoint is written.

A turn takes up its networks, optimiser and unfinished games from the checkpoint's arrays, even in a run that
never stopped, and draws its random numbers from the seed and its place in the row. So resuming is exact.
"""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ra_gym.geometry.progress import progress_bar
from ra_gym.networks.actor import one_thread
from ra_gym.policies.execution import find_execution
from ra_gym.policies.policy import other_side
from ra_gym.policies.python_side import seeded
from ra_gym.policies.trained import ExactPolicy, TrainedPolicy
from ra_gym.scenarios.scenario import SIDES
from ra_gym.training.curve import RoundTotals, write_plot
from ra_gym.training.logs import Board, lost_arrivals
from ra_gym.training.matches import Match
from ra_gym.training.mixes import Mix
from ra_gym.training.ppo import Learner
from ra_gym.training.released import released_state
from ra_gym.training.run import Run
from ra_gym.training.schedule import Schedule

EARLIER_OPPONENTS = 2  # How many of the pool a self-play turn meets, besides the latest.


class Rounds:
    """Plays the rounds that a run has left. Making one tries out each opponent and the network."""

    run: Run

    def __init__(self, mix: Mix):
        self.recipe, self.mix = mix.recipe, mix
        self._schedules = {side: Schedule(self.recipe, sum(mix.games(side))) for side in self.recipe.sides}
        self.learners = {side: self._learner(side) for side in self.recipe.sides}
        self._states: dict[str, dict[str, Any]] = {}  # Each side's, as the checkpoint keeps it.
        self._has_warned = False

    def play(self, run: Run, progress: bool) -> None:
        self.run, recipe, board = run, self.recipe, Board(run.folder)
        self._states = {side: self._first_state(side) for side in recipe.sides}
        with self._bar(progress) as bar:
            while run.rounds_done < recipe.rounds:
                began, number = time.process_time(), min(self._next_round(), recipe.rounds)
                for side in recipe.sides:
                    with self._repeatable(side, number) as random:
                        self._take_turn(side, number, random, bar)
                run.rounds_done = number
                run.rounds_done = self._next_round() - 1  # Those with no rollout count as done.
                policies = {side: self._policy(side) for side in recipe.sides}
                run.cpu_seconds += time.process_time() - began
                run._save(policies, self._states)
                self._report(board)
        write_plot(run.curves, run.folder / "curve.png")

    def _next_round(self) -> int:
        """The first that has a rollout still to play."""
        due = (each.round_with(self._states[side]["rollouts"] + 1) for side, each in self._schedules.items())
        return max(min(due), self.run.rounds_done + 1)

    def _steps(self, side: str) -> int:
        return self._states[side]["rollouts"] * self._schedules[side].rollout_steps

    @contextmanager
    def _repeatable(self, side: str, stage: int) -> Iterator[np.random.Generator]:
        """More threads would change the order of the sums."""
        random = np.random.default_rng([self.recipe.seed, SIDES.index(side), stage])
        with threadpool_limits(1), one_thread(), seeded(int(random.integers(2**32))):
            yield random

    def _learner(self, side: str) -> Learner:
        settings, matches = self.recipe.ppo, self.mix.turns(side)
        if self.recipe.frame != "path":  # No direction is then known to be forward.
            settings = settings.model_copy(update={"forward": 0.0})
        with self._repeatable(side, 0) as random:
            for match in dict.fromkeys(matches):
                match.begin(random)
                if self.recipe.clone.policy is not None:
                    match.advice()
                match.play(np.zeros((*match.view().is_in.shape, 2)), RoundTotals())
            return Learner(self.mix.network, matches[0], settings, self.recipe.device)

    def _first_state(self, side: str) -> dict[str, Any]:
        run, learner = self.run, self.learners[side]
        fresh = {"rollouts": 0, "matches": [], "observation": self.mix.block_names}
        if not run.rounds_done:
            with self._repeatable(side, 0) as random:
                learner.calibrate(self.mix.turns(side)[0], random)
            return fresh | learner.state()
        try:
            state = run._states[side]
            if "weights" not in state:
                rollouts = self._schedules[side].released_rollouts(run.rounds_done)
                state = fresh | released_state(state, self.recipe.ppo) | {"rollouts": rollouts}
            if state["observation"] != fresh["observation"]:
                raise ValueError(
                    f"it was trained on the blocks {state['observation']}, but the network now observes "
                    f"{fresh['observation']}"
                )
            learner.restore(state)
        except KeyError as error:
            raise ValueError(f"{run._checkpoint}: it lacks {error}") from None
        except ValueError as error:
            raise ValueError(f"{run._checkpoint}: {error}") from None
        return state

    def _take_turn(self, side: str, number: int, random: np.random.Generator, bar: tqdm) -> None:
        """Train one side for a round. Its opponents take a rollout each in turn."""
        learner, state, schedule = self.learners[side], self._states[side], self._schedules[side]
        rollouts, totals = range(state["rollouts"], schedule.rollouts(number)), RoundTotals()
        if not rollouts:
            return
        learner.restore(state)
        matches, clone = self.mix.turns(side) + self._from_pool(side, number, random), self.recipe.clone
        for index, match in enumerate(dict.fromkeys(matches)):
            match.begin(random, *state["matches"][index : index + 1])
        for rollout in rollouts:
            is_cloning = clone.policy is not None and rollout * schedule.rollout_steps < clone.steps
            remaining = 1 - rollout / schedule.total
            learner.improve(matches[rollout % len(matches)], random, remaining, totals, is_cloning)
            bar.update(schedule.rollout_steps)
        saved = [match.saved() for match in dict.fromkeys(matches)]
        self._states[side] = state | learner.state() | {"rollouts": rollouts.stop, "matches": saved}
        if point := totals.point(self._steps(side)):
            self.run.curves[side].append(point)
            for track, arrivals in totals.track_arrivals().items():
                self.run.track_curves.setdefault(side, {}).setdefault(track, []).append(
                    (point.steps, arrivals)
                )
            figures = f"{side}: {point.arrivals:.2f} arrivals, ceiling {point.ceiling:.2f}"
            bar.set_postfix_str(figures, refresh=False)
        if self.recipe.side == "both":
            self._policy(side).save(self.run._pool_folder(side, number))

    def _from_pool(self, side: str, number: int, random: np.random.Generator) -> list[Match]:
        """In self-play, games against the other side's latest policy and a few of its earlier ones.

        They take over the unfinished games of those that were drawn in the round before.
        """
        has_had_its_turn = side != self.recipe.sides[0]
        pool = self.run._pool(other_side(side), before=number + has_had_its_turn)
        earlier = [pool[index] for index in random.permutation(max(len(pool) - 1, 0))[:EARLIER_OPPONENTS]]
        return [self.mix.match(side, folder) for folder in pool[-1:] + earlier]

    def _policy(self, side: str) -> TrainedPolicy:
        points, recipe, model = self.run.curves[side], self.recipe, self.learners[side].model
        header = self.mix.senses() | self.mix.team_sizes
        header |= {
            "side": side,
            "action_repeat": recipe.policy_repeat or recipe.action_repeat,
            "shield": recipe.shield and side == "pursuers",
            "training_steps": self._steps(side),
            "trained_on": self.mix.describe(side),
            "reward": recipe.code.reward,
            "curve": [(point.steps, point.arrivals) for point in points],
            "score_curve": [
                (each.steps, round(each.arrivals / each.ceiling, 4)) for each in points if each.ceiling
            ],
            "track_curves": self.run.track_curves.get(side, {}),
        }
        if isinstance(policy := model.policy(**header), ExactPolicy):
            return policy
        return model.policy(**header, execution=find_execution(policy, side, self.mix.largest_team(side)))

    def _report(self, board: Board) -> None:
        run, is_last = self.run, self.run.rounds_done == self.recipe.rounds
        for side, learner in self.learners.items():
            figures = {f"{side}-train/{name}": value for name, value in learner.diagnostics.items()}
            for point in run.curves[side][-1:]:
                if point.steps == self._steps(side):
                    figures |= {f"{side}-games/{name}": getattr(point, name) for name in point._fields[2:]}
            board.add(self._steps(side), figures)
        trouble = lost_arrivals(run.curves.get("evaders", []), is_last)
        if is_last and self._schedules[self.recipe.sides[0]].total > 1 and not any(run.curves.values()):
            trouble = (
                "no training game has ended: raise steps, or lower ppo.slots so that each game gets more"
            )
        if trouble and (is_last or not self._has_warned):
            self._has_warned = True
            warnings.warn(f"{run.folder}: {trouble}", RuntimeWarning, stacklevel=5)

    def _bar(self, is_shown: bool) -> tqdm:
        done = sum(map(self._steps, self.recipe.sides))
        total = max(done, sum(each.total * each.rollout_steps for each in self._schedules.values()))
        return progress_bar(total, " steps", is_shown, desc="Training", initial=done, unit_scale=True)
