"""A run is a row of rounds. In each, every side that learns takes a turn, and then a checkpoint is written.

A turn begins fresh games and draws all its random numbers from the seed and its own place in the row. So a
checkpoint needs only the networks and their optimisers, and a resumed run equals one that never stopped.
"""

import os
import time

import numpy as np
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ra_gym.files import naming
from ra_gym.geometry.progress import progress_bar
from ra_gym.policies.policy import other_side
from ra_gym.policies.set_features import FeatureReader
from ra_gym.policies.trained import TrainedPolicy
from ra_gym.policies.weights import load_weights
from ra_gym.scenarios.scenario import SIDES
from ra_gym.training.curve import RoundTotals, write_plot
from ra_gym.training.devices import open_device
from ra_gym.training.matches import Match
from ra_gym.training.mixes import Mix
from ra_gym.training.networks import PlainNetwork
from ra_gym.training.ppo import Learner
from ra_gym.training.run import Run
from ra_gym.training.set_network import SetNetwork

EARLIER_OPPONENTS = 2  # How many of the pool a self-play turn meets, besides the latest.


class Rounds:
    """Plays the rounds that a run has left."""

    def __init__(self, run: Run, mix: Mix):
        self.run, self.recipe, self.mix = run, run.recipe, mix
        self.learners: dict[str, Learner] = {}
        self._events = run.folder / "tensorboard" / f"events.out.tfevents.{time.time_ns()}.{os.getpid()}"

    def play(self, progress: bool) -> None:
        run, recipe = self.run, self.recipe
        with threadpool_limits(1), self._bar(progress) as bar:  # More threads would change the sums' order.
            self.learners = {side: self._learner(side) for side in recipe.sides}
            while run.rounds_done < recipe.rounds:
                began = time.process_time()
                for side in recipe.sides:
                    self._take_turn(side, bar)
                run.rounds_done += 1
                run.cpu_seconds += time.process_time() - began
                policies = {side: self._policy(side, run.rounds_done) for side in recipe.sides}
                run._save(policies, {side: learner.state() for side, learner in self.learners.items()})
                self._log()
        write_plot(run.curves, run.folder / "curve.png")

    def _rollout_steps(self, side: str) -> int:
        return sum(self.mix.games(side)) * self.recipe.ppo.rollout * self.recipe.action_repeat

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
        random, match = self._random(side, 0), self.mix.turns(side)[0]
        settings = self.recipe.ppo
        if self.recipe.frame != "path":  # No direction is then known to be forward.
            settings = settings.model_copy(update={"forward": 0.0})
        device = open_device(self.recipe.device)
        if settings.network == "sets":
            reader = FeatureReader(self.recipe.blocks, side, self.recipe.slots)
            learner = Learner(SetNetwork(reader, settings, random, device), settings)
        else:
            size = match.batches[0].observation_spaces[side].shape[0]
            learner = Learner(PlainNetwork(size, settings, random, device), settings)
        if not self.run.rounds_done:
            learner.calibrate(match, random)
            return learner
        try:
            learner.restore(self.run._states[side])
        except ValueError as error:
            raise ValueError(f"{self.run._checkpoint}: {error}") from None
        return learner

    def _take_turn(self, side: str, bar: tqdm) -> None:
        """Train one side for a round. Its opponents take a rollout each in turn."""
        round_index = self.run.rounds_done
        random, totals = self._random(side, round_index + 1), RoundTotals()
        matches = self.mix.turns(side) + self._from_pool(side, random)
        for match in dict.fromkeys(matches):
            match.begin(random)
        total, clone = self._rollouts(side, self.recipe.rounds), self.recipe.clone
        for rollout in range(self._rollouts(side, round_index), self._rollouts(side, round_index + 1)):
            match = matches[rollout % len(matches)]
            is_cloning = clone.policy is not None and rollout * self._rollout_steps(side) < clone.steps
            self.learners[side].improve(match, random, 1 - rollout / total, totals, is_cloning)
            bar.update(self._rollout_steps(side))
        if point := totals.point(self._steps(side, round_index + 1)):
            self.run.curves[side].append(point)
            figures = f"{side}: {point.arrivals:.2f} arrivals, ceiling {point.ceiling:.2f}"
            bar.set_postfix_str(figures, refresh=False)
        if self.recipe.side == "both":
            self._policy(side, round_index + 1).save(self.run._pool_folder(side, round_index + 1))

    def _from_pool(self, side: str, random: np.random.Generator) -> list[Match]:
        """In self-play, games against the other side's latest policy and a few of its earlier ones."""
        has_had_its_turn = side != self.recipe.sides[0]
        latest = self.run.rounds_done + has_had_its_turn
        if self.recipe.side != "both" or not latest:
            return []
        drawn = [latest, *(1 + random.permutation(latest - 1)[:EARLIER_OPPONENTS])]
        folders = [self.run._pool_folder(other_side(side), index) for index in drawn]
        return [self.mix.match(side, load_weights(folder)) for folder in folders]

    def _policy(self, side: str, rounds: int) -> TrainedPolicy:
        points = self.run.curves[side]
        return self.learners[side].network.policy(
            side=side,
            shield=self.recipe.shield and side == "pursuers",
            training_steps=self._steps(side, rounds),
            trained_on=self.mix.describe(side),
            curve=[(point.steps, point.arrivals) for point in points],
            score_curve=[
                (point.steps, round(point.arrivals / point.ceiling, 4)) for point in points if point.ceiling
            ],
            **self.mix.team_sizes,
            **self.recipe.senses()
            | {"action_repeat": self.recipe.policy_repeat or self.recipe.action_repeat},
        )

    def _log(self) -> None:
        """TensorBoard's own writer has a thread, in which a full disk could not be reported."""
        events = [] if self._events.exists() else [Event(wall_time=time.time(), file_version="brain.Event:2")]
        for side, learner in self.learners.items():
            steps = self._steps(side, self.run.rounds_done)
            figures = {f"train/{name}": value for name, value in learner.diagnostics.items()}
            for point in self.run.curves[side][-1:]:
                if point.steps == steps:
                    figures |= {f"games/{name}": getattr(point, name) for name in point._fields[2:]}
            values = [
                Summary.Value(tag=f"{side}-{name}", simple_value=value) for name, value in figures.items()
            ]
            events.append(Event(wall_time=time.time(), step=steps, summary=Summary(value=values)))
        self._events.parent.mkdir(exist_ok=True)
        with naming(self._events), self._events.open("ab") as file:
            for event in events:
                RecordWriter(file).write(event.SerializeToString())

    def _bar(self, is_shown: bool) -> tqdm:
        done, total = (
            sum(self._steps(side, rounds) for side in self.recipe.sides)
            for rounds in (self.run.rounds_done, self.recipe.rounds)
        )
        return progress_bar(total, " steps", is_shown, desc="Training", initial=done, unit_scale=True)
