"""From a recipe's scenarios, tracks and opponents to the batches of games that a learner plays."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ra_gym.benchmark.entrants import identify
from ra_gym.envs.batch import batch_env
from ra_gym.policies.loading import known_policies, listed, load_policy
from ra_gym.policies.policy import other_side
from ra_gym.policies.python_side import config_of, needs_python
from ra_gym.policies.scripts import BUILT_IN
from ra_gym.policies.trained import ExactPolicy
from ra_gym.scenarios.loading import load_scenario
from ra_gym.scenarios.scenario import SIDES, Scenario
from ra_gym.teams.table import LEAGUE
from ra_gym.training.cloning import Teacher
from ra_gym.training.matches import Match, Rival
from ra_gym.training.recipe import Recipe, track_scenarios

MOST_NAMES = 8


class Group(NamedTuple):
    """Scenarios with equal teams, which one batch plays, and their share of the learner's players."""

    scenarios: list[Scenario]
    share: float
    track: str = ""

    def size(self, side: str) -> int:
        return getattr(self.scenarios[0], f"num_{side}")


class Mix:
    """Every rollout plays all the groups side by side.

    Args:
        network: The learner's class, which may bring its own observation.
        reward: A function in place of the shaped reward.

    Attributes:
        team_sizes: `num_pursuers` and `num_evaders` as the policy needs them: None where any will do.
    """

    def __init__(
        self, recipe: Recipe, scenarios: Sequence[Scenario], network: Any = None, reward: Any = None
    ):
        self.recipe, self.scenarios, self.network, self._reward = recipe, scenarios, network, reward
        self._blocks = recipe.blocks_for(getattr(network, "observation", None))
        self.block_names = [getattr(block, "name", block) for block in self._blocks]
        self._turns: dict[str, list[Match]] = {}
        self._identify = cache(partial(identify, scenario=scenarios[0], league=LEAGUE))
        if recipe.track is None:
            groups = _by_team_sizes(scenarios, 1)
        else:
            groups = [
                group._replace(track=track if len(recipe.tracks) > 1 else "")
                for track, share in recipe.tracks.items()
                for group in _by_team_sizes(track_scenarios(track), share)
            ]
        self._groups = [
            group._replace(scenarios=_with_slower_pursuers(group.scenarios, recipe.slower_pursuers))
            for group in groups
        ]
        sizes = {side: {group.size(side) for group in groups} for side in SIDES}
        plays_any = not {"opponents", "teammates"} & {*self.block_names}
        if not plays_any and max(map(len, sizes.values())) > 1:
            raise ValueError("the scenarios' teams differ in size, which needs `observation: sensors`")
        self.team_sizes = {f"num_{side}": None if plays_any else sizes[side].pop() for side in SIDES}

    def describe(self, side: str) -> str:
        """A few words on what a side is trained on, for its curve and for the benchmark's exploiter rule."""
        recipe = self.recipe
        maps = recipe.tracks or {each.name: 1 for group in self._groups for each in group.scenarios}
        rival: Any = other_side(side)
        rivals = {
            name if name in known_policies() else f"policy {self._identify(name, rival)}": 1
            for name in getattr(recipe.opponents, rival)
        }
        return (
            (", ".join(maps) if len(maps) <= MOST_NAMES else f"{len(maps)} scenarios")
            + f" against {', '.join(rivals)}"
            + " and in self-play" * (recipe.side == "both")
            + ", under the shield" * recipe.shield
            + ", some with slower pursuers" * bool(recipe.slower_pursuers)
        )

    def games(self, side: str) -> list[int]:
        """For each group."""
        players = self.recipe.ppo.slots / sum(group.share for group in self._groups)
        return [max(1, int(players * group.share / group.size(side) + 1e-9)) for group in self._groups]

    def senses(self) -> dict[str, Any]:
        """The environment's keywords that the trained policy declares too."""
        return self.recipe.senses() | {"observation": self._blocks}

    def largest_team(self, side: str) -> list[Scenario]:
        """Scenarios in which to find out whom a policy's players hear."""
        group = max(self._groups, key=lambda group: group.size(side))
        may_have_more = group.size(side) == 1 and self.team_sizes[f"num_{side}"] is None
        return [load_scenario("default")] if may_have_more else group.scenarios[:1]

    def match(self, side: str, opponent: Any) -> Match:
        """Against a policy's name or folder, or a list of built-in teams."""
        recipe = self.recipe
        keywords: dict[str, Any] = recipe.keywords() | self.senses() | {"autoreset_mode": "same_step"}
        keywords["reward"] = self._reward or "shaped"
        batches = [
            batch_env(games, side, scenario=maps, opponent=self._opponent(side, opponent, maps), **keywords)
            for games, (maps, *_) in zip(self.games(side), self._groups, strict=True)
        ]
        teacher = None if recipe.clone.policy is None else partial(Teacher, recipe.clone.policy, recipe.frame)
        return Match(batches, [group.track for group in self._groups], teacher)

    def _opponent(self, side: str, spec: Any, scenarios: list[Scenario]) -> Any:
        """Each batch has a policy of its own, since one may keep a memory for each game."""
        if isinstance(spec, list):
            return spec
        policy = load_policy(spec, other_side(side), scenario=scenarios)
        is_in_python = needs_python(config_of(policy, self.recipe.action_repeat))
        return Rival(policy) if is_in_python and not isinstance(policy, ExactPolicy) else policy

    def turns(self, side: str) -> list[Match]:
        """The match of each rollout in turn, so that every opponent that is named has an equal share.

        Built-in pursuit teams share a match, in which each game draws one of them.
        """
        if side not in self._turns:
            self._turns[side] = self._new_turns(side)
        return self._turns[side]

    def _new_turns(self, side: str) -> list[Match]:
        rival = other_side(side)
        names = listed(getattr(self.recipe.opponents, rival), rival) or []
        drawn = [name for name in names if rival == "pursuers" and name in BUILT_IN[rival]]
        turns = [self.match(side, name) for name in names if name not in drawn]
        if drawn:
            turns += [self.match(side, drawn if drawn[1:] else drawn[0])] * (len(drawn) if turns else 1)
        return turns


def _by_team_sizes(scenarios: Sequence[Scenario], share: float) -> list[Group]:
    by_sizes: dict[tuple[int, int], list[Scenario]] = {}
    for scenario in scenarios:
        by_sizes.setdefault((scenario.num_pursuers, scenario.num_evaders), []).append(scenario)
    return [Group(alike, share * len(alike) / len(scenarios)) for alike in by_sizes.values()]


def _with_slower_pursuers(scenarios: Sequence[Scenario], leads: Sequence[float]) -> list[Scenario]:
    """Add copies in which the pursuers keep only a share of their lead in speed over the fastest evader."""

    def slowed(scenario: Scenario, lead: float) -> Scenario:
        fastest = scenario.evader_speeds.max()
        speeds = scenario.pursuer_speeds
        speeds = np.where(speeds > fastest, fastest + lead * (speeds - fastest), speeds)
        return scenario.replace(pursuer_speeds=speeds.tolist(), dt=scenario.dt)

    return [*scenarios, *(slowed(scenario, lead) for lead in leads for scenario in scenarios)]
