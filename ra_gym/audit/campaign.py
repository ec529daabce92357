"""Splits an audit into seeded tasks, runs them anywhere, and adds up what they found."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

import ra_gym
from ra_gym.audit.attackers import attackers_on, choose_attackers
from ra_gym.audit.attacks import RATIO_BANDS, Attack, Pursuers, games_a_start, proved_scenario
from ra_gym.audit.hard_maps import (
    BODY_LAYOUTS,
    SHARES,
    SHIELD_LAYOUTS,
    TIGHT_LAYOUTS,
    hard_map,
)
from ra_gym.audit.layouts import LAYOUTS
from ra_gym.audit.record import AuditCounts, AuditRecord
from ra_gym.audit.saboteurs import PROBING_SHARE
from ra_gym.audit.starts import CERTIFICATES, Ground
from ra_gym.audit.tightness import tightness, with_players
from ra_gym.audit.variations import with_bodies, with_errors, with_goals, with_room_for_discs, with_vehicles
from ra_gym.benchmark.workers import run_tasks
from ra_gym.choices import one_of
from ra_gym.errors import ProofWarning
from ra_gym.geometry.progress import progress_bar
from ra_gym.policies.loading import THE_LEAGUE, listed
from ra_gym.policies.scripts import BUILT_IN
from ra_gym.scenarios.budget import Allowances
from ra_gym.scenarios.loading import load_scenarios
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim import checks
from ra_gym.sim.tables import precomputed

GAMES = 100_000
REFEREE_SHARE = 0.05
TIGHTNESS_STARTS = 20_000
MAX_GAMES = 10**10
MAX_HARD_MAPS = 10**6
TASK_GAMES = 25_000
REDRAWS = 5  # of a scenario's random changes, while they leave it only the onsite certificate
SURPLUS = 1.1  # Some of the starts that are asked for turn out not to be at an edge.
MISSES = 2  # searches that find no edge, after which a task gives a certificate's games to the others
# Of the games, for the rarest edge first.
WEIGHTS = {"lurking": 10, "pair": 4, "onsite": 3, "team": 3, "escape": 1, "anchor": 5, "goal_visible": 5}
SEVERAL_SETS = {"pair": 4, "onsite": 1, "team": 3, "escape": 1, "beat": 10}  # with several guarded sets
VEHICLE_ESCAPES = 8  # in place of that weight: a drive is the one certificate that vehicles change


@dataclass(frozen=True)
class Settings:
    """What all the tasks of an audit have in common."""

    seed: int
    attackers: dict[str, Any]
    pursuers: Pursuers
    tight: bool
    vehicles: bool
    bodies: bool
    goals: bool
    controller: bool
    referee_share: float

    @property
    def layouts(self) -> tuple[float, ...]:
        if self.bodies or self.goals or self.controller:
            return BODY_LAYOUTS
        if self.tight:
            return TIGHT_LAYOUTS
        return () if self.pursuers == Pursuers() else SHIELD_LAYOUTS

    def weights(self, is_tight: bool, has_sets: bool) -> dict[str, int]:
        """For the certificates whose edges are sought."""
        left_out = {"lurking": not is_tight, "escape": self.controller or not self.pursuers.chasers}
        weights = (SEVERAL_SETS if has_sets else WEIGHTS) | (
            {"escape": VEHICLE_ESCAPES} if self.vehicles else {}
        )
        return {name: weight for name, weight in weights.items() if not left_out.get(name)}


@dataclass(frozen=True)
class Task:
    """Games on one scenario, or on the hard map with this number."""

    source: Scenario | int
    games: int
    number: int
    settings: Settings


def audit(
    scenario: Any = None,
    *,
    games: int = GAMES,
    hard_maps: int = 0,
    policies: Any = None,
    shield: bool = False,
    opponents: str | Sequence[str] | None = None,
    tight: bool = False,
    vehicles: bool = False,
    bodies: bool = False,
    goals: bool = False,
    controller: bool = False,
    referee_share: float = REFEREE_SHARE,
    probing_share: float = PROBING_SHARE,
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
        policies: An evader policy, or a list of them, to attack in place of the shipped ones.
        shield: Whether pursuers that try to lose play under the shield, in place of MOCG.
        opponents: Built-in pursuit teams, or "league", to play under the shield in place of either.
        tight: Whether every scenario gets tight certificates. Otherwise each keeps its own.
        vehicles: Whether evaders with no limits on their motion get random ones.
        bodies: Whether teams that have no bodies get random ones, and the pursuers inertia.
        goals: Whether a single goal gives way to several random ones, or to one that is not convex.
        controller: Whether the games go through a `Controller`, with random allowances that an adversary uses
            to the full. With it, `bodies` or `goals`, the capture radius grows by what they need.
        referee_share: The share of games in which the plain referee checks every step.
        probing_share: With `shield`, the share of games for the edge-hugging and searching saboteurs.
    """
    scenarios = () if scenario is None else load_scenarios(scenario)
    for name, value, least in (("games", games, 1), ("hard_maps", hard_maps, 0), ("seed", seed, 0)):
        checks.whole_number(name, value, least)
    if games > MAX_GAMES or hard_maps > MAX_HARD_MAPS:
        raise ValueError(f"an audit has at most {MAX_GAMES:,} games and {MAX_HARD_MAPS:,} hard maps")
    for name, share in (("referee_share", referee_share), ("probing_share", probing_share)):
        if not 0 <= share <= 1:
            raise ValueError(f"{name} must be from 0 to 1, not {share}")
    if probing_share != PROBING_SHARE and (opponents or not shield):
        raise ValueError("probing_share is for saboteurs, who play with shield and no opponents")
    if not scenarios and not hard_maps:
        raise ValueError("there is nothing to audit: give a scenario, or a number of hard maps")
    if controller and (shield or vehicles or opponents or policies):
        raise ValueError("the controller's audit has its own pursuers and evaders: leave out the others")
    if tight:
        scenarios = tuple(each.replace(certificates="tight") for each in scenarios)
    attackers = choose_attackers(policies, scenarios, hard_maps > 0)
    settings = Settings(
        seed,
        attackers,
        _pursuers(shield, opponents, probing_share),
        tight,
        vehicles,
        bodies,
        goals,
        controller,
        referee_share,
    )

    sources: list[Scenario | int] = [*scenarios, *range(hard_maps)]
    parts = math.ceil(games / len(sources) / (TASK_GAMES * settings.pursuers.copies))
    quota = math.ceil(games / len(sources) / parts)
    tasks = [
        Task(source, quota, number, settings)
        for number, source in enumerate(source for source in sources for _ in range(parts))
    ]
    tallies, failed = {}, 0
    with progress_bar(quota * len(tasks), " games", progress, unit_scale=True, delay=1) as bar:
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
    for name in [name for name in attackers if policies is not None and name not in total.policies]:
        warnings.warn(f"the policy {name} could play none of the audit's maps and teams", stacklevel=2)
    return _record(total, scenarios, hard_maps, settings, min(games, TIGHTNESS_STARTS))


