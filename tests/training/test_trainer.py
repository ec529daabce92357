import errno
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.summary.writer.record_writer import RecordWriter

import ra_gym
from ra_gym.policies.loading import WEIGHTS
from ra_gym.policies.weights import load_weights
from ra_gym.training import Run, load_recipe, resume, train
from ra_gym.training.curve import Point
from ra_gym.training.logs import lost_arrivals
from ra_gym.training.mixes import Mix
from ra_gym.training.ppo import Learner
from ra_gym.training.run import locked

SAMPLES = Path(__file__).parents[1] / "samples"
TINY = {
    "steps": 3 * 1536,
    "round_steps": 1536,
    "action_repeat": 8,
    "opponents": {"evaders": "shortest-path"},
    "ppo": {"layers": [8], "slots": 12, "rollout": 16, "batch_size": 64, "epochs": 1},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train(TINY, tmp_path_factory.mktemp("run"))


def results(folder):
    files = [*folder.glob("**/policy.safetensors"), folder / "curve.csv"]
    return {file.relative_to(folder): file.read_bytes() for file in files}


def interrupt_at(monkeypatch, owner, name, call):
    original, calls = getattr(owner, name), iter(range(1, 1000))

    def interrupted(*arguments):
        if next(calls) == call:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupted)


@pytest.mark.slow
def test_the_default_recipe_soon_beats_the_shortest_path(tmp_path):
    trained = train("default", tmp_path, steps=500_000)
    script, learnt = (
        ra_gym.evaluate(policy, scenario="default", games=400, workers=1)
        for policy in ("shortest-path", trained)
    )
    assert learnt.score_interval[0] > script.score_interval[1]


def test_a_run_has_its_curve_its_logs_and_no_pickle(run):
    points = run.curves["evaders"]
    assert [point.steps for point in points] == [1536, 3072, 4608]
    assert all(point.arrivals <= point.ceiling for point in points)
    assert run.policy().curve == [(point.steps, point.arrivals) for point in points]
    assert run.policy().trained_on == "default against mocg"
    logged = EventAccumulator(str(run.folder / "tensorboard")).Reload().Scalars("evaders-games/ceiling")
    assert [event.value for event in logged] == pytest.approx([point.ceiling for point in points])
    files = {path.name for path in run.folder.iterdir() if path.is_file()} - {".lock"}
    assert files == {"recipe.yaml", "versions.json", "curve.csv", "curve.png"} | {
        "policy.safetensors",
        "checkpoint.safetensors",
    }


def test_a_runs_own_recipe_repeats_it_and_another_seed_does_not(run, tmp_path):
    assert results(train(run.folder / "recipe.yaml", tmp_path / "same").folder) == results(run.folder)
    assert results(train(TINY, tmp_path / "other", seed=1).folder) != results(run.folder)


@pytest.mark.parametrize(
    ("owner", "name", "call"),
    [
        (Learner, "improve", 2),
        (Learner, "improve", 5),
        *((Run, "_write_checkpoint", call) for call in (1, 3)),
    ],
)
def test_a_run_that_is_stopped_moved_and_resumed_ends_the_same(run, tmp_path, monkeypatch, owner, name, call):
    interrupt_at(monkeypatch, owner, name, call)
    with pytest.raises(KeyboardInterrupt):
        train(TINY, tmp_path / "here")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    assert Run(moved).rounds_done < 3
    assert results(resume(moved).folder) == results(run.folder)


def test_self_play_meets_earlier_opponents_and_resumes_the_same(tmp_path, monkeypatch):
    met, match = set(), Mix.match

    def noting(mix, side, rival):
        if isinstance(rival, Path):
            met.add((load_weights(rival).side, load_weights(rival).training_steps))
        return match(mix, side, rival)

    monkeypatch.setattr(Mix, "match", noting)
    recipe = load_recipe(TINY, side="both", ppo={"rollout": 4})
    whole = train(recipe, tmp_path / "whole")
    assert met == {
        ("evaders", 1536),
        ("evaders", 3072),
        ("evaders", 4608),
        ("pursuers", 1536),
        ("pursuers", 3072),
    }
    for side in ("pursuers", "evaders"):
        assert ra_gym.load_policy(whole.folder, side).side == side
    interrupt_at(monkeypatch, Learner, "improve", 35)
    with pytest.raises(KeyboardInterrupt):
        train(recipe, tmp_path / "stopped")
    assert results(resume(tmp_path / "stopped").folder) == results(whole.folder)


def test_a_run_keeps_its_own_copy_of_scenarios_and_trained_opponents(run, tmp_path):
    rival, town = shutil.copytree(run.folder, tmp_path / "rival"), tmp_path / "town.yaml"
    ra_gym.load_scenario("default").replace(max_steps=50).save(town)
    first = train(TINY, tmp_path / "first", scenario=town, side="pursuers", opponents={"evaders": rival})
    shutil.rmtree(rival)
    town.unlink()
    assert results(train(first.folder / "recipe.yaml", tmp_path / "again").folder) == results(first.folder)


