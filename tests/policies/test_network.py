import json
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

import ra_gym
from ra_gym.benchmark.tracks import TRACKS
from ra_gym.policies.loading import shipped_weights
from ra_gym.policies.network import NetworkPolicy
from ra_gym.policies.trained import FILE_NAME

SAMPLES = Path(__file__).parents[1] / "samples"
HEADER = {
    "side": "evaders",
    "num_pursuers": 2,
    "num_evaders": 3,
    "observation": ["lidar"],
    "frame": "path",
    "action_repeat": 4,
}


@pytest.fixture
def layers():
    random = np.random.default_rng(0)
    shapes = [(32, 16), (32, 32), (2, 32)]
    return [(random.normal(0, 0.2, shape), random.normal(0, 0.2, shape[0])) for shape in shapes]


@pytest.fixture
def observations():
    return np.random.default_rng(1).uniform(-1, 1, (200, 3, 16)).astype(np.float32)


def test_it_computes_the_network_and_stays_in_the_unit_disc(layers, observations):
    values = observations
    for weight, bias in layers[:-1]:
        values = np.maximum(values @ weight.T + bias, 0)
    values = values @ layers[-1][0].T + layers[-1][1]
    lengths = np.linalg.norm(values, axis=-1, keepdims=True)
    assert lengths.min() < 1 < lengths.max()
    expected = np.where(lengths > 1, values / lengths, values)
    assert np.allclose(NetworkPolicy(layers, **HEADER).act(observations), expected, atol=2e-4)


def test_its_sums_are_exact_so_no_batch_size_or_processor_changes_them(layers, observations):
    def on_grid(array):
        return np.vectorize(lambda value: Fraction(round(Fraction(value) * 2**16), 2**16), [object])(array)

    policy = NetworkPolicy(layers, **HEADER)
    together = policy.act(observations)
    assert np.array_equal(together, [policy.act(game) for game in observations])
    game, player = np.argwhere(np.linalg.norm(together, axis=-1) < 0.9)[0]
    values = observations[game, player].astype(float)
    for depth, (weight, bias) in enumerate(layers):
        values = on_grid(weight) @ on_grid(np.maximum(values, 0) if depth else values) + on_grid(bias)
    assert list(map(Fraction, together[game, player])) == list(values)


def test_a_saved_or_pickled_policy_plays_the_same(layers, observations, tmp_path):
    policy = NetworkPolicy(layers, **HEADER, training_steps=8, curve=[(8, 0.5)])
    policy.save(tmp_path)
    for twin in (ra_gym.load_policy(tmp_path), pickle.loads(pickle.dumps(policy))):
        assert np.array_equal(twin.act(observations), policy.act(observations))
        assert (twin.observation, twin.frame, twin.action_repeat) == (("lidar",), "path", 4)
        assert (twin.access, twin.training_steps, twin.curve) == ("observation", 8, [(8, 0.5)])


def test_observations_of_another_size_are_refused(layers):
    with pytest.raises(ValueError, match="trained with 2 pursuers and 3 evaders"):
        NetworkPolicy(layers, **HEADER).act(np.zeros((2, 4, 8)))


