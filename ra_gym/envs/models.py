"""`as_policy`: a model from any trainer plays as it did in the environment that it was trained on."""

import inspect
from collections.abc import Collection
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.envs.batch import BatchEnv
from ra_gym.envs.gymnasium_base import GymnasiumBase
from ra_gym.envs.unwrapping import unwrap
from ra_gym.policies.foreign import BASELINES, Batching, ModelPolicy, libraries_of
from ra_gym.policies.policy import MANNER, Policy, access_of, other_side
from ra_gym.policies.torchrl_actor import TorchRLActor
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks


def as_policy(model: Any, env: Any, action_repeat: int | None = None, *, side: str | None = None) -> Policy:
    """A batched policy that observes and acts as `model` did in `env`. It plays its likeliest action.

    Args:
        model: Anything with Stable-Baselines3's `predict`, or a TorchRL actor. Either may have a memory.
            Or a function or a PyTorch module with none, which gets observations as `env` gives them: (games,
            agents, size) from `batch_env` and TorchRL, a row a game from Gymnasium, and else a row an agent.
        env: The environment of its training or one like it, in any form, wrapped or not. `VecNormalize`'s
            figures are applied. Any other wrapper that may change observations or actions is refused.
        action_repeat: Game steps for each action, if not as in `env`.
        side: The side that it plays, if `env` has both.
    """
    if inspect.ismethod(model) and model.__name__ == "predict":
        model = model.__self__
    if isinstance(model, type) or not (hasattr(model, "predict") or callable(model)):
        raise ValueError(f"the model must have a predict method or be a function, but got {model!r:.80}")
    core, wrappers = unwrap(env)
    config, sides = core._runner.config, core._runner.sides
    side = one_of("side", sides[0] if side is None and len(sides) == 1 else side, sides)
    players, layout = core._simulation.players, core.observation_layouts[side]
    size = max(part.stop for part in layout.values())
    trained = _trained_with(
        model, core._made_with(side), free=() if action_repeat is None else ["action_repeat"]
    )
    repeat = config.action_repeat if action_repeat is None else action_repeat

    batching = _batching(model, core, wrappers, size)
    fixed = {side: batching == "joined" or "teammates" in layout, other_side(side): "opponents" in layout}
    # A function may do anything with its rows, so nothing is claimed for it.
    is_by_row = batching == "players" and hasattr(model, "predict")
    actions = getattr(model, "num_timesteps", 0) // (1 if batching == "joined" else players[side])
    declarations = {name: getattr(config, name) for name in MANNER} | {
        "name": getattr(model, "__name__", type(model).__name__),
        "side": side,
        "access": "observation",
        "execution": "central" if batching == "joined" else "independent" if is_by_row else None,
        "shield": config.shield and side == "pursuers",
        "action_repeat": checks.step_count("action_repeat", repeat),
        "training_steps": actions * trained["action_repeat"] or None,
        **{f"num_{team}": players[team] if fixed[team] else None for team in SIDES},
    }
    player = TorchRLActor(_frozen(model), env) if "tensordict" in libraries_of(model) else _frozen(model)
    policy = ModelPolicy(player, batching, _normaliser(model, wrappers), **declarations)
    policy.access = access_of(policy)
    try:
        policy.try_out(players[side], size)
    except Exception as error:
        raise ValueError(f"{policy!r} does not fit this environment: {error}") from error
    if batching == "teams":  # Only the function knows whether it takes other numbers of players.
        try:
            policy.try_out(players[side] + 1, size)
        except Exception:
            setattr(policy, f"num_{side}", players[side])
    return policy


def _trained_with(model: Any, keywords: dict[str, Any], free: Collection[str]) -> dict[str, Any]:
    """The keywords that a model remembers, or else these. Only those that are `free` may differ."""
    trained = keywords | getattr(getattr(model, "observation_space", None), "made_with", {})
    for name, value in keywords.items():
        if name not in free and trained[name] != value:
            raise ValueError(f"the model was made with {name}={trained[name]!r}, but env has {value!r}")
    return trained


def _batching(model: Any, core: Any, wrappers: list[Any], size: int) -> Batching:
    if shape := getattr(getattr(model, "observation_space", None), "shape", None):
        return "players" if shape == (size,) else "joined"
    if isinstance(core, GymnasiumBase):
        return "joined"
    libraries = {library for wrapper in wrappers for library in libraries_of(wrapper)}
    has_axis_of_agents = "torchrl" in libraries or (isinstance(core, BatchEnv) and not libraries & BASELINES)
    return "teams" if has_axis_of_agents and not hasattr(model, "predict") else "players"


def _frozen(model: Any) -> Any:
    """A network as it is now, with no dropout, and without Stable-Baselines3's environment and buffers."""
    if getattr(getattr(model, "predict", None), "__module__", "").partition(".")[0] in BASELINES:
        model = getattr(model, "policy", model)
    return cloudpickle.loads(cloudpickle.dumps(model)).eval() if "torch" in libraries_of(model) else model


def _normaliser(model: Any, wrappers: list[Any]) -> Any:
    """The figures that the model is being trained with, or else those of `env`."""
    own = [model.get_vec_normalize_env()] if hasattr(model, "get_vec_normalize_env") else []
    own, given = ([each for each in some if _normalises(each)] for some in (own, wrappers))
    if len(given) > 1:
        raise ValueError("env normalises its observations twice: keep one VecNormalize")
    for wrapper in own or given:
        mean, deviation = wrapper.obs_rms.mean.copy(), np.sqrt(wrapper.obs_rms.var + wrapper.epsilon)
        return partial(_normalised, mean, deviation, wrapper.clip_obs)
    last = getattr(model, "_last_obs", None)  # It is saved with the model.
    if last is not None and (np.abs(last) > model.observation_space.high).any():
        raise ValueError(
            "the model was trained on normalised observations: give VecNormalize.load(path, env)"
        )
    return None


def _normalises(wrapper: Any) -> bool:
    return hasattr(type(wrapper), "normalize_obs") and wrapper.norm_obs


def _normalised(
    mean: NDArray[Any], deviation: NDArray[Any], limit: float, batch: NDArray[Any]
) -> NDArray[Any]:
    return np.clip((batch - mean) / deviation, -limit, limit).astype(np.float32)