@pytest.mark.parametrize(
    "changes",
    [
        {"scenario": "nowhere"},
        {"scenario": ["default", "3v4"]},
        {"opponents": {"pursuers": "decoy"}},
        {"observation": []},
        {"device": "abacus"},
    ],
)
def test_a_recipe_that_cannot_run_leaves_nothing_behind(tmp_path, changes):
    with pytest.raises(ValueError):
        train(TINY, tmp_path / "run", **changes)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten(run, tmp_path):
    with pytest.raises(ValueError, match="--resume"):
        train(TINY, run.folder)
    (tmp_path / "notes.txt").touch()
    with pytest.raises(ValueError, match="in use"):
        train(TINY, tmp_path)
    with locked(run.folder), pytest.raises(ValueError, match="another process"):
        resume(run.folder)


def test_a_changed_recipe_is_not_resumed(run, tmp_path):
    recipe = shutil.copytree(run.folder, tmp_path / "run") / "recipe.yaml"
    recipe.write_text(recipe.read_text().replace("seed: 0", "seed: 1"))
    with pytest.raises(ValueError, match="has changed since the checkpoint"):
        resume(recipe.parent)


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    """Self-play with a trained opponent, stopped in its second round."""
    folder = tmp_path_factory.mktemp("stopped")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_at(patch, Learner, "improve", 6)
        train(TINY, folder, side="both", opponents={"pursuers": WEIGHTS / "ppo-pursuers-0"})
    return folder


@pytest.mark.parametrize(
    ("name", "successor"),
    [
        ("checkpoint.safetensors", None),
        ("scenarios/0.json", None),
        ("opponents/pursuers-0/policy.safetensors", "pursuers/policy.safetensors"),
        ("pool/pursuers-1/policy.safetensors", "opponents/pursuers-0/policy.safetensors"),
        ("pool/pursuers-1/policy.safetensors", None),
        ("pursuers/policy.safetensors", "opponents/pursuers-0/policy.safetensors"),
    ],
)
def test_a_folder_that_lacks_a_part_or_has_another_is_not_resumed(stopped, tmp_path, name, successor):
    folder = shutil.copytree(stopped, tmp_path / "run")
    (folder / name).unlink()
    if successor:
        shutil.copy(folder / successor, folder / name)
    before = results(folder)
    with pytest.raises(ValueError, match=Path(name).name):
        resume(folder)
    assert results(folder) == before


def test_a_changed_scenario_is_not_resumed_but_other_line_ends_are(stopped, tmp_path):
    scenario = shutil.copytree(stopped, tmp_path / "run") / "scenarios" / "0.json"
    text = scenario.read_bytes()
    ra_gym.load_scenario(scenario).replace(capture_radii=0.9).save(scenario)
    with pytest.raises(ValueError, match=r"0\.json has changed since the checkpoint"):
        resume(tmp_path / "run")
    scenario.write_bytes(text.replace(b"\n", b"\r\n"))
    assert resume(tmp_path / "run").rounds_done == 3


def test_an_earlier_checkpoint_does_not_replace_a_later_policy(stopped, tmp_path):
    folder = resume(shutil.copytree(stopped, tmp_path / "run")).folder
    shutil.copy(stopped / "checkpoint.safetensors", folder)
    with pytest.raises(ValueError, match=r"policy\.safetensors has changed"):
        resume(folder)


@pytest.mark.parametrize("opponent", ["beside_a_recipe.py:make", "beside_a_recipe:make"])
def test_a_recipes_code_and_map_are_found_from_it_and_the_run_finds_them_anywhere(
    tmp_path, monkeypatch, opponent
):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (home := tmp_path / "project").mkdir()
    (home / "beside_a_recipe.py").write_text("def make(env): return lambda observation: [0] * 4")
    (home / "yard.wkt").write_text("POLYGON((0 0, 20 0, 20 20, 0 20, 0 0))")
    scenario = {key: ra_gym.load_scenario().to_dict()[key] for key in ("goal", "pursuers", "evaders")}
    recipe = TINY | {
        "steps": 1,
        "scenario": scenario | {"map": "yard.wkt"},
        "opponents": {"pursuers": opponent},
    }
    (home / "mine.yaml").write_text(json.dumps(recipe))
    monkeypatch.chdir(tmp_path)
    first = results(train("project/mine.yaml", "project/runs/first").folder)
    monkeypatch.chdir(home.rename(tmp_path / "moved") / "runs")
    sys.modules.pop("beside_a_recipe", None)
    assert results(train("first/recipe.yaml", "again").folder) == first


