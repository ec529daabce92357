"""The evader policies that attack beside the scripts and the search, each wherever it can play."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ra_gym.envs.runner import Runner
from ra_gym.policies.loading import is_named, load_policy, read_once
from ra_gym.policies.policy import PolicyError, claimed, fits, teams_needed
from ra_gym.scenarios.scenario import Scenario

DEFAULT_ATTACKERS = ("ppo-2v3-0", "ppo-3v4-0", "ppo-4v3-0", "ppo-8v6-0", "ppo-solo-0", "ppo-unseen-0")


def choose_attackers(policies: Any, scenarios: Sequence[Scenario], has_hard_maps: bool) -> dict[str, Any]:
    """By name: ours, or the user's, of which one that cannot play is refused before the long work."""
    if policies is None:
        return {name: read_once(name, "evaders") for name in DEFAULT_ATTACKERS}
    attackers = {}
    for number, spec in enumerate(policies if isinstance(policies, list | tuple) else [policies], start=1):
        name = str(spec) if is_named(spec) else f"policy {number}"
        attackers[name] = read_once(spec, "evaders")
        loaded = {each: load_policy(attackers[name], scenario=each) for each in scenarios}
        fitting = [each for each, policy in loaded.items() if fits(policy, each)]
        if not (fitting or has_hard_maps):
            sizes = "{} pursuers and {} evaders".format(*teams_needed(loaded[scenarios[0]], scenarios[0]))
            raise ValueError(f"the policy {name} needs a scenario with {sizes}")
        for scenario in fitting:
            _rehearse(attackers[name], scenario)
    return attackers


def attackers_on(scenario: Scenario, attackers: Mapping[str, Any]) -> dict[str, Any]:
    """Those that can play here."""
    policies = {}
    for name, spec in attackers.items():
        with suppress(PolicyError):  # Code may be written for one size of team without saying so.
            if fits(policy := load_policy(spec, scenario=scenario), scenario):
                if not claimed(policy, "digest"):
                    _rehearse(policy, scenario)
                policies[name] = claimed(policy, "built_in_name") or policy
    return policies


def _rehearse(policy: Any, scenario: Scenario) -> None:
    games = Runner.between(scenario, 1, evaders=policy, starts="uniform")
    games.reset(0)
    games.step()
