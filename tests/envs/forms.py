"""Every form of the environment behind one face, so that one test runs over them all."""

import gymnasium as gym
import numpy as np
import pytest

import ra_gym

ID = "ReachAvoidPolygon-v0"


class Form:
    """Plays one game as the evaders. Actions are (evaders, 2); a result is plain lists and numbers."""

    def __init__(self, **keywords):
        self.env = self.make(**keywords)

    @property
    def unwrapped(self):
        return getattr(self.env, "unwrapped", self.env)

    def snapshot(self):
        return self.unwrapped.snapshot()

    def restore(self, snapshot):
        self.unwrapped.restore(snapshot)

    def play(self, actions):
        results = []
        for action in actions:
            results.append(self.step(action))
            if any(results[-1][2:4]):
                break
        return results


def _plain(observation, *rest):
    *outcome, info = rest
    info = {
        key: np.ravel(value)[0].item() for key, value in info.items() if key[0] != "_" and key != "active"
    }
    return np.ravel(observation).tolist(), *(np.ravel(value)[0].item() for value in outcome), info


class Single(Form):
    def make(self, **keywords):
        return gym.make(ID, **keywords)

    def reset(self, seed=None, **options):
        return _plain(*self.env.reset(seed=seed, options=options))

    def step(self, action):
        return _plain(*self.env.step(np.ravel(action)))


class Vector(Single):
    def make(self, **keywords):
        return gym.make_vec(ID, num_envs=1, **keywords)

    def step(self, action):
        return _plain(*self.env.step(np.reshape(action, (1, -1))))


class Batch(Form):
    def make(self, **keywords):
        return ra_gym.batch_env(num_games=1, **keywords)

    def reset(self, seed=None, **options):
        return _plain(*(part["evaders"] for part in self.env.reset(seed=seed, options=options)))

    def step(self, action):
        return _plain(*(part["evaders"] for part in self.env.step({"evaders": [action]})))


class Parallel(Form):
    def make(self, **keywords):
        return ra_gym.parallel_env(**keywords)

    def reset(self, seed=None, **options):
        return self._joined(*self.env.reset(seed=seed, options=options))

    def step(self, action):
        return self._joined(*self.env.step(dict(zip(self.env.possible_agents, action, strict=False))))

    def _joined(self, observations, *rest):
        return _plain(list(observations.values()), *(part["evader_0"] for part in rest))


class TurnBased(Form):
    def make(self, **keywords):
        return ra_gym.env(**keywords)

    def reset(self, seed=None, **options):
        self.env.reset(seed=seed, options=options)
        return _plain(self._observations(), self.env.last()[-1])

    def step(self, action):
        for own in action:
            self.env.step(own)
        return _plain(self._observations(), *self.env.last()[1:])

    def _observations(self):
        return [self.env.observe(agent) for agent in self.env.possible_agents]


class StableBaselines(Form):
    def make(self, **keywords):
        return ra_gym.sb3.make_vec_env(1, **keywords)

    def reset(self, seed=None, **options):
        if seed is not None:
            self.env.seed(seed)
        self.env.set_options(options)
        return _plain(self.env.reset(), self._ours(self.env.reset_infos[0]))

    def step(self, action):
        observations, rewards, dones, infos = self.env.step(action)
        last = [info.get("terminal_observation", own) for info, own in zip(infos, observations, strict=True)]
        truncated = infos[0]["TimeLimit.truncated"]
        return _plain(last, rewards, dones[0] and not truncated, truncated, self._ours(infos[0]))

    def _ours(self, info):
        return {
            key: info[key] for key in info.keys() - {"TimeLimit.truncated", "terminal_observation", "episode"}
        }


class TorchRL(Form):
    def make(self, **keywords):
        pytest.importorskip("torchrl", reason="`make test-clients` runs this")
        from ra_gym.torchrl import make_env

        return make_env(1, **keywords)

    def reset(self, seed=None, **options):
        shown = self.env.reset(seed=seed, options=options)["evaders"].numpy()
        return _plain(shown["observation"], shown["info"])

    def step(self, action):
        given = self.env.full_action_spec.zero()
        given["evaders", "action"].numpy()[0] = action
        after = self.env.step(given)["next"].numpy()
        own = after["evaders"]
        return _plain(own["observation"], own["reward"], after["terminated"], after["truncated"], own["info"])


class BenchMARL(TorchRL):
    def make(self, **keywords):
        pytest.importorskip("benchmarl", reason="`make test-clients` runs this")
        from ra_gym.benchmarl import ReachAvoidTask

        return ReachAvoidTask("test", keywords).get_env_fun(1, True, None, "cpu")()


FORMS = [Single, Vector, Batch, Parallel, TurnBased]
# These three round rewards to float32, and have their own libraries' errors.
ALL_FORMS = [*FORMS, StableBaselines, TorchRL, BenchMARL]


def onward(steps, seed=0, evaders=3):
    """Actions that, in the path frame, mostly make for the goal."""
    return np.random.default_rng(seed).uniform((0.3, -0.6), (1, 0.6), (steps, evaders, 2)).astype(np.float32)


class Stalker(ra_gym.Policy):
    """Pursuers played in Python, which head for the first evader that is left."""

    def __init__(self, action_repeat=1):
        self.action_repeat = action_repeat

    def act(self, observations, games, first):
        quarry = games.evaders[np.arange(len(games)), games.active.argmax(axis=1)]
        return quarry[:, None] - games.pursuers


def minus_captures(before, after):
    return before.captured - after.captured + 0.25
