"""That the benchmark measures the work that it names. Nothing here depends on how long it takes."""

import gymnasium
import numpy as np
import pytest

import ra_gym
from ra_gym.envs.runner import Runner
from ra_gym.speed import timing, workloads
from ra_gym.speed.breakdown import PARTS, breakdown
from ra_gym.speed.workloads import SEED, Workload, teams


def test_the_rate_is_the_median_of_whole_rounds():
    now, durations = [0.0], iter([10.0, 2.0, 1.0, 99.0])

    def play():
        now[0] += next(durations)
        return 100

    assert timing.steps_per_second(play, 12.5, clock=lambda: now[0]) == 50


def test_a_slow_spell_does_not_tilt_rates_that_take_turns():
    now = [0.0]

    def play():
        now[0] += 4.0 if now[0] < 16 else 1.0  # The spell lasts four rounds, which one alone would have met.
        return 100

    assert timing.rates_in_turn({"a": play, "b": play}, 0, clock=lambda: now[0]) == {"a": 100, "b": 100}


def test_a_failure_in_another_process_gives_its_cause():
    with pytest.raises(ChildProcessError, match=r"^ValueError: no such peer$"):
        timing.run_python("raise ValueError('no such peer')")


def test_a_round_counts_the_steps_of_games_and_not_their_resets():
    batch = Workload(8, "shortest-path")
    counted = batch.play()
    batch.envs.reset(seed=SEED)
    played = 0
    for actions in batch.tape:
        before = batch.envs.snapshot().steps
        batch.envs.step(actions)
        played += (batch.envs.snapshot().steps == before + 1).sum()
    assert counted == played < 8 * len(batch.tape)


@pytest.mark.parametrize("evaders", ["decoy", "shortest-path"])
def test_playing_evaders_arrive_about_as_often_as_their_script(evaders):
    scripted = Runner.between("default", 64, evaders=evaders, pool=True)
    scripted.reset(SEED)
    batch = Workload(64, evaders)
    batch.envs.reset(seed=SEED)
    arrived, in_first_game = np.zeros(64), np.ones(64, bool)
    for actions in batch.tape:
        *_, terminated, truncated, info = batch.envs.step(actions)
        arrived += info["sparse_reward"] * in_first_game
        in_first_game &= ~(terminated | truncated)
    assert arrived.sum() > 10
    assert arrived.sum() == pytest.approx(scripted.run()["arrived"].sum(), rel=0.2)


def test_each_form_replays_the_recorded_games():
    recorded = Workload(1, "decoy", 600, autoreset_mode="same_step").envs.snapshot()
    single, parallel = gymnasium.make(ra_gym.ENVIRONMENT), ra_gym.parallel_env()
    assert workloads.single_game(single, "decoy", 600)() == workloads.parallel_game(parallel, "decoy", 600)()
    for env in (single, parallel):
        assert np.array_equal(env.unwrapped.snapshot().evaders, recorded.evaders[0])


def test_the_checksum_is_equal_on_two_threads_and_tells_other_games_apart():
    one, two = (Workload(9, "random", 150, threads=threads).checksum() for threads in (1, 2))
    assert one == two != Workload(9, "random", 150, opponent="chase").checksum()


@pytest.mark.parametrize("sizes", [(2, 3), (12, 8)])
def test_the_profile_plays_the_real_step(sizes):
    """`breakdown` raises if its copy of the step has fallen behind sim.step."""
    batch = Workload(8, "shortest-path", 200, scenario=teams(*sizes, 1.2), starts="uniform")
    assert tuple(breakdown(batch, 0)) == PARTS
