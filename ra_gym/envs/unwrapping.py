"""Finds one of our environments inside other libraries' wrappers, and refuses those that change the game."""

import re
from typing import Any

from ra_gym.envs.base import BaseEnv
from ra_gym.envs.single import ReachAvoidEnv
from ra_gym.sim.blocks import BLOCKS

# Where a wrapper keeps what it wraps, or a list of those.
_INSIDES = ("venv", "env", "envs", "base_env", "_env", "_envs", "par_env", "aec_env", "vec_envs", "batch")
# The methods that observations and actions pass through, in any of the libraries.
_PASSAGES = re.compile(
    r"_?(reset|step)(_async|_wait)?|observe|last|normalize_obs|(_inv)?_(call|apply_transform)"
)
# The classes whose own passages leave both as they are, but for VecNormalize, which `as_policy` follows.
_HARMLESS = """
    Env Wrapper Autoreset FlattenObservation HumanRendering NormalizeReward OrderEnforcing PassiveEnvChecker
    RecordEpisodeStatistics RecordVideo RenderCollection RewardWrapper TimeLimit DataCollector
    VectorEnv VectorWrapper AsyncVectorEnv DictInfoToList SyncVectorEnv VectorRewardWrapper
    AECEnv ParallelEnv BaseParallelWrapper BaseWrapper AssertOutOfBoundsWrapper OrderEnforcingWrapper
    aec_to_parallel_wrapper parallel_to_aec_wrapper ParallelPettingZooEnv PettingZooEnv MultiAgentEnv
    VecEnv VecEnvWrapper DummyVecEnv Monitor SubprocVecEnv TeamVecEnv VecCheckNan VecMonitor VecNormalize
    VecVideoRecorder ConcatVecEnv MarkovVectorEnv SB3VecEnvWrapper
    EnvBase BatchedEnvBase GymLikeEnv GymWrapper PettingZooWrapper SerialEnv TeamEnv TransformedEnv Transform
    Compose DTypeCastTransform InitTracker RewardClipping RewardScaling RewardSum StepCounter TensorDictPrimer
""".split()  # noqa: SIM905
_PLAIN_KEYWORDS = ("control", "shield", "slots", "held_flags", "continuous_actions", "frame", "action_repeat")


def unwrap(env: Any) -> tuple[BaseEnv, list[Any]]:
    """Our environment, and the wrappers round it from the outermost in."""
    wrappers = []
    while not isinstance(env, BaseEnv):
        inner = _inside(env)
        for wrapper in [env, *_transforms_of(env)]:
            for kind in type(wrapper).__mro__:
                if any(map(_PASSAGES.fullmatch, vars(kind))):
                    _check(kind.__name__, type(wrapper).__name__)
        if vars(env).get("frame_skip", 1) != 1:
            raise ValueError(f"{type(env).__name__} skips frames: give the keyword action_repeat instead")
        wrappers.append(env)
        env = inner
    return env, wrappers


def _inside(wrapper: Any) -> Any:
    own = getattr(wrapper, "__dict__", {})
    own = own | own.get("_modules", {})  # Not by getattr, which wrappers pass on to what they wrap.
    for inner in [own[name] for name in _INSIDES if own.get(name) is not None]:
        return inner[0] if isinstance(inner, list) else inner
    if "env_fns" in own:
        return own["env_fns"][0]()
    if "remotes" in own:
        return _like_first_in_process(wrapper)
    raise ValueError(
        f"env must be one of ra_gym's environments, wrapped or not, but it is or holds {wrapper!r:.80}"
    )


def _transforms_of(wrapper: Any) -> list[Any]:
    """TorchRL's, which are PyTorch modules."""
    transform = vars(wrapper).get("_modules", {}).get("_transform")
    return [] if transform is None else list(transform.modules())


def _like_first_in_process(venv: Any) -> ReachAvoidEnv:
    """Only plain values are asked for, since a `SubprocVecEnv` dies of an answer that cannot be pickled."""
    for name in re.findall(r"\w+", venv.env_method("__str__", indices=0)[0].partition("ReachAvoidEnv")[0]):
        _check(name, name)
    keywords = {name: venv.get_attr(name, 0)[0] for name in (*_PLAIN_KEYWORDS, "scenario")}
    blocks = list(venv.get_attr("observation_layout", 0)[0])
    if not set(blocks) <= set(BLOCKS):
        raise ValueError("a Block cannot be read from another process: give an environment made in this one")
    return ReachAvoidEnv(observation=blocks, **keywords)


def _check(kind: str, name: str) -> None:
    if kind not in _HARMLESS:
        raise ValueError(
            f"the wrapper {name} may change observations or actions, and a policy plays without it. Give the "
            "environment inside it, and if it does change them, a function that does the same round the model"
        )
