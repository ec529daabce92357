"""Pursuers that learn under the shield, and that begin as a copy of a script."""

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ra_gym
from ra_gym.sim.actions import MOVES
from ra_gym.training import train
from ra_gym.training.cloning import OVERSHOOT, Teacher

UNTAUGHT = {"clone": {"policy": None}, "steps": 50_000, "round_steps": 25_000, "ppo": {"slots": 64}}


@pytest.mark.parametrize("side", ["pursuers", "both"])
@pytest.mark.filterwarnings("ignore:.*the evaders do not arrive")
@pytest.mark.slow
def test_a_shielded_learner_never_passes_the_ceiling_and_its_overrides_are_logged(tmp_path, side):
    run = train("pursuers", tmp_path, side=side, **UNTAUGHT)
    assert all(
        point.games > 40 and not point.past_ceiling for curve in run.curves.values() for point in curve
    )
    logged = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("pursuers-games/overrides")
    assert [event.value for event in logged] == pytest.approx([p.overrides for p in run.curves["pursuers"]])
    assert all(0.05 < event.value < 1 for event in logged)
    assert run.policy("pursuers").shield


def test_an_unshielded_learner_passes_it(tmp_path):
    run = train("pursuers", tmp_path, shield=False, **UNTAUGHT)
    assert all(point.past_ceiling > 0.3 and not point.overrides for point in run.curves["pursuers"])
    assert not run.policy().shield


@pytest.mark.parametrize(("frame", "forward"), [("path", lambda path: [1, 0]), ("map", lambda path: path)])
def test_a_teacher_advises_in_the_learners_frame(frame, forward):
    batch = ra_gym.batch_env(8, observation=["path"], frame=frame, opponent=["chase", "guard"], shield=True)
    paths = batch.reset(0)[0]["evaders"][..., :2]
    advice = Teacher("shortest-path", frame, batch).actions()
    assert np.allclose(advice / np.linalg.norm(advice, axis=-1, keepdims=True), forward(paths), atol=1e-5)


def test_a_teacher_may_have_discrete_actions():
    class Discrete:
        continuous_actions = False

        def act(self, observations, games, first):
            return np.ones(observations.shape[:2], int)

    batch = ra_gym.batch_env(4)
    batch.reset(0)
    advice = Teacher(Discrete(), "map", batch).actions()
    assert np.allclose(advice, np.tile(OVERSHOOT * MOVES[1], (4, 3, 1)))


@pytest.mark.slow
def test_a_clone_soon_plays_as_its_teacher_does(tmp_path):
    clone = {"policy": "chase", "steps": 250_000}
    policy = train("pursuers", tmp_path, clone=clone, steps=250_000, ppo={"rollout": 4}).policy()
    batch = ra_gym.batch_env(100, "pursuers", observation=policy.observation, frame="path", starts="open")
    played = policy.act(batch.reset(0)[0]["pursuers"]) @ [1, 1j]
    advised = Teacher("chase", "path", batch).actions() @ [1, 1j]
    assert np.median(np.abs(np.angle(played / advised))) < 0.4
