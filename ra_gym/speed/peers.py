"""Other environments, with random actions drawn beforehand.

Each function builds a batch of so many games and returns a round of it, resets included.
"""

import importlib.metadata
import importlib.util
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ra_gym.speed.timing import Round, steps_per_second

TAG_STEPS = 25  # the length of a game of simple_tag in MPE2 and JaxMARL; VMAS leaves it open
TAG_MOVES = 5


def _mpe2(games: int) -> Round:
    from mpe2.simple_tag.simple_tag import parallel_env

    env = parallel_env(max_cycles=TAG_STEPS)
    env.reset(seed=0)
    draws = np.random.default_rng(0).integers(TAG_MOVES, size=(TAG_STEPS, len(env.agents))).tolist()
    tape = [dict(zip(env.agents, actions, strict=True)) for actions in draws]

    def play() -> int:
        env.reset()
        for actions in tape:
            env.step(actions)
        return games * TAG_STEPS

    play()  # the first game is the slowest
    return play


def _vmas(games: int) -> Round:
    import torch
    import vmas

    torch.set_num_threads(1)
    env = vmas.make_env("simple_tag", num_envs=games, max_steps=TAG_STEPS, seed=0)
    tape = [env.get_random_actions() for _ in range(TAG_STEPS)]
    env.step(tape[0])  # the first step is the slowest

    def play() -> int:
        with torch.no_grad():
            env.reset()
            for actions in tape:
                env.step(actions)
        return games * TAG_STEPS

    return play


def _jaxmarl(games: int) -> Round:
    os.environ["JAX_PLATFORMS"] = "cpu"
    import jax
    import jaxmarl

    env = jaxmarl.make("MPE_simple_tag_v3", action_type="Continuous")  # faster than its default
    rng = np.random.default_rng(0)
    moves = {agent: rng.random((TAG_STEPS, games, TAG_MOVES), np.float32) for agent in env.agents}
    keys = jax.random.split(jax.random.key(0), (TAG_STEPS, games))
    tape = jax.device_put((keys, moves))

    def step(state: Any, inputs: Any) -> tuple[Any, Any]:
        keys, actions = inputs
        observations, state, rewards, ended, _ = jax.vmap(env.step)(keys, state, actions)
        return state, (observations, rewards, ended)  # what is not returned, the compiler does not compute

    rollout = jax.jit(lambda state, tape: jax.lax.scan(step, state, tape))
    _, state = jax.jit(jax.vmap(env.reset))(keys[0])

    def play() -> int:
        nonlocal state
        state, _ = jax.block_until_ready(rollout(state, tape))
        return games * TAG_STEPS

    play()  # compiles
    return play


def _cartpole(games: int) -> Round:
    import gymnasium

    envs = gymnasium.make_vec("CartPole-v1", games, vectorization_mode="vector_entry_point")
    envs.reset(seed=0)
    tape = np.random.default_rng(0).integers(2, size=(50, games))

    def play() -> int:
        for actions in tape:
            envs.step(actions)
        return tape.size

    return play


@dataclass(frozen=True)
class Peer:
    title: str
    package: str
    batch_sizes: tuple[int, ...]
    build: Callable[[int], Round]
    advice: str = 'in a clone of ra_gym, run pip install ".[peers]"'


PEERS = {
    "mpe2": Peer("MPE2 `simple_tag`", "mpe2", (1,), _mpe2),
    "vmas": Peer("VMAS `simple_tag`", "vmas", (4096, 16384, 32768), _vmas),
    "jaxmarl": Peer(
        "JaxMARL `simple_tag`",
        "jaxmarl",
        (128, 512, 2048),
        _jaxmarl,
        "give --peer-python an environment that has it",
    ),
    "cartpole": Peer("Gymnasium's batched CartPole", "gymnasium", (1024, 4096, 16384, 65536), _cartpole),
}


def measure_peer(name: str, seconds: float) -> dict[str, Any] | None:
    """A peer's version and its rate at each batch size, or None if it is not installed.

    Call it in a process of its own, which it ties to one core: idle threads that spin would count against it.
    """
    peer = PEERS[name]
    if importlib.util.find_spec(peer.package) is None:
        return None
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rates = {}
    for games in peer.batch_sizes:
        rates[str(games)] = steps_per_second(peer.build(games), seconds)
    return {"version": importlib.metadata.version(peer.package), "rates": rates}
