"""A run is a row of rounds. In each, every side that learns takes a turn, and then a checkpoint is written.

A turn begins fresh games and draws all its random numbers from the seed and its own place in the row. So a
checkpoint needs only the networks and their optimisers, and a resumed run equals one that never stopped.
"""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter
from tqdm import tqdm

from ra_gym.policies.loading import load_policy
from ra_gym.policies.network import NetworkPolicy
from ra_gym.policies.policy import other_side
from ra_gym.sb3 import TeamVecEnv, make_vec_env
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.training.curve import RoundTotals, write_plot, write_table
from ra_gym.training.ppo import Learner, Match
from ra_gym.training.run import Run

EARLIER_OPPONENTS = 2  # How many of the pool a self-play turn meets, besides the latest.
GAME_SEEDS = (2**61, 2**62)  # Far from any seed that a person would evaluate with.


class Rounds:
    """Plays the rounds that a run has left."""

    def __init__(self, run: Run, scenarios: Sequence[Scenario]):
        self.run = run
        self.recipe = recipe = run.recipe
        self.scenarios = list(scenarios)
        self.team_sizes = {"pursuers": scenarios[0].num_pursuers, "evaders": scenarios[0].num_evaders}
        self.fixed_opponents = {
            side: [
                self._venv(side, load_policy(name, other_side(side)))
                for name in getattr(recipe.opponents, other_side(side))
            ]
            for side in recipe.sides
        }
        self.learners: dict[str, Learner] = {}

    def play(self, progress: bool) -> None:
        run, recipe = self.run, self.recipe
        with ExitStack() as stack:
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)  # The network is too small to gain from more.
            self.learners = {side: self._learner(side) for side in recipe.sides}
            board = stack.enter_context(SummaryWriter(str(run.folder / "tensorboard")))
            bar = stack.enter_context(self._bar(progress))
            while run.rounds_done < recipe.rounds:
                began = time.process_time()
                for side in recipe.sides:
                    self._take_turn(side, bar)
                run.rounds_done += 1
                run.cpu_seconds += time.process_time() - began
                self._save()
                self._log(board)
        write_plot(run.curves, run.folder / "curve.png")

    def _venv(self, side: str, opponent: Any) -> TeamVecEnv:
        keywords = self.recipe.keywords()
        return make_vec_env(
            self._games(side), control=side, scenario=self.scenarios, opponent=opponent, **keywords
        )

    def _games(self, side: str) -> int:
        return max(1, self.recipe.ppo.slots // self.team_sizes[side])

    def _rollout_steps(self, side: str) -> int:
        return self._games(side) * self.recipe.ppo.rollout * self.recipe.action_repeat

    def _rollouts(self, side: str, rounds: int) -> int:
        """How many the first `rounds` rounds hold between them. Each has at least one."""
        steps = min(rounds * self.recipe.round_steps, self.recipe.steps)
        whole = steps // self._rollout_steps(side)
        if rounds == self.recipe.rounds > 1:
            return max(whole, self._rollouts(side, rounds - 1) + 1)
        return max(whole, rounds)

    def _steps(self, side: str, rounds: int) -> int:
        return self._rollouts(side, rounds) * self._rollout_steps(side)

    def _random(self, side: str, stage: int) -> np.random.Generator:
        return np.random.default_rng([self.recipe.seed, SIDES.index(side), stage])

    def _learner(self, side: str) -> Learner:
        random, venv = self._random(side, 0), self.fixed_opponents[side][0]
        settings = self.recipe.ppo
        if self.recipe.frame != "path":  # No direction is then known to be forward.
            settings = settings.model_copy(update={"forward": 0.0})
        learner = Learner(venv, settings, int(random.integers(2**32)))
        if not self.run.rounds_done:
            learner.calibrate(Match.begin(venv, int(random.integers(*GAME_SEEDS))), random)
            return learner
        try:
            learner.restore(self.run._states[side])
        except ValueError as error:
            raise ValueError(f"{self.run._checkpoint}: {error}") from None
        return learner

    def _take_turn(self, side: str, bar: tqdm) -> None:
        """Train one side for a round. Its opponents take a rollout each in turn."""
        round_index = self.run.rounds_done
        random, tally = self._random(side, round_index + 1), RoundTotals()
        venvs = self.fixed_opponents[side] + self._from_pool(side, random)
        matches = [Match.begin(venv, int(random.integers(*GAME_SEEDS))) for venv in venvs]
        total = self._rollouts(side, self.recipe.rounds)
        for rollout in range(self._rollouts(side, round_index), self._rollouts(side, round_index + 1)):
            self.learners[side].improve(matches[rollout % len(matches)], random, 1 - rollout / total, tally)
            bar.update(self._rollout_steps(side))
        if point := tally.point(self._steps(side, round_index + 1)):
            self.run.curves[side].append(point)
            bar.set_postfix_str(f"{side}: {point.arrivals:.2f} arrivals, ceiling {point.ceiling:.2f}")
        if self.recipe.side == "both":
            self._policy(side, round_index + 1).save(self.run._pool_folder(side, round_index + 1))

    def _from_pool(self, side: str, random: np.random.Generator) -> list[TeamVecEnv]:
        """In self-play, games against the other side's latest policy and a few of its earlier ones."""
        has_had_its_turn = side != self.recipe.sides[0]
        latest = self.run.rounds_done + has_had_its_turn
        if self.recipe.side != "both" or not latest:
            return []
        drawn = [latest, *(1 + random.permutation(latest - 1)[:EARLIER_OPPONENTS])]
        folders = [self.run._pool_folder(other_side(side), index) for index in drawn]
        return [self._venv(side, NetworkPolicy.load(folder)) for folder in folders]

    def _policy(self, side: str, rounds: int) -> NetworkPolicy:
        points = self.run.curves[side]
        return NetworkPolicy(
            self.learners[side].layers(),
            side=side,
            num_pursuers=self.team_sizes["pursuers"],
            num_evaders=self.team_sizes["evaders"],
            training_steps=self._steps(side, rounds),
            curve=[(point.steps, point.arrivals) for point in points],
            score_curve=[
                (point.steps, round(point.arrivals / point.ceiling, 4)) for point in points if point.ceiling
            ],
            **self.recipe.model_dump(include={"observation", "frame", "action_repeat"}),
        )

    def _save(self) -> None:
        """The checkpoint goes last: if the process dies before it, the round is played again."""
        for side in self.recipe.sides:
            self._policy(side, self.run.rounds_done).save(self.run._policy_folder(side))
        write_table(self.run.curves, self.run.folder / "curve.csv")
        self.run._write_checkpoint({side: learner.state() for side, learner in self.learners.items()})

    def _log(self, board: SummaryWriter) -> None:
        for side, learner in self.learners.items():
            steps = self._steps(side, self.run.rounds_done)
            figures = learner.diagnostics()
            del figures["train/n_updates"]  # It begins again after a resume.
            for point in self.run.curves[side][-1:]:
                if point.steps == steps:
                    figures |= {f"games/{name}": getattr(point, name) for name in point._fields[2:]}
            for name, value in figures.items():
                board.add_scalar(f"{side}-{name}", value, steps)
        board.flush()

    def _bar(self, is_shown: bool) -> tqdm:
        done, total = (
            sum(self._steps(side, rounds) for side in self.recipe.sides)
            for rounds in (self.run.rounds_done, self.recipe.rounds)
        )
        return tqdm(
            desc="Training",
            initial=done,
            total=total,
            unit=" steps",
            unit_scale=True,
            mininterval=0.5,
            disable=not is_shown,
        )
