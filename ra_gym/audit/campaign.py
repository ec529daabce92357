"""Splits an audit into seeded tasks, runs them anywhere, and adds up what they found."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from tqdm import tqdm

import ra_gym
from ra_gym.audit.attacks import RATIO_BANDS, Attack, games_a_start
from ra_gym.audit.hard_maps import SHARES, hard_map, with_room_for_discs
from ra_gym.audit.record import AuditCounts, AuditRecord
from ra_gym.audit.starts import CERTIFICATES, Ground
from ra_gym.audit.tightness import tightness, with_players
from ra_gym.benchmark.workers import run_tasks
from ra_gym.envs.runner import Runner
from ra_gym.policies.loading import load_policy, load_scenarios, shipped_weights
from ra_gym.policies.scripts import Script
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks

GAMES = 100_000
REFEREE_SHARE = 0.05
TIGHTNESS_STARTS = 20_000
MAX_GAMES = 10**10
MAX_HARD_MAPS = 10**6
TASK_GAMES = 25_000
SURPLUS = 1.1  # Some of the starts that are asked for turn out not to be at an edge.
MISSES = 2  # searches that find no edge, after which a task gives a certificate's games to the others
WEIGHTS = {"pair": 4, "onsite": 3, "team": 3, "escape": 1, "anchor": 5, "goal_visible": 5}  # rarest first


@dataclass(frozen=True)
class Task:
    """Games on one scenario, or on the hard map with this number."""

    source: Scenario | int
    games: int
    seed: int
    number: int
    policies: tuple[Any, ...]
    referee_share: float


def audit(
    scenario: Any = None,
    *,
    games: int = GAMES,
    hard_maps: int = 0,
    policies: Any = None,
    referee_share: float = REFEREE_SHARE,
    seed: int = 0,
    workers: int | None = None,
    ray_address: str | None = None,
    progress: bool = False,
) -> AuditRecord:
    """Try to break the floor and the ceiling. The record is the same wherever the work is done.

    Args:
        scenario: A scenario in any form, or a list of them.
        games: The least number to play, shared equally among the scenarios and the hard maps.
        hard_maps: How many generated scenarios to add, with thin walls, odd shapes and mixed teams.
        policies: An evader policy, or a list of them, to play in place of the shipped ones.
        referee_share: The share of games in which the plain referee checks every step.
    """
    scenarios = () if scenario is None else load_scenarios(scenario)
    for name, value, least in (("games", games, 1), ("hard_maps", hard_maps, 0), ("seed", seed, 0)):
        checks.whole_number(name, value, least)
    if games > MAX_GAMES or hard_maps > MAX_HARD_MAPS:
        raise ValueError(f"an audit has at most {MAX_GAMES:,} games and {MAX_HARD_MAPS:,} hard maps")
    if not 0 <= referee_share <= 1:
        raise ValueError(f"referee_share must be from 0 to 1, not {referee_share}")
    if not scenarios and not hard_maps:
        raise ValueError("there is nothing to audit: give a scenario, or a number of hard maps")
    specs = _usable_policies(policies, scenarios, hard_maps > 0)

    sources: list[Scenario | int] = [*scenarios, *range(hard_maps)]
    parts = math.ceil(games / len(sources) / TASK_GAMES)
    quota = math.ceil(games / len(sources) / parts)
    tasks = [
        Task(source, quota, seed, number, specs, referee_share)
        for number, source in enumerate(source for source in sources for _ in range(parts))
    ]
    tallies, failed = {}, 0
    with tqdm(total=quota * len(tasks), unit=" games", unit_scale=True, disable=not progress, delay=1) as bar:
        for number, tally in run_tasks(_run_task, tasks, workers=workers, ray_address=ray_address):
            tallies[number] = tally
            failed += tally.counts_of(*CERTIFICATES).failed
            bar.set_postfix(failed=failed, refresh=False)
            bar.update(quota)
    total = AuditCounts()
    for number in sorted(tallies):
        total.add(tallies[number])
    if total.games == 0:
        raise ValueError("no start at the edge of a certificate was found, so there is nothing to audit")
    return _record(total, scenarios, hard_maps, seed, min(games, TIGHTNESS_STARTS))


def _record(
    tally: AuditCounts, scenarios: Sequence[Scenario], hard_maps: int, seed: int, starts: int
) -> AuditRecord:
    return AuditRecord(
        ra_gym=ra_gym.__version__,
        seed=seed,
        scenarios=[(each.name, each.fingerprint) for each in scenarios],
        hard_maps=hard_maps,
        total=tally.counts_of(*CERTIFICATES),
        certificates={name: tally.counts_of(name) for name in CERTIFICATES},
        attacks={
            name: {attack: games for (owner, attack), games in tally.attacks.items() if owner == name}
            for name in CERTIFICATES
        },
        policies=sorted(tally.policies),
        speed_ratios={
            name: {band: tally.speed_ratios[name, band] for band in RATIO_BANDS}
            for name in CERTIFICATES
            if name != "team"
        },
        features={feature: tally.features[feature] for feature in SHARES if hard_maps},
        tightness=[row for each in scenarios for row in tightness(each, starts, seed)],
        failures=tally.failures,
    )


def _run_task(task: Task) -> AuditCounts:
    if isinstance(task.source, int):
        scenario, features = hard_map(task.source, task.seed)
    else:
        scenario, features = _first_copy(task.source), []
    rng = np.random.default_rng([task.seed, task.number, 1])
    ground = Ground(scenario)
    tally = AuditCounts()
    tries = dict.fromkeys(WEIGHTS, MISSES)
    while tries and tally.games < task.games:
        # What one certificate falls short by goes to those after it, and the last makes up the rest.
        waiting = list(tries)
        while waiting and tally.games < task.games:
            share = WEIGHTS[waiting[0]] / sum(WEIGHTS[name] for name in waiting)
            name = waiting.pop(0)
            count = math.ceil(SURPLUS * share * (task.games - tally.games) / games_a_start(name))
            cut = _teams_for(name, scenario, rng)
            if cut is not None:
                if name == "onsite" and isinstance(task.source, int):
                    cut = with_room_for_discs(cut)
                is_as_given = not isinstance(task.source, int) and _sizes(cut) == _sizes(scenario)
                trained = _players_for(cut, task.policies, is_as_given)
                if Attack(cut, ground, name, task.referee_share, rng, tally).run(count, trained):
                    continue
            tries[name] -= 1
            if tries[name] == 0:
                del tries[name]
    tally.features.update(dict.fromkeys(features, tally.games))
    return tally


@lru_cache(maxsize=4)
def _first_copy(scenario: Scenario) -> Scenario:
    """Each task brings a worker its own copy, and only the first has its tables built."""
    return scenario


def _teams_for(certificate: str, scenario: Scenario, rng: np.random.Generator) -> Scenario | None:
    """The scenario cut down to players who can have this certificate, or None if there are none."""
    is_duel = scenario.num_pursuers == scenario.num_evaders == 1
    if certificate == "team":
        return None if is_duel else scenario
    evader = int(rng.integers(scenario.num_evaders))
    if certificate == "escape":
        alone = with_players(scenario, [int(rng.integers(scenario.num_pursuers))], [evader])
        return alone if rng.random() < 0.5 else scenario
    faster = rng.permutation(np.flatnonzero(scenario.pursuer_speeds > scenario.evader_speeds[evader]))
    size = 2 if certificate == "pair" else 1
    return with_players(scenario, faster[:size].tolist(), [evader]) if len(faster) >= size else None


def _usable_policies(policies: Any, scenarios: Sequence[Scenario], has_hard_maps: bool) -> tuple[Any, ...]:
    """The shipped policies, or the user's, of which one that cannot play is refused before the long work."""
    if policies is None:
        return tuple(name for name in shipped_weights() if name.endswith("-0") and "pursuers" not in name)
    specs = tuple(policies) if isinstance(policies, list | tuple) else (policies,)
    for spec in specs:
        sizes = _trained_sizes(load_policy(spec))
        fitting = [each for each in scenarios if sizes in (None, _sizes(each))]
        if not fitting and not (sizes and has_hard_maps):
            needs = f"with {sizes[0]} pursuers and {sizes[1]} evaders" if sizes else "to play on"
            raise ValueError(f"the policy {spec} needs a scenario {needs}")
        for scenario in fitting:
            Runner.between(scenario, 1, evaders=spec)
    return specs


def _players_for(scenario: Scenario, specs: Sequence[Any], is_as_given: bool) -> dict[str, Any]:
    """The policies that play here. A network plays any map with its team sizes, others only the user's."""
    policies = {}
    for number, spec in enumerate(specs, start=1):
        sizes = _trained_sizes(load_policy(spec))
        if sizes == _sizes(scenario) or (sizes is None and is_as_given):
            name = str(spec) if isinstance(spec, str | os.PathLike) else f"policy {number}"
            policy = load_policy(spec, scenario=scenario)
            policies[name] = policy.name if isinstance(policy, Script) else policy
    return policies


def _sizes(scenario: Scenario) -> tuple[int, int]:
    return scenario.num_pursuers, scenario.num_evaders


def _trained_sizes(policy: Any) -> tuple[int, int] | None:
    return _sizes(policy) if getattr(policy, "num_evaders", None) else None
