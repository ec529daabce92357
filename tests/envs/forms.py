"""Every form of the environment behind one face, so that one test runs over them all."""

import gymnasium as gym
import numpy as np

import ra_gym

ID = "ReachAvoidPolygon-v0"


class Form:
    """Plays one game as the evaders. Actions are (evaders, 2); a result is plain lists and numbers."""

    def __init__(self, **keywords):
        self.env = self.make(**keywords)

    def snapshot(self):
        return self.env.unwrapped.snapshot()

    def restore(self, snapshot):
        self.env.unwrapped.restore(snapshot)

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


FORMS = [Single, Vector, Batch, Parallel, TurnBased]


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
