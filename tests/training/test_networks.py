"""A user's network, blocks and reward in our trainer, and what becomes of ours when they are saved."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from click.testing import CliRunner

import ra_gym
from ra_gym import networks
from ra_gym.cli import main
from ra_gym.policies.execution import find_execution
from ra_gym.training import Run, load_recipe, resume, train
from ra_gym.training.ppo import Learner
from ra_gym.training.rollout import first_memory, tensors_of

PPO = {"layers": [12, 8], "set_layers": [6], "slots": 12, "rollout": 8, "batch_size": 48}
TINY = load_recipe(
    "league", steps=1200, round_steps=600, slower_pursuers=[], action_repeat=6, policy_repeat=None, ppo=PPO
)


def heights(games, side):
    return getattr(games, side)[..., 1:] / 20


def own_arrivals(before, after):
    return before.active & (after.status == "arrived")


class Mine(networks.Network):
    observation = ("features", ra_gym.Block("height", 1, heights))

    def __init__(self, layout):
        super().__init__(width=8, memory_size=8)
        self.senses = networks.SetEncoder(layout, width=8)
        self.dropout = torch.nn.Dropout(0.1)
        self.cell = torch.nn.GRUCell(8, 8)

    def forward(self, observations, memory, links):
        known = self.heard(self.dropout(self.senses(observations)), links)
        memory = self.cell(known.flatten(0, 1), memory.flatten(0, 1)).view_as(memory)
        return memory, memory

    def heard(self, codes, links):
        return codes


def variant(name="Mine", **attributes):
    return type(name, (Mine,), attributes)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train(TINY, tmp_path_factory.mktemp("mine"), network=Mine, reward=own_arrivals)


def stopped_at(monkeypatch, rollout, *arguments, **keywords):
    improve, calls = Learner.improve, iter(range(1, 99))

    def interrupted(*given):
        if next(calls) == rollout:
            raise KeyboardInterrupt
        improve(*given)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Learner, "improve", interrupted)
        train(*arguments, **keywords)


def policies_in(folder):
    return [path.read_bytes() for path in sorted(Path(folder).glob("**/policy.safetensors"))]


def test_it_is_scored_as_a_run_or_as_a_policy_and_its_block_gives_it_the_state(run):
    options = {"scenario": "default", "games": 101, "progress": False}
    here = ra_gym.evaluate(run, workers=1, **options)
    there = ra_gym.evaluate(
        ra_gym.load_policy(run.folder, network=Mine, reward=own_arrivals), workers=1, **options
    )
    assert here.tracks["default"].runs[0].outcomes == there.tracks["default"].runs[0].outcomes
    assert (here.access, here.execution, here.training_steps) == ("state", "independent", 1152)


@pytest.mark.parametrize("optimizer", ["adam", "soap", "muon"])
def test_a_stopped_run_resumes_to_the_same_bytes(tmp_path, monkeypatch, optimizer):
    code = {"network": Mine, "reward": own_arrivals}
    recipe = load_recipe(TINY, ppo={"optimizer": optimizer, "epochs": 3})  # SOAP renews its axes after 20.
    stopped_at(monkeypatch, 5, recipe, tmp_path / "stopped", **code)
    assert Run(tmp_path / "stopped").rounds_done == 1
    assert policies_in(resume(tmp_path / "stopped", **code)) == policies_in(
        train(recipe, tmp_path / "whole", **code)
    )


@pytest.mark.slow
def test_both_sides_learn_under_the_shield_against_each_others_memory_and_resume(tmp_path, monkeypatch):
    recipe = load_recipe(TINY, side="both", shield=True, steps=1800, opponents={"evaders": "decoy"})
    whole = train(recipe, tmp_path / "whole", network=Mine)
    assert whole.policy("pursuers").shield
    assert not any(point.past_ceiling for curve in whole.curves.values() for point in curve)
    stopped_at(monkeypatch, 13, recipe, tmp_path / "stopped", network=Mine)
    assert policies_in(resume(tmp_path / "stopped", network=Mine)) == policies_in(whole)


@pytest.mark.parametrize(
    ("network", "execution"),
    [
        ("sets", "independent"),
        ("recurrent", "independent"),
        ("messages", "linked"),
        (variant(heard=lambda self, codes, links: codes + codes.mean(1, keepdim=True)), "central"),
    ],
)
def test_a_policys_execution_is_what_the_test_finds(tmp_path, network, execution):
    policy = train(TINY, tmp_path, network=network, steps=600).policy()
    assert policy.execution == execution == find_execution(policy, "evaders", TINY.scenarios())


@pytest.mark.parametrize(
    ("network", "changes"),
    [
        ("plain", {"observation": ["path", "opponents", "near_goals"]}),
        ("sets", {"observation": "sensors"}),
        ("sets", {"blind": True}),
        ("sets", {"observation": ["near_goals", "features", "position", "teammates"], "slots": 2}),
        ("sets", {"observation": ["sensors", "twin"], "side": "pursuers", "opponents": {"evaders": "decoy"}}),
        ("messages", {"track": "fog"}),
        (Mine, {}),
    ],
)
def test_the_saved_policy_plays_whole_games_as_the_trained_network_does(
    tmp_path, monkeypatch, network, changes
):
    learners, improve = [], Learner.improve
    monkeypatch.setattr(Learner, "improve", lambda *given: (learners.append(given), improve(*given)))
    policy = train(TINY, tmp_path, network=network, steps=600, **changes).policy()
    (learner, match, random, _, totals, _), side = learners[-1], policy.side
    keywords = {key: getattr(policy, key) for key in ("observation", "slots", "frame")}
    eyes = ra_gym.batch_env(
        match.batches[0].num_games, side, scenario=list(match.batches[0].scenarios), **keywords
    )
    match.begin(random)
    memory = first_memory(learner.model, tensors_of(match.view(), "cpu"))
    for _ in range(30):
        view, games = match.view(), match.batches[0].snapshot()
        with torch.no_grad():
            means, _, memory = learner.model(tensors_of(view, "cpu"), memory)
        expected = means / means.norm(dim=-1, keepdim=True).clamp(min=1)
        played = policy.act(eyes.restore(games)[0][side], games, games.steps == 0)
        assert np.allclose(played[view.is_in], expected[view.is_in], atol=2e-3)
        memory[match.play(random.normal(means), totals).ended] = 0


@pytest.mark.slow
def test_a_new_set_network_plays_with_no_pytorch_and_a_recurrent_one_says_what_it_needs(tmp_path):
    for network in ("sets", "recurrent"):
        train(TINY, tmp_path / network, network=network, observation=["sensors", "near_goals"], steps=1)
    program = (
        "import sys; sys.modules['torch'] = None; import ra_gym;"
        "print(ra_gym.evaluate('sets', scenario='default', games=4, workers=1).training_steps);"
        "ra_gym.load_policy('recurrent')"
    )
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=tmp_path)
    assert said.stdout == "192\n" and 'pip install ".[train]"' in said.stderr


class Cued(networks.RecurrentNetwork):
    """It is shown a sign at a game's first action only."""

    observation = (
        ra_gym.Block("cue", 1, lambda games, _: (signs(games) * (games.steps == 0)[:, None])[..., None]),
    )

    def __init__(self, layout):
        super().__init__(layout, layers=[16])