def _pursuers(shield: bool, opponents: str | Sequence[str] | None, probing_share: float) -> Pursuers:
    if opponents is None:
        return Pursuers((), (), probing_share) if shield else Pursuers()
    names = listed(opponents, "pursuers") or [opponents]
    known = (one_of("opponent", name, (*BUILT_IN["pursuers"], THE_LEAGUE)) for name in names)
    teams = tuple(dict.fromkeys(known))
    return Pursuers(teams, teams)


def _record(
    tally: AuditCounts, scenarios: Sequence[Scenario], hard_maps: int, settings: Settings, starts: int
) -> AuditRecord:
    seed, sought = settings.seed, [name for name in CERTIFICATES if name in tally.sought]
    features = [*SHARES, *list(LAYOUTS)[: len(settings.layouts)]] if hard_maps else []
    return AuditRecord(
        ra_gym=ra_gym.__version__,
        seed=seed,
        scenarios=[(each.name, each.fingerprint) for each in scenarios],
        hard_maps=hard_maps,
        total=tally.counts_of(*CERTIFICATES),
        certificates={name: tally.counts_of(name) for name in sought},
        attacks={
            name: {attack: games for (owner, attack), games in tally.attacks.items() if owner == name}
            for name in sought
        },
        policies=sorted(tally.policies),
        speed_ratios={
            name: {band: tally.speed_ratios[name, band] for band in RATIO_BANDS}
            for name in sought
            if name != "team"
        },
        features={feature: tally.features[feature] for feature in features},
        pursuers=dict(sorted(tally.pursuers.items())),
        conditions=dict(sorted(tally.conditions.items())),
        tightness=[row for each in scenarios for row in tightness(each, starts, seed)],
        failures=tally.failures,
    )


def _scenario_of(task: Task) -> tuple[Scenario, list[str]]:
    """With its features, if it is a hard map."""
    if not isinstance(task.source, int):
        return _first_copy(task.source), []
    scenario, features = hard_map(task.source, task.settings.seed, task.settings.layouts)
    return scenario.replace(certificates="tight") if task.settings.tight else scenario, features


def _varied(
    given: Scenario, settings: Settings, rng: np.random.Generator
) -> tuple[Scenario, Allowances | None]:
    for _ in range(REDRAWS):
        scenario, allowances = given, None
        if settings.goals and len(scenario.goals) == 1:
            scenario = with_goals(scenario, rng)
        if settings.bodies and not scenario.has_bodies:
            scenario = with_bodies(scenario, rng)
        if settings.controller:
            scenario, allowances = with_errors(scenario, rng)
        if not precomputed(proved_scenario(scenario, allowances)).guard.weakness:
            break
    if settings.vehicles and not scenario.has_vehicles:
        scenario = with_vehicles(scenario, rng)
    return scenario, allowances


def _run_task(task: Task) -> AuditCounts:
    with warnings.catch_warnings(action="ignore", category=ProofWarning):  # Those games are audited too.
        return _play_task(task)


def _play_task(task: Task) -> AuditCounts:
    settings = task.settings
    rng = np.random.default_rng([settings.seed, task.number, 1])
    scenario, features = _scenario_of(task)
    scenario, allowances = _varied(scenario, settings, rng)
    tally = AuditCounts()
    has_sets = len(precomputed(proved_scenario(scenario, allowances)).guard.shapes) > 1
    weights = settings.weights(scenario.certificates == "tight", has_sets)
    tally.sought.update(weights)
    tries = dict.fromkeys(weights, MISSES)
    while tries and tally.games < task.games:
        # What one certificate falls short by goes to those after it, and the last makes up the rest.
        waiting = list(tries)
        while waiting and tally.games < task.games:
            share = weights[waiting[0]] / sum(weights[name] for name in waiting)
            name = waiting.pop(0)
            games = SURPLUS * share * (task.games - tally.games)
            count = math.ceil(games / games_a_start(name, scenario, settings.pursuers))
            cut = _teams_for(name, scenario, rng)
            if cut is not None:
                if name == "onsite" and isinstance(task.source, int) and not allowances:
                    cut = with_room_for_discs(cut)
                ground = Ground(proved_scenario(cut, allowances))
                attack = Attack(
                    cut, ground, name, settings.pursuers, settings.referee_share, rng, tally, allowances
                )
                if attack.run(count, {} if allowances else attackers_on(cut, settings.attackers)):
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
