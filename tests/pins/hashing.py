"""Exact hashes of all that an environment gives, and the files that pin them."""

import hashlib
import json

import gymnasium as gym
import numpy as np

import ra_gym

ID = "ReachAvoidPolygon-v0"
GAMES = 3  # of a batch


def feed(digest, value):
    """Keys, shapes and types count, as well as every bit of every number."""
    if isinstance(value, dict):
        for key in sorted(value):
            digest.update(key.encode())
            feed(digest, value[key])
    elif isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        for item in value:
            feed(digest, item)
    elif value is not None:
        array = np.asarray(value)
        digest.update(f"{type(value).__name__} {array.dtype.name} {array.shape}".encode() + array.tobytes())


def actions_for(rng, shape):
    """Biased, so that players cross the map and meet walls, and in the path frame reach the goal."""
    return (
        rng.uniform((-0.2, -0.8), (1.2, 0.8), (int(np.prod(shape)) // 2, 2)).astype(np.float32).reshape(shape)
    )


def single(rng, seed, steps, options, **keywords):
    env = gym.make(ID, **keywords)
    yield env.reset(seed=seed, options=options)
    for _ in range(steps):
        yield (result := env.step(actions_for(rng, env.action_space.shape)))
        if result[2] or result[3]:
            yield env.reset()


def vector(rng, seed, steps, options, **keywords):
    envs = gym.make_vec(ID, num_envs=GAMES, **keywords)
    yield envs.reset(seed=seed, options=options)
    for _ in range(steps):
        yield (result := envs.step(actions_for(rng, envs.action_space.shape)))
        if keywords.get("autoreset_mode") == "disabled" and (ended := result[2] | result[3]).any():
            yield envs.reset(options={"reset_mask": ended})


def batch(rng, seed, steps, options, **keywords):
    env = ra_gym.batch_env(GAMES, **keywords)
    yield env.reset(seed=seed, options=options)
    for _ in range(steps):
        yield env.step({side: actions_for(rng, (GAMES, env.num_agents[side], 2)) for side in env.sides})


def parallel(rng, seed, steps, options, **keywords):
    env = ra_gym.parallel_env(**keywords)
    yield env.reset(seed=seed, options=options)
    for _ in range(steps):
        yield env.step({agent: actions_for(rng, (2,)) for agent in env.agents}), env.state()
        if not env.agents:
            yield env.reset()


def turns(rng, seed, steps, options, **keywords):
    env = ra_gym.env(**keywords)
    env.reset(seed=seed, options=options)
    for _ in range(steps * len(env.agents)):
        yield env.agent_selection, (last := env.last())
        env.step(None if last[2] or last[3] else actions_for(rng, (2,)))
        if not env.agents:
            env.reset()


def sb3(rng, seed, steps, options, **keywords):
    venv = ra_gym.sb3.make_vec_env(GAMES, seed, **keywords)
    venv.set_options(options)
    yield venv.reset()
    for _ in range(steps):
        *arrays, infos = venv.step(actions_for(rng, (venv.num_envs, 2)))
        for info in infos:
            if "episode" in info:
                info["active"] = False  # The releases said so even of a player that was still in the game.
            info.get("episode", {}).pop("t", None)  # the clock
        yield arrays, infos


def hash_of(form, seed=7, steps=450, options=None, **keywords):
    digest = hashlib.sha256()
    for result in form(np.random.default_rng(seed), seed, steps, options, **keywords):
        feed(digest, result)
    return digest.hexdigest()[:32]


def read_pins(path):
    return json.loads(path.read_text()) if path.exists() else {}


def add_pins(path, cases):
    """Pin the cases that have no hash yet. One that has is never replaced."""
    pins = read_pins(path)
    pins |= {name: hash_of(form, **keywords) for name, (form, keywords) in cases.items() if name not in pins}
    path.write_text(json.dumps(pins, indent=1) + "\n")