@pytest.mark.parametrize(
    ("header", "arrays", "cause"),
    [
        ({"version": 3}, {}, "newer.*upgrade"),
        ({"version": None}, {}, "not a policy"),
        ({"frame": "polar"}, {}, "frame"),
        ({"observation": ["radar"]}, {}, "radar"),
        ({"layers": 3}, {}, "layers"),
        ({}, {"1.bias": np.full(32, np.nan)}, "1.bias holds NaN"),
        ({}, {"1.bias": np.zeros(5)}, "do not fit"),
        ({}, {"extra": np.zeros(1)}, "'3.weight' is missing"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(layers, tmp_path, header, arrays, cause):
    NetworkPolicy(layers, **HEADER).save(tmp_path)
    path = tmp_path / FILE_NAME
    with safe_open(path, "numpy") as file:
        header = json.loads(file.metadata()["ra_gym.policy"]) | {"version": 1, "checksum": None} | header
    save_file(
        {name: array.copy() for name, array in load_file(path).items()} | arrays,
        path,
        {"ra_gym.policy": json.dumps(header)},
    )
    with pytest.raises(ValueError, match=f"{FILE_NAME}: .*{cause}"):
        ra_gym.load_policy(tmp_path)


@pytest.mark.parametrize("spoil", [lambda good: good[:-9], lambda good: b"", lambda good: pickle.dumps([1])])
def test_a_damaged_file_is_refused(layers, tmp_path, spoil):
    NetworkPolicy(layers, **HEADER).save(tmp_path)
    (tmp_path / FILE_NAME).write_bytes(spoil((tmp_path / FILE_NAME).read_bytes()))
    with pytest.raises(ValueError, match="damaged"):
        ra_gym.load_policy(tmp_path)


def test_no_flipped_bit_or_zeroed_tail_goes_unnoticed(tmp_path):
    NetworkPolicy([(np.ones((2, 3)), np.ones(2))], **HEADER, curve=[(8, 0.5)]).save(tmp_path)
    good = (tmp_path / FILE_NAME).read_bytes()
    flipped = [good[:at] + bytes([good[at] ^ 1 << at % 8]) + good[at + 1 :] for at in range(len(good))]
    for spoilt in [*flipped, good[:-8] + bytes(8), good.replace(b'":2,', b'":1,', 1)]:
        (tmp_path / FILE_NAME).write_bytes(spoilt)
        with pytest.raises(ValueError, match=FILE_NAME):
            ra_gym.load_policy(tmp_path)


def test_a_folder_with_no_policy_says_so(tmp_path):
    with pytest.raises(ValueError, match=f"has no {FILE_NAME}"):
        ra_gym.load_policy(tmp_path)


@pytest.mark.parametrize("name", ["run-v1", "run-v2"])
@pytest.mark.slow
def test_the_stored_samples_play_without_pytorch(name):
    program = (
        "import sys; sys.modules['torch'] = None; import ra_gym;"
        f"folder = {str(SAMPLES / name)!r};"
        "print(ra_gym.evaluate(folder, scenario='default', games=4, workers=1).training_steps)"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "128\n"


def test_every_track_ships_five_different_seeds_for_its_teams():
    for name, track in TRACKS.items():
        scenario = ra_gym.load_scenario(track.scenario)
        policies = [ra_gym.load_policy(f"ppo-{name}-{seed}") for seed in range(5)]
        assert {(p.num_pursuers, p.num_evaders) for p in policies} == {
            (scenario.num_pursuers, scenario.num_evaders)
        }
        assert len({tuple(policy.curve) for policy in policies}) == 5
    assert "ppo-pursuers-0" in shipped_weights()


@pytest.mark.parametrize("kind", ["F16", "BF16", "F8_E4M3"])
def test_a_sound_file_of_another_program_is_not_called_damaged(tmp_path, kind):
    size = 2 if kind == "F8_E4M3" else 4
    header = json.dumps({"weight": {"dtype": kind, "shape": [2], "data_offsets": [0, size]}}).encode()
    (tmp_path / FILE_NAME).write_bytes(len(header).to_bytes(8, "little") + header + bytes(size))
    with pytest.raises(ValueError, match="not a policy that ra-gym train wrote"):
        ra_gym.load_policy(tmp_path)


def test_it_declares_independent_play_but_a_subclass_that_acts_otherwise_does_not(layers):
    class Herd(NetworkPolicy):
        def act(self, observations, games=None, first=None):
            return super().act(observations).mean(axis=1, keepdims=True).repeat(3, axis=1)

    assert NetworkPolicy(layers, **HEADER).execution == "independent"
    assert ra_gym.load_policy("generalist-0").execution == "independent"
    assert Herd(layers, **HEADER).execution is None