def signs(games):
    """One for each evader. The pursuers stand still, so they last through a game."""
    return np.sign(np.sin(1e4 * games.pursuers[:, :1, 0] + 2 * np.arange(3)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*the evaders do not arrive")
def test_it_learns_to_remember_and_each_evader_to_earn_its_own_reward(tmp_path):
    def against_the_others(before, after):
        """The sum is always 0, so nothing could be learnt from the team's reward."""
        gains = signs(before) * (after.evaders - before.evaders)[..., 0] * (before.steps > 0)[:, None] * 10
        return gains - gains.mean(axis=1, keepdims=True)

    (tmp_path / "still.py").write_text(
        "class Still:\n    def act(self, seen, *_): return 0 * seen[..., :2]\ndef make(env): return Still()"
    )
    recipe = load_recipe(
        scenario=ra_gym.load_scenario().replace(max_steps=4),
        starts="uniform",
        opponents={"pursuers": f"{tmp_path / 'still.py'}:make"},
        **{
            "frame": "map",
            "action_repeat": 1,
            "end_when_decided": False,
            "steps": 20_000,
            "round_steps": 20_000,
        },
        ppo={"slots": 192, "sequence": 4, "learning_rate": 0.02},
    )
    policy = train(recipe, tmp_path / "run", network=Cued, reward=against_the_others).policy()
    cues = np.array([[[1.0], [-1.0], [1.0]]])
    policy.act(cues, None, np.ones(1, bool))
    assert (policy.act(0 * cues, None, np.zeros(1, bool))[..., :1] * cues > 0.5).all()


def broken(forward):
    return variant(
        forward=lambda self, observations, memory, links: forward(self.senses(observations), memory, links)
    )


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ({"network": torch.nn.Linear}, "must be a subclass of ra_gym.networks.Network"),
        ({"network": networks.PlainNetwork({"path": slice(0, 3)})}, "not an instance"),
        ({"network": "recurent"}, "Did you mean 'recurrent'"),
        (
            {"network": variant(__init__=lambda self: None)},
            "Mine, made with the observation's layout, raised TypeError",
        ),
        (
            {"network": variant(__init__=lambda self, _: torch.nn.Module.__init__(self))},
            r"must call super\(\).__init__",
        ),
        ({"network": broken(lambda codes, memory, links: codes)}, "Mine must return a pair"),
        (
            {"network": broken(lambda codes, memory, links: (codes[..., 1:], memory))},
            r"width\), here \(1, 3, 8\), but returned \(1, 3, 7\)",
        ),
        (
            {"network": broken(lambda codes, memory, links: (codes, None))},
            "memory_size.*but returned NoneType",
        ),
        (
            {"network": broken(lambda codes, memory, links: (codes @ links, memory))},
            "Mine raised RuntimeError",
        ),
        (
            {"network": broken(lambda codes, memory, links: (codes / links.sum(-1, True), memory))},
            "Mine gave NaN or infinity in its codes",
        ),
        (
            {"network": broken(lambda codes, memory, links: (codes, memory.add_(codes)))},
            "Mine changes its memory in place",
        ),
        ({"reward": "sparse"}, "reward must be a function"),
        ({"reward": lambda before, after: before.steps * np.nan}, "reward function <lambda> must be finite"),
        ({"observation": Mine.observation}, "a Block goes in the `observation` of a network's class"),
    ],
)
def test_a_fault_is_named_before_there_is_a_folder(tmp_path, code, cause):
    with pytest.raises(ValueError, match=cause):
        train(TINY, tmp_path / "run", **code)
    assert not list(tmp_path.iterdir())


