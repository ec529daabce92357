"""Attacks one certificate on one scenario: finds its edge, and plays every opponent from there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.audit.failures import Failure
from ra_gym.audit.games import Faults, Trials, play, referee_of
from ra_gym.audit.plans import PlanMaker, Plans
from ra_gym.audit.record import AuditCounts
from ra_gym.audit.referee import Referee
from ra_gym.audit.saboteurs import PROBING_SHARE, draw_saboteurs
from ra_gym.audit.starts import CERTIFICATES, Floats, Ground, edge_starts
from ra_gym.audit.world import play_through_controller
from ra_gym.controller.controller import imagined_scenario
from ra_gym.geometry.offsets import is_convex
from ra_gym.policies.scripts import PLANNED
from ra_gym.scenarios.budget import Allowances
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.snapshot import Snapshot

# Games from each start. The other scripts are deterministic, and play once.
RANDOM_WALKS = 2
FEINTS = 8
CORNER_HUGGERS = 4
LURKERS = 6  # under tight certificates
SWITCHERS = 12  # with several goals
SEARCH_ROUNDS = 3
MUTATIONS = 4
SABOTEURS_A_START = 3  # Each plays all the games above.
POLICY_STARTS = 64  # of each batch: a network's step costs many times a script's
SMALLEST_SAMPLE = 48  # for the referee, whose cost is mostly for the batch and not for the game
RATIO_BANDS = {"up to 1.1": 1.1, "1.1 to 1.5": 1.5, "1.5 to 2.5": 2.5, "above 2.5": np.inf}


@dataclass(frozen=True)
class Pursuers:
    """Who plays them: the `defenders` at the edge of a hold, and the `chasers` at the edge of an escape.

    Both are built-in teams. Defenders are shielded, and where there are none, saboteurs play.
    """

    defenders: tuple[str, ...] = ("mocg",)
    chasers: tuple[str, ...] = ("mocg", "chase", "guard", "random")
    probing_share: float = PROBING_SHARE

    @property
    def copies(self) -> int:
        return 1 if self.defenders else SABOTEURS_A_START

    @property
    def random_walks(self) -> int:
        """Against a saboteur they would all last until the step limit, and press nothing."""
        return RANDOM_WALKS if self.defenders else 0


def proved_scenario(scenario: Scenario, allowances: Allowances | None) -> Scenario:
    return imagined_scenario(scenario, allowances) if allowances else scenario


def games_a_start(certificate: str, scenario: Scenario, pursuers: Pursuers) -> int:
    if certificate == "escape":
        return len(pursuers.chasers)
    plans = FEINTS + CORNER_HUGGERS + LURKERS * (scenario.certificates == "tight") + SEARCH_ROUNDS * MUTATIONS
    plans += SWITCHERS * (len(scenario.goals) > 1)
    return pursuers.copies * (2 + pursuers.random_walks + plans)


@dataclass
class Attack:
    """Plays games at the edge of `certificate`, and counts them in `tally`."""

    scenario: Scenario
    ground: Ground
    certificate: str
    pursuers: Pursuers
    referee_share: float
    rng: np.random.Generator
    tally: AuditCounts
    allowances: Allowances | None = None  # With these, the games go through a controller.

    def run(self, count: int, policies: dict[str, Any]) -> bool:
        """Play from up to `count` starts. Gives False if no edge was found."""
        proved = proved_scenario(self.scenario, self.allowances)
        starts = edge_starts(proved, self.ground, CERTIFICATES[self.certificate], count, self.rng)
        self.tally.counts[self.certificate, "starts"] += len(starts)
        if len(starts) == 0:
            return False
        if self.certificate == "escape":
            for team in self.pursuers.chasers:
                games = Trials(self.scenario, starts, self._seeds(starts), "best-margin", team, escaping=True)
                self._play_games(team, games)
            return True
        if self.allowances:  # The evaders' paths are laid out beforehand, so they cannot react.
            self._play("shortest-path", starts.repeat(4, axis=0), "shortest-path")
            self._search(starts)
            return True
        starts = np.tile(starts, (self.pursuers.copies, 1, 1))
        self._play("best-margin", starts, "best-margin")
        self._play("shortest-path", starts, "shortest-path")
        if self.pursuers.random_walks:
            self._play("random", starts.repeat(self.pursuers.random_walks, axis=0), "random")
        if self.scenario.num_evaders > 1:
            self._play("decoy", starts, "decoy")
        self._search(starts)
        for name, policy in policies.items():
            self._play("trained", starts[:POLICY_STARTS], policy)
            self.tally.policies.add(name)
        return True

    def _search(self, starts: Floats) -> None:
        """Try plans of each kind on copies of each game, then mutate its best plan, round by round."""
        maker = PlanMaker(self.scenario, self.ground, self.rng)
        rows = np.arange(len(starts))
        best: Plans = maker.feints(starts)
        best_merit = np.full(len(starts), -np.inf)

        def mutations(copies: Floats) -> Plans:
            return maker.mutations(copies, best[rows.repeat(MUTATIONS)])

        rounds = [
            ("feint", FEINTS, maker.feints),
            ("corner-hugger", CORNER_HUGGERS, maker.corner_huggers),
        ]
        if self.scenario.certificates == "tight":
            rounds.append(("lurker", LURKERS, maker.lurkers))
        if len(self.scenario.goals) > 1:
            rounds.append(("switcher", SWITCHERS, maker.switchers))
        for attack, tries, draw in rounds + SEARCH_ROUNDS * [("search", MUTATIONS, mutations)]:
            copies = starts.repeat(tries, axis=0)
            plans = draw(copies)
            merit = self._play(attack, copies, PLANNED, plans=plans).reshape(-1, tries)
            improved = merit.max(axis=1) > best_merit
            best = best.replaced(improved[:, None, None], plans[rows * tries + merit.argmax(axis=1)])
            best_merit = np.maximum(best_merit, merit.max(axis=1))

    def _seeds(self, starts: Floats) -> NDArray[np.int64]:
        return self.rng.integers(2**62, size=len(starts))

    def _play(self, attack: str, starts: Floats, evaders: Any, plans: Plans | None = None) -> Floats:
        """Against one of the defenders, or against a saboteur in each game."""
        seeds, teams = self._seeds(starts), self.pursuers.defenders
        pursuers = (
            teams[seeds[0] % len(teams)]
            if teams
            else draw_saboteurs(self.rng, len(starts), self.pursuers.probing_share)
        )
        games = Trials(
            self.scenario, starts, seeds, evaders, pursuers, plans, shield=True, allowances=self.allowances
        )
        names, counts = np.unique(games.teams, return_counts=True)
        self.tally.pursuers.update(dict(zip(names.tolist(), counts.tolist(), strict=True)))
        return self._play_games(attack, games)

    def _play_games(self, attack: str, games: Trials) -> Floats:
        """Play, check and count a batch. Gives each game's merit to the evaders."""
        outcome = play_through_controller(games) if games.allowances else play(games)
        end = outcome.end
        faults = self._referee_sample(outcome.games, end) | outcome.faults
        for game, fault in sorted(faults.items()):
            if self.tally.has_room_for(fault[1]):
                self.tally.keep(Failure.of(outcome.games, game, fault, self.certificate, attack))

        steps_short = shapely.distance(self.scenario.goal, shapely.points(end.evaders)) / self._strides
        self._count(
            games=len(games),
            steps=end.steps.sum(),
            failed=len(faults),
            timed_out=end.active.any(axis=1).sum(),
            close_calls=((steps_short < 1) & (end.status == "captured")).any(axis=1).sum(),
            overrides=end.total_overrides.sum(),
        )
        self.tally.attacks[self.certificate, attack] += len(games)
        self.tally.conditions.update(dict.fromkeys(_conditions(games), len(games)))
        if self.scenario.num_evaders == 1:
            ratio = self.scenario.pursuer_speeds.min() / self.scenario.evader_speeds[0]
            band = next(band for band, top in RATIO_BANDS.items() if ratio <= top)
            self.tally.speed_ratios[self.certificate, band] += len(games)
        # Against an onsite holder the goal is out of the question, and what can break is the deadline.
        if self.certificate == "onsite" and not games.is_shielded:
            return end.steps.astype(np.float64)
        return end.arrived - (steps_short * self._strides).mean(axis=1) / self.ground.diameter

    def _referee_sample(self, games: Trials, end: Snapshot) -> Faults:
        """Play some of the games again, in front of the referee."""
        if games.allowances:  # Its world has checked every step.
            self._count(refereed_games=len(games), refereed_steps=end.steps.sum())
            return {}
        wanted = self.referee_share * len(games)
        size = min(len(games), max(SMALLEST_SAMPLE, round(wanted)))
        if self.rng.random() >= wanted / size:
            return {}
        sample = self.rng.choice(len(games), size, replace=False)
        self._count(refereed_games=size, refereed_steps=end.steps[sample].sum())
        faults = self._referee.judge(games[sample].snapshots(), games.is_shielded)
        return {int(sample[game]): fault for game, fault in faults.items()}

    def _count(self, **amounts: Any) -> None:
        self.tally.counts.update({(self.certificate, name): int(amount) for name, amount in amounts.items()})

    @cached_property
    def _referee(self) -> Referee:
        return referee_of(self.scenario)

    @cached_property
    def _strides(self) -> Floats:
        return self.scenario.evader_speeds * self.scenario.dt


def _conditions(games: Trials) -> list[str]:
    scenario, has_goals = games.scenario, len(games.scenario.goals) > 1
    conditions = {
        "the shield": games.is_shielded,
        "tight certificates": scenario.certificates == "tight",
        "vehicles": scenario.has_vehicles,
        "bodies": scenario.has_bodies,
        "several goals": has_goals,
        "several goals and bodies": has_goals and scenario.has_bodies,
        "a goal that is not convex": not all(
            is_convex(goal, scenario.arena.epsilon) for goal in scenario.goals
        ),
        "the controller": games.allowances,
        "noisy reports": games.allowances and games.allowances.is_noisy,
    }
    return [name for name, is_met in conditions.items() if is_met]
