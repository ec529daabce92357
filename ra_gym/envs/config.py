"""The keywords that every form of the environment takes, as one frozen and checked value."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Self, TypedDict, TypeVar

from numpy.typing import ArrayLike

from ra_gym.choices import one_of, suggestion
from ra_gym.sim import checks
from ra_gym.sim.batch import STARTS
from ra_gym.sim.blocks import SLOTS, Block
from ra_gym.sim.sides import FRAMES
from ra_gym.sim.snapshot import Snapshot

RewardFunction = Callable[[Snapshot, Snapshot], ArrayLike]
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Config:
    """Keywords of every form (docs/reference/environment.md has more):
    scenario: A built-in name, a file, a dict or a `Scenario`. A list draws one at each reset.
    scenario_weights: How often each of a list is drawn. By default all are equal.
    starts: Which starts are kept: "contested", "open", "winnable", "held" or "uniform".
    opponent: Who plays the other side: anything that `load_policy` takes, a list of those, or "league".
    shield: Whether the pursuers, whoever plays them, wear the shield that gives them the proved ceiling.
    observation: A player's blocks, in order: names, and `Block`s of your own. "sensors" and "features"
        stand for several, and have one size for any teams.
    slots: How many rows `near_opponents`, `near_teammates` and `near_goals` have.
    held_flags: If False, no observation tells who is held, or by whom.
    continuous_actions: If False, each player chooses one of nine moves.
    reward: "shaped", "sparse", or a function of the snapshots before and after an action, which gives
        the evaders' reward in shape (games,), or one for each in shape (games, evaders).
    shaping: The weight of progress toward the goal in the shaped reward.
    frame: "map", or "path" to have x point along each player's shortest path to the goal.
    action_repeat: Game steps for each action.
    end_when_decided: Whether a game ends once every evader that is left is held.
    max_cycles: A limit in actions, in place of the scenario's `max_steps`.
    pool: Whether rare starts may come from a seeded pool.
    threads: How many threads share a batch.
    """

    scenario: Any = "default"
    scenario_weights: Sequence[float] | None = None
    starts: str = "contested"
    opponent: Any = None
    shield: bool = False
    observation: Sequence[str | Block] | None = None
    slots: int = SLOTS
    held_flags: bool = True
    continuous_actions: bool = True
    reward: str | RewardFunction = "shaped"
    shaping: float = 0.5
    frame: str = "map"
    action_repeat: int = 1
    end_when_decided: bool = False
    max_cycles: int | None = None
    pool: bool = True
    threads: int = 1

    def __post_init__(self) -> None:
        one_of("starts", self.starts, STARTS)
        one_of("frame", self.frame, FRAMES)
        if not callable(self.reward):
            one_of("reward, unless it is a function,", self.reward, ("shaped", "sparse"))
        if not isinstance(self.shaping, Real) or not math.isfinite(self.shaping):
            raise ValueError(f"shaping must be a finite number, but got {self.shaping!r}")
        vars(self).update(
            scenario_weights=_weights(self.scenario_weights, self.scenario),
            observation=checks.observation_blocks(self.observation),
            slots=checks.slots(self.slots),
            action_repeat=checks.step_count("action_repeat", self.action_repeat),
            max_cycles=None if self.max_cycles is None else checks.step_count("max_cycles", self.max_cycles),
            threads=checks.whole_number("threads", self.threads),
            **{
                name: checks.flag(name, getattr(self, name))
                for name in ("shield", "held_flags", "continuous_actions", "end_when_decided", "pool")
            },
        )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        for name in [name for name in keywords if name not in known]:
            hint = suggestion(name, [*known, "control", "render_mode"])
            # TorchRL reads this message.
            raise TypeError(f"the environment got an unexpected keyword argument {name!r}.{hint}")
        return cls(**keywords)


def _weights(weights: Sequence[float] | None, scenario: Any) -> tuple[float, ...] | None:
    if weights is None:
        return None
    count = len(scenario) if isinstance(scenario, list | tuple) else 1
    checked = checks.finite_numbers("scenario_weights, one for each scenario,", weights, (count,))
    if checked.min() < 0 or checked.max() == 0:
        raise ValueError(f"scenario_weights must be at least 0, and not all 0, but got {weights!r:.80}")
    return tuple((checked / checked.max()).tolist())


class Keywords(TypedDict, total=False):
    """The fields of `Config`, for editors and type checkers."""

    scenario: Any
    scenario_weights: Sequence[float] | None
    starts: str
    opponent: Any
    shield: bool
    observation: Sequence[str | Block] | None
    slots: int
    held_flags: bool
    continuous_actions: bool
    reward: str | RewardFunction
    shaping: float
    frame: str
    action_repeat: int
    end_when_decided: bool
    max_cycles: int | None
    pool: bool
    threads: int


def shows_keywords(function: Function) -> Function:
    """Have `help()` list and explain the fields of `Config`, for a function that ends in `**keywords`."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    shown = signature.replace(parameters=[*own, *inspect.signature(Config).parameters.values(), rest])
    vars(function)["__signature__"] = shown
    manual = inspect.cleandoc(Config.__doc__ or "").replace("\n", "\n    ")
    function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\n{manual}".strip()
    return function
