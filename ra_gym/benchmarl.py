"""This game as a BenchMARL task."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import cloudpickle

from ra_gym.errors import import_extra

if not TYPE_CHECKING:
    import_extra("benchmarl", "benchmarl")

from benchmarl.environments import TaskClass
from tensordict import TensorDict
from torchrl.data import Composite

from ra_gym.torchrl import TeamEnv, make_env

__all__ = ["ReachAvoidTask"]


class ReachAvoidTask(TaskClass):
    """A task for a BenchMARL `Experiment`, with a group of agents for each controlled side.

    Args:
        name: What BenchMARL's logs call it.
        config: `control`, and the environment's keywords. Unless `continuous_actions` is among them,
            BenchMARL chooses. With `render_mode="rgb_array"` it can film its evaluations.
    """

    def __init__(self, name: str, config: dict[str, Any] | None = None):
        super().__init__(name, _Keywords(config or {}))

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: Any
    ) -> Callable[[], TeamEnv]:
        keywords = self.config | {"continuous_actions": continuous_actions}
        return partial(make_env, num_envs, seed, device=device, **keywords)

    def supports_continuous_actions(self) -> bool:
        return self.config.get("continuous_actions", True)

    def supports_discrete_actions(self) -> bool:
        return not self.config.get("continuous_actions", False)

    def max_steps(self, env: Any) -> int:
        return env.max_cycles or -(-max(each.max_steps for each in env.scenarios) // env.action_repeat)

    def has_render(self, env: Any) -> bool:
        return env.render_mode == "rgb_array"

    @staticmethod
    def render_callback(experiment: Any, env: Any, data: TensorDict) -> Any:
        return env.render()[0]

    def group_map(self, env: Any) -> dict[str, list[str]]:
        return env.group_map

    def observation_spec(self, env: Any) -> Composite:
        return _spec_of_groups(env, "observation")

    def info_spec(self, env: Any) -> Composite:
        return _spec_of_groups(env, "info")

    def state_spec(self, env: Any) -> None:
        """None, so that a central critic reads the team's observations. `state` has no map in it."""

    def action_spec(self, env: Any) -> Composite:
        return env.full_action_spec_unbatched

    def action_mask_spec(self, env: Any) -> None:
        """Every action is always allowed."""

    @staticmethod
    def env_name() -> str:
        return "ra_gym"

    @staticmethod
    def log_info(batch: TensorDict) -> dict[str, float]:
        """The arrivals and the ceiling, as means over the games that ended."""
        side = "evaders" if "evaders" in batch else "pursuers"
        ended = batch["next", side, "info"][batch["next", "done"].squeeze(-1)]
        keys = ("arrived", "arrival_ceiling") if len(ended) else ()
        return {f"collection/{key}": ended[key].float().mean().item() for key in keys}


class _Keywords(dict):
    """BenchMARL pickles a task's config, in which a reward or a block may be a lambda."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (), cloudpickle.dumps(dict(self))

    def __setstate__(self, state: bytes) -> None:
        self.update(cloudpickle.loads(state))


def _spec_of_groups(env: Any, key: str) -> Composite:
    whole = env.full_observation_spec_unbatched
    groups = {side: Composite({key: whole[side, key]}, shape=whole[side].shape) for side in env.group_map}
    return Composite(groups, device=whole.device)
