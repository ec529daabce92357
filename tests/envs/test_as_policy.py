"""`as_policy`: a model plays as it did in its own environment, or is refused with the reason."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common import env_util, vec_env

import ra_gym
from ra_gym.sb3 import make_vec_env
from tests.envs.forms import ALL_FORMS, ID

KEYWORDS = {"observation": ["features", "position"], "slots": 2, "frame": "path", "action_repeat": 3}
FEW = {"suite": "league", "games": 2, "opponent": "hunter", "workers": 1}


def untrained(env, algorithm=PPO, **keywords):
    """Its actions are large, and depend on all that it observes."""
    model = algorithm("MlpPolicy", env, seed=0, device="cpu", **keywords)
    for parameter in model.policy.parameters():
        parameter.data.normal_(0, 0.3)
    return model


def as_opponent(policy, steps, **keywords):
    """Where its players are after so many game steps, in the game of seed 0, against a team that stands."""
    env = ra_gym.batch_env(
        1, "pursuers" if policy.side == "evaders" else "evaders", opponent=policy, **keywords
    )
    env.reset(seed=0)
    for _ in range(steps):
        env.step({side: np.zeros((1, agents, 2)) for side, agents in env.num_agents.items()})
    return getattr(env.snapshot(), policy.side)[0]


class Standing(ra_gym.Policy):
    def act(self, observations, games, first):
        return np.zeros((*observations.shape[:2], 2))


def at_home(model, venv, actions):
    """The same, as Stable-Baselines3 itself plays it."""
    venv.seed(0)
    observations = venv.reset()
    for _ in range(actions):
        observations = venv.step(model.predict(observations, deterministic=True)[0])[0]
    games = venv.env_method("get_wrapper_attr", "snapshot")[0]()
    return np.reshape(getattr(games, venv.get_attr("control")[0]), (-1, 2))


@pytest.mark.parametrize(
    ("algorithm", "changes"),
    [
        (PPO, {}),
        (PPO, {"control": "pursuers", "observation": None, "held_flags": False}),
        (SAC, {"frame": "map"}),
        (DQN, {"continuous_actions": False}),
    ],
)
def test_it_plays_as_in_its_own_environment(algorithm, changes):
    venv = make_vec_env(1, opponent=Standing(), **KEYWORDS | changes)
    model = untrained(venv, algorithm, **{} if algorithm is PPO else {"buffer_size": 10})
    assert as_opponent(ra_gym.as_policy(model, venv), 12) == pytest.approx(at_home(model, venv, 4), abs=1e-4)


@pytest.mark.parametrize("is_continuous", [True, False])
def test_one_network_for_the_team_plays_as_in_gymnasium(is_continuous):
    env = gym.make(ID, opponent=Standing(), continuous_actions=is_continuous, **KEYWORDS)
    model = untrained(env)
    policy = ra_gym.as_policy(model, env)
    assert as_opponent(policy, 12) == pytest.approx(at_home(model, model.get_env(), 4), abs=1e-4)
    assert (policy.execution, policy.num_evaders, policy.num_pursuers) == ("central", 3, None)


@pytest.fixture(scope="module")
def normalised():
    venv = vec_env.VecNormalize(make_vec_env(1, opponent=Standing(), **KEYWORDS), clip_obs=2.0)
    model = untrained(venv, n_steps=16, batch_size=48, n_epochs=1).learn(48)
    venv.training = False
    return model, venv


def test_vec_normalizes_figures_are_applied(normalised):
    model, venv = normalised
    expected = at_home(model, venv, 4)
    for env in (venv, venv.venv):
        assert as_opponent(ra_gym.as_policy(model, env), 12) == pytest.approx(expected, abs=1e-4)
    assert at_home(model, venv.venv, 4) != pytest.approx(expected, abs=1e-2)
    assert ra_gym.as_policy(model, venv).training_steps == 16 * 3


def test_one_of_two_vec_normalizes_may_change_the_observations(normalised):
    model, venv = normalised
    policy = ra_gym.as_policy(model.policy, vec_env.VecNormalize(venv, norm_obs=False))
    assert as_opponent(policy, 12) == pytest.approx(at_home(model, venv, 4), abs=1e-4)
    with pytest.raises(ValueError, match="normalises its observations twice"):
        ra_gym.as_policy(model, vec_env.VecNormalize(venv))


def test_a_loaded_model_asks_for_its_figures(normalised, tmp_path):
    model, venv = normalised
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model", device="cpu")
    with pytest.raises(ValueError, match=r"VecNormalize\.load"):
        ra_gym.as_policy(loaded, venv.venv)
    assert as_opponent(ra_gym.as_policy(loaded, venv), 12) == pytest.approx(at_home(model, venv, 4), abs=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"frame": "map"}, "made with frame='path', but env has 'map'"),
        ({"action_repeat": 1}, "action_repeat=3"),
        ({"control": "pursuers"}, "control='evaders'"),
        ({"observation": ["position", "features"]}, "made with observation="),
        ({"slots": 3}, "does not fit"),
        ({"continuous_actions": False}, "nine moves"),
    ],
    ids=str,
)
def test_an_environment_unlike_that_of_training_is_refused(change, cause):
    model = untrained(make_vec_env(1, **KEYWORDS))
    with pytest.raises(ValueError, match=cause):
        ra_gym.as_policy(model, make_vec_env(1, **KEYWORDS | change))


@pytest.mark.parametrize("form", ALL_FORMS)
def test_each_form_gives_the_same_policy(form):
    env = form(**KEYWORDS).env
    model = untrained(make_vec_env(1, **KEYWORDS))
    policy, expected = ra_gym.as_policy(model, env, 2), ra_gym.as_policy(model, model.get_env(), 2)
    assert (policy.side, policy.frame, policy.action_repeat, policy.slots) == ("evaders", "path", 2, 2)
    assert np.array_equal(as_opponent(policy, 5), as_opponent(expected, 5))


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda **keywords: gym.make(ID, **keywords), (4, 9)),
        (lambda **keywords: gym.make_vec(ID, 2, **keywords), (4, 9)),
        (lambda **keywords: gym.make_vec(ID, 2, "sync", **keywords), (4, 9)),
        (lambda **keywords: env_util.make_vec_env(ID, 2, env_kwargs=keywords), (4, 9)),
        (lambda **keywords: make_vec_env(2, **keywords), (12, 3)),
        (lambda **keywords: ra_gym.parallel_env(**keywords), (12, 3)),
        (lambda **keywords: ra_gym.batch_env(2, **keywords), (4, 3, 3)),
    ],
)
def test_a_function_gets_observations_as_its_environment_gives_them(make, shape):
    def along_the_path(observations):
        shapes.append(observations.shape)
        return observations.reshape(-1, 3)[:, :2].reshape(*observations.shape[:-1], -1)

    shapes, observations = [], np.random.default_rng(0).random((4, 3, 3), np.float32)
    policy = ra_gym.as_policy(along_the_path, make(observation=["path"]))
    assert np.array_equal(policy.act(observations, None, np.ones(4, bool)), observations[..., :2])
    assert shapes[-1] == shape


@pytest.mark.slow
def test_games_in_other_processes_are_read_too():
    keywords = {"env_kwargs": KEYWORDS, "vec_env_cls": vec_env.SubprocVecEnv}
    venv = env_util.make_vec_env(ID, 1, vec_env_kwargs={"start_method": "fork"}, **keywords)
    model = untrained(venv)
    policy = ra_gym.as_policy(model, venv)
    venv.close()
    assert np.array_equal(
        as_opponent(policy, 5), as_opponent(ra_gym.as_policy(model, gym.make(ID, **KEYWORDS)), 5)
    )


@pytest.mark.slow
def test_a_block_in_another_process_is_refused_with_a_way_that_works():
    keywords = {"observation": [ra_gym.Block("own", 2, lambda games, side: games.evaders)]}
    venv = vec_env.SubprocVecEnv([lambda: gym.make(ID, **keywords)], "fork")
    with pytest.raises(ValueError, match="an environment made in this one"):
        ra_gym.as_policy(np.negative, venv)
    venv.close()
    assert ra_gym.as_policy(np.negative, gym.make(ID, **keywords)).access == "state"


def test_a_pytorch_module_gets_tensors_and_both_sides_need_a_choice():
    env = ra_gym.batch_env(1, "all", observation=["path"], shield=True)
    with pytest.raises(ValueError, match="side must be one of"):
        ra_gym.as_policy(torch.nn.Linear(3, 2), env)
    policy = ra_gym.as_policy(torch.nn.Linear(3, 2), env, side="pursuers")
    assert ra_gym.evaluate(policy, side="pursuers", tracks="2v3", games=2, workers=1).has_ceiling


def test_a_memory_moves_once_an_action_and_is_wiped_for_each_game():
    class Counter:
        def predict(self, observations, state, episode_start, deterministic):
            count = np.where(episode_start, 0, 0 if state is None else state[0][0, :, 0]) + 1
            return np.column_stack([count / 10, 0 * count]), (count[None, :, None],)

    policy = ra_gym.as_policy(Counter(), make_vec_env(1, action_repeat=2))
    env = ra_gym.batch_env(2, "pursuers", opponent=policy)
    start = {"pursuers": [[19, 19], [19, 18]], "evaders": [[1, 1], [1, 2], [1, 3]]}
    env.reset(0, start)
    speeds = []
    for step in range(6):
        if step == 3:
            env.reset(options=start | {"reset_mask": [False, True]})
        env.step({"pursuers": np.zeros((2, 2, 2))})
        speeds.append(env.snapshot().evader_velocities[:, 0, 0] / env.scenario.evader_speeds[0] * 10)
    assert np.transpose(speeds) == pytest.approx(np.array([[1, 1, 2, 2, 3, 3], [1, 1, 2, 1, 1, 2]]))


class Halved(gym.ActionWrapper):
    def action(self, action):
        return action / 2


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (lambda: gym.wrappers.NormalizeObservation(gym.make(ID)), "NormalizeObservation"),
        (lambda: gym.wrappers.RecordEpisodeStatistics(Halved(gym.make(ID))), "Halved"),
        (lambda: gym.wrappers.vector.NormalizeObservation(gym.make_vec(ID, 2)), "NormalizeObservation"),
        (lambda: vec_env.VecMonitor(vec_env.DummyVecEnv([lambda: Halved(gym.make(ID))])), "Halved"),
        (lambda: vec_env.VecFrameStack(make_vec_env(1), 2), "VecFrameStack"),
    ],
)
def test_a_wrapper_that_changes_observations_or_actions_is_refused_by_name(wrap, name):
    with pytest.raises(ValueError, match=f"the wrapper {name} "):
        ra_gym.as_policy(lambda observations: observations[:, :6], wrap())


def test_wrappers_of_rewards_and_statistics_pass():
    env = gym.wrappers.NormalizeReward(gym.wrappers.TransformReward(gym.make(ID, frame="path"), abs))
    assert ra_gym.as_policy(lambda observations: observations[:, :6], env).frame == "path"


@pytest.mark.parametrize(
    ("model", "env", "cause"),
    [
        (PPO, make_vec_env, "predict method or be a function"),
        ("model.zip", make_vec_env, "predict method or be a function"),
        (np.negative, make_vec_env, r"need x and y .* shape \(6, 39\)"),
        (np.negative, lambda _: gym.make("CartPole-v1"), "one of ra_gym's environments"),
        (np.negative, lambda _: None, "one of ra_gym's environments"),
    ],
)
def test_bad_input_is_named(model, env, cause):
    with pytest.raises(ValueError, match=cause):
        ra_gym.as_policy(model, env(1))


@pytest.mark.slow
def test_tracks_that_it_does_not_fit_are_skipped_with_the_reason():
    fixed, free = (make_vec_env(1, observation=blocks) for blocks in (None, "features"))
    record = ra_gym.evaluate(ra_gym.as_policy(untrained(fixed), fixed), **FEW)
    assert "2v3" in record.tracks and record.skipped["8v6"] == "PPO plays 2 v 3, but 8v6 is 8 v 6"
    record = ra_gym.evaluate(ra_gym.as_policy(untrained(free), free), tracks=["8v6", "drive"], **FEW)
    assert (record.access, record.execution) == ("observation", "independent")


def test_a_block_of_ones_own_gives_it_access_to_the_state():
    block = ra_gym.Block("own", 2, lambda games, side: getattr(games, side))
    policy = ra_gym.as_policy(np.negative, make_vec_env(1, observation=[block]))
    assert ra_gym.evaluate(policy, tracks="2v3", **FEW).access == "state"


def test_further_training_does_not_change_it():
    venv = make_vec_env(1, **KEYWORDS)
    model = untrained(venv, n_steps=4, batch_size=12)
    policy = ra_gym.as_policy(model, venv)
    before = as_opponent(policy, 5)
    model.learn(12)
    assert np.array_equal(as_opponent(policy, 5), before)


def test_a_pytorch_module_plays_as_it_was_and_with_no_dropout():
    network = torch.nn.Sequential(torch.nn.Linear(3, 2), torch.nn.Dropout(0.9))
    policy = ra_gym.as_policy(network, make_vec_env(1, observation=["path"]))
    expected = network[0](torch.ones(4, 3, 3)).detach().numpy()
    network[0].reset_parameters()
    assert np.allclose(policy.act(np.ones((4, 3, 3), np.float32), None, None), expected) and network.training


class Adapter(ra_gym.Policy):
    def __init__(self, model):
        self.model = model

    def act(self, observations, games, first):
        return self.model.predict(observations)[0]


@pytest.mark.parametrize(
    "given",
    [
        lambda model: model,
        lambda model: model.policy,
        lambda model: model.predict,
        lambda model: lambda observation: model.predict(observation)[0],
        lambda model: model.policy.action_net,
        Adapter,
    ],
)
@pytest.mark.parametrize("keywords", [{}, KEYWORDS], ids=["default", "features"])
def test_every_error_about_a_foreign_model_points_to_it(given, keywords):
    with pytest.raises(ValueError, match=r"ra_gym\.as_policy\(model, env\)"):
        ra_gym.evaluate(given(untrained(make_vec_env(1, **keywords))), tracks="2v3", **FEW)