def test_nan_in_a_gradient_stops_the_run_and_the_last_round_is_kept(tmp_path):
    def heard(self, codes, links):
        return codes + (0 * codes).sqrt() if (tmp_path / "checkpoint.safetensors").exists() else codes

    with pytest.raises(ValueError, match="Mine has NaN or infinity in its gradients"):
        train(TINY, tmp_path, network=variant(heard=heard))
    assert Run(tmp_path, network=Mine).policy().training_steps == 576


def without_biases(self, layout):
    Mine.__init__(self, layout)
    self.cell = torch.nn.GRUCell(8, 8, bias=False)


@pytest.mark.parametrize("load", [ra_gym.load_policy, resume])
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ({"network": None}, "test_networks:Mine, which is never imported unasked: give network=Mine"),
        ({"network": variant("Other")}, "test_networks:Mine, and not .*:Other"),
        ({"network": variant(__init__=without_biases)}, "weights do not fit the network Mine.*cell.bias_ih"),
        ({"network": variant(observation="features")}, "height"),
        ({"reward": lambda before, after: before.steps}, "reward is .*:own_arrivals, and not .*<lambda>"),
    ],
)
def test_other_code_than_the_runs_is_refused(run, load, code, cause):
    with pytest.raises(ValueError, match=cause):
        load(run.folder, **{"network": Mine, "reward": own_arrivals} | code)


def test_the_runs_recipe_repeats_it_only_with_its_code(run, tmp_path):
    with pytest.raises(ValueError, match="give reward=own_arrivals"):
        train(run.folder / "recipe.yaml", tmp_path, network=Mine)
    again = train(run.folder / "recipe.yaml", tmp_path, network=Mine, reward=own_arrivals)
    assert policies_in(again) == policies_in(run)


@pytest.mark.slow
def test_every_command_takes_the_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("commanded.py").write_text(
        "from ra_gym import networks\nclass Net(networks.RecurrentNetwork): pass\n"
        "def paid(before, after): return after.arrived - before.arrived"
    )
    Path("tiny.yaml").write_text(json.dumps(TINY.model_dump()))
    commands = [
        "train tiny.yaml --out mine",
        "train --resume mine",
        "eval mine --scenario default --games 101 --workers 2",
        "replay --evaders mine --out game.json",
        "audit default --policy mine --games 20 --workers 1",
        "train tiny.yaml --side pursuers --opponent mine --out rival --steps 1 --network sets",
    ]
    for command in commands:
        if "--out mine" not in command:
            assert "--network commanded:Net" in CliRunner().invoke(main, command).output
        result = CliRunner().invoke(main, f"{command} --network commanded:Net --reward commanded:paid")
        assert result.exit_code == 0, result.output
    assert {"--network", "--reward"} <= set(CliRunner().invoke(main, "play --help").output.split())