def test_slower_pursuers_speeds_none_up():
    scenario = ra_gym.load_scenario().replace(pursuer_speeds=[1.5, 0.8], capture_radii=[0.45, 0.24])
    recipe = load_recipe(TINY, scenario=scenario, slower_pursuers=[0.5])
    (match,) = Mix(recipe, recipe.scenarios()).turns("evaders")
    assert [each.pursuer_speeds.tolist() for each in match.batches[0].scenarios] == [[1.5, 0.8], [1.25, 0.8]]


def test_a_full_disk_is_reported_with_the_log_that_met_it(tmp_path, monkeypatch):
    def write(writer, record):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(RecordWriter, "write", write)
    with pytest.raises(OSError, match=r"No space left.*tfevents"):
        train(TINY, tmp_path)
    assert Run(tmp_path).rounds_done == 1


@pytest.mark.filterwarnings("ignore:.*no training game has ended")
@pytest.mark.parametrize("name", ["run-v1", "run-v2"])
def test_the_stored_samples_go_on_from_their_own_weights(tmp_path, name):
    folder = shutil.copytree(SAMPLES / name, tmp_path / "run")
    stored = Run(folder).policy()
    resumed = resume(folder).policy()
    other = train(SAMPLES / name / "recipe.yaml", tmp_path / "other", seed=1).policy()
    assert (resumed.training_steps, resumed.curve[: len(stored.curve)]) == (256, stored.curve)
    batch = ra_gym.batch_env(50, observation=stored.observation, slots=stored.slots, frame=stored.frame)
    seen = batch.reset(seed=0)[0]["evaders"]
    moved, apart = (np.abs(each.act(seen) - stored.act(seen)).mean() for each in (resumed, other))
    assert 0 < moved < apart / 2


def test_a_damaged_checkpoint_is_not_resumed(run, tmp_path):
    checkpoint = shutil.copytree(run.folder, tmp_path / "run") / "checkpoint.safetensors"
    good = checkpoint.read_bytes()
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(0, len(good), 997)]
    for spoilt in [*flipped, good[:-64] + bytes(64)]:
        checkpoint.write_bytes(spoilt)
        with pytest.raises(ValueError, match=checkpoint.name):
            resume(checkpoint.parent)


@pytest.mark.parametrize(("steps", "round_steps"), [(1, 1), (2000, 100), (2000, 700), (1024, 1023)])
def test_the_budget_is_kept_to_within_one_rollout(tmp_path, steps, round_steps):
    run = train(TINY, tmp_path, steps=steps, round_steps=round_steps)
    assert abs(run.policy().training_steps - steps) < 512
    assert run.rounds_done == run.recipe.rounds


def test_a_game_that_is_longer_than_a_round_is_played_to_its_end(tmp_path):
    slow = ra_gym.load_scenario().replace(dt=0.01, max_steps=None)
    run = train(TINY, tmp_path, scenario=slow, steps=16 * 512, round_steps=512, ppo={"learning_rate": 1e-9})
    assert run.curves["evaders"][0].steps > 512
    assert sum(point.games for point in run.curves["evaders"]) >= 4


def test_an_opponent_with_a_memory_resumes_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "drifting.py").write_text(
        "import numpy as np\n"
        "class Drifting:\n"
        "    way = np.zeros((4, 2, 2))\n"
        "    def act(self, seen, games, first):\n"
        "        self.way = self.way * ~first[:, None, None] + np.random.normal(size=(4, 2, 2))\n"
        "        return self.way\n"
        "def make(env): return Drifting()"
    )
    recipe = load_recipe(TINY, opponents={"pursuers": f"{tmp_path / 'drifting.py'}:make"}, ppo={"rollout": 4})
    whole = train(recipe, tmp_path / "whole")
    interrupt_at(monkeypatch, Learner, "improve", 14)
    with pytest.raises(KeyboardInterrupt):
        train(recipe, tmp_path / "stopped")
    assert results(resume(tmp_path / "stopped").folder) == results(whole.folder)


def test_a_reward_that_would_overflow_is_named_and_no_policy_is_saved(tmp_path):
    with pytest.raises(ValueError, match="too large to learn from: lower shaping"):
        train(TINY, tmp_path, shaping=1e40)
    assert not (tmp_path / "policy.safetensors").exists()


def test_evaders_that_never_arrive_get_a_warning(tmp_path):
    fleeing = {"forward": -5, "slots": 96, "learning_rate": 1e-9}
    with pytest.warns(RuntimeWarning, match="do not arrive"):
        train(TINY, tmp_path, steps=60_000, round_steps=60_000, ppo=fleeing)


@pytest.mark.parametrize(
    ("arrivals", "games", "words"),
    [([0.2, 0.8, 0.1], 200, "stopped arriving"), ([0.2, 0.8, 0.5], 200, None), ([0.8, 0], 10, None)],
)
def test_so_do_those_that_stop_if_enough_games_show_it(arrivals, games, words):
    warning = lost_arrivals([Point(0, games, each, 0, 1, 0) for each in arrivals], is_last=False)
    assert words in warning if words else warning is None
