"""Python threads take turns, and Ctrl-C always reaches the caller. A regression here may crash pytest."""

import copy
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
import shapely
from gymnasium.error import ResetNeeded

import ra_gym
from ra_gym.teams.tracking import cp_sat
from tests.envs.forms import FORMS, ID, onward

HARD_MATCHING = {
    "arena": shapely.box(0, 0, 20, 20),
    "goal": [[3, 9], [17, 9.5], [16, 11], [4, 10.5]],
    "pursuers": {"count": 64, "speed": 1.05, "capture_radius": 0.1, "start_region": shapely.box(0, 3, 20, 6)},
    "evaders": {"count": 64, "speed": 1, "start_region": shapely.box(4, 15, 16, 17)},
}
# Nobody moves and nothing ends, so one action lasts for minutes.
ENDLESS = {"control": "all", "action_repeat": 10**7, "max_cycles": 1, "starts": "uniform"}
STAY = {"pursuers": np.zeros((16, 2, 2)), "evaders": np.zeros((16, 3, 2))}


def together(work, threads=4):
    """`work(index)` on several threads, which Python switches between as often as it can."""
    barrier, interval = threading.Barrier(threads), sys.getswitchinterval()

    def begin(index):
        barrier.wait()
        return work(index)

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(begin, range(threads)))
    finally:
        sys.setswitchinterval(interval)


@pytest.fixture
def alarm():
    """Has a signal arrive soon. By default its handler is that of Ctrl-C."""
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs POSIX timers")
    before = signal.getsignal(signal.SIGALRM)

    def set_alarm(seconds, handler=signal.default_int_handler):
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, seconds)

    yield set_alarm
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize(("side", "name"), [("pursuers", "mocg"), ("evaders", "best-margin")])
def test_threads_that_share_a_built_in_policy_play_the_games_that_each_would_alone(side, name):
    def imitate(seed, teacher):
        batch = ra_gym.batch_env(16, control=side)
        observations, _ = batch.reset(seed=100 * seed)
        for _ in range(100):
            games = batch.snapshot()
            observations, *_ = batch.step({side: teacher.act(observations[side], games, games.steps == 0)})
        return observations[side]

    shared = ra_gym.load_policy(name, side)
    alone = [imitate(seed, ra_gym.load_policy(name, side)) for seed in range(4)]
    assert np.array_equal(together(lambda seed: imitate(seed, shared)), alone)


@pytest.mark.parametrize("threads", [1, 2])
def test_threads_that_step_one_environment_take_turns(threads):
    shared, alone = (gym.make_vec(ID, 16, frame="path", threads=count) for count in (threads, 1))
    actions = onward(16).reshape(16, 6)
    for envs in (shared, alone):
        envs.reset(seed=0)

    def play(_):
        results = [shared.step(actions)[0].tobytes() for _ in range(100)]
        copy.deepcopy(shared).step(actions)
        return results

    seen = [result for results in together(play) for result in results]
    assert sorted(seen) == sorted(alone.step(actions)[0].tobytes() for _ in range(400))


@pytest.mark.parametrize("form", FORMS[:-1])
def test_threads_may_mix_every_call_and_the_ceiling_holds(form):
    game = form(frame="path", action_repeat=8)
    game.env = game.env.unwrapped  # Gymnasium's checker of the first two steps has no lock.
    game.reset(0)

    def mix(index):
        for turn, action in enumerate(onward(40, seed=index)):
            if turn % 10 == index:
                game.restore(game.snapshot())
                game.env.unwrapped.set_options(starts=["open", "uniform"][turn % 2])
                game.env.reset()
            if form is FORMS[3]:  # Another thread may have ended the game, which leaves no agent to show.
                game.env.step(dict(zip(game.env.possible_agents, action, strict=True)))
            else:
                game.step(action)
            snapshot = game.snapshot()
            assert snapshot.arrived <= snapshot.arrival_ceiling

    together(mix)


def test_threads_may_share_a_scenario_for_its_questions():
    scenario = ra_gym.generate_scenario("city", 0)
    batch = ra_gym.batch_env(30, scenario=scenario)
    batch.reset(seed=0)
    games, points = batch.snapshot(), np.random.default_rng(0).uniform(0, 20, (2000, 2))

    def ask(arena):
        return (
            arena.contains(points).tolist(),
            [arena.distance(*game.pursuers) for game in games],
            [ra_gym.certify(scenario, game.pursuers, game.evaders).arrival_ceiling for game in games],
        )

    unused = ra_gym.Arena(scenario.arena.outline)
    assert together(lambda _: ask(unused)) == [ask(scenario.arena)] * 4


@pytest.mark.slow
def test_ctrl_c_in_a_hard_matching_reaches_the_caller_and_leaves_no_wrong_ceiling(alarm, monkeypatch):
    env = gym.make(ID, scenario=HARD_MATCHING, starts="uniform")
    solved, solve = [], cp_sat.best_matching
    monkeypatch.setattr(cp_sat, "best_matching", lambda *given: solved.append(True) or solve(*given))
    right = env.reset(seed=0)[1]["arrival_ceiling"]
    assert solved
    for delay in (0.001, 0.003, 0.02):  # Before the matching goes to CP-SAT, and after.
        with pytest.raises(KeyboardInterrupt):
            alarm(delay)
            for _ in range(100):
                assert env.reset(seed=0)[1]["arrival_ceiling"] == right
    assert env.reset(seed=0)[1]["arrival_ceiling"] == right


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_cuts_a_long_step_short_and_the_games_ask_for_a_reset(alarm, threads):
    batch = ra_gym.batch_env(16, threads=threads, **ENDLESS)
    first, _ = batch.reset(seed=0)
    for _ in range(5):
        with pytest.raises(KeyboardInterrupt):
            alarm(0.05)
            batch.step(STAY)
        with pytest.raises(ResetNeeded, match="interrupt"):
            batch.step(STAY)
        # A helper that still played would move these games on.
        assert np.array_equal(batch.reset(seed=0)[0]["evaders"], first["evaders"])
        assert not batch.snapshot().steps.any()


def test_ctrl_c_at_any_moment_leaves_sound_games_or_asks_for_a_reset(alarm):
    envs, twin = (gym.make_vec(ID, 8, scenario="8v6", threads=count, action_repeat=20) for count in (2, 1))
    stay = np.zeros((8, 12))
    for attempt in range(60):
        envs.reset(seed=attempt)
        with pytest.raises(KeyboardInterrupt):
            alarm(0.0003 * (1 + attempt % 10))
            for _ in range(10**5):
                envs.step(stay)
        try:
            twin.restore(envs.snapshot())
        except ResetNeeded:
            continue
        assert np.array_equal(envs.step(stay)[0], twin.step(stay)[0])


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "call", [lambda env: env.reset(), lambda env: env.set_options(starts="open"), copy.deepcopy]
)
def test_a_signal_handler_cannot_enter_games_that_are_half_written(alarm, threads, call):
    batch = ra_gym.batch_env(16, threads=threads, **ENDLESS)
    first, _ = batch.reset(seed=0)
    with pytest.raises(RuntimeError, match="signal handler"):
        alarm(0.05, lambda *_: call(batch))
        batch.step(STAY)
    assert np.array_equal(batch.reset(seed=0)[0]["evaders"], first["evaders"])
