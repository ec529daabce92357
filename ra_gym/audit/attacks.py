"""Attacks one certificate on one scenario: finds its edge, and plays every opponent from there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ra_gym.audit.failures import Failure
from ra_gym.audit.games import Faults, Trials, play
from ra_gym.audit.plans import Planner, Plans
from ra_gym.audit.record import AuditCounts
from ra_gym.audit.referee import Referee
from ra_gym.audit.starts import CERTIFICATES, Floats, Ground, edge_starts
from ra_gym.policies.scripts import BUILT_IN, PLANNED
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.snapshot import Snapshot

# Games from each start. The other scripts are deterministic, and play once.
RANDOM_WALKS = 2
FEINTS = 8
CORNER_HUGGERS = 4
SEARCH_ROUNDS = 3
MUTATIONS = 4
POLICY_STARTS = 64  # of each batch: a network's step costs many times a script's
SMALLEST_SAMPLE = 48  # for the referee, whose cost is mostly for the batch and not for the game
RATIO_BANDS = {"up to 1.1": 1.1, "1.1 to 1.5": 1.5, "1.5 to 2.5": 2.5, "above 2.5": np.inf}


def games_a_start(certificate: str) -> int:
    if certificate == "escape":
        return len(BUILT_IN["pursuers"])
    return 2 + RANDOM_WALKS + FEINTS + CORNER_HUGGERS + SEARCH_ROUNDS * MUTATIONS


@dataclass
class Attack:
    """Plays games at the edge of `certificate`, and counts them in `tally`."""

    scenario: Scenario
    ground: Ground
    certificate: str
    referee_share: float
    rng: np.random.Generator
    tally: AuditCounts

    def run(self, count: int, policies: dict[str, Any]) -> bool:
        """Play from up to `count` starts. Gives False if no edge was found."""
        starts = edge_starts(self.scenario, self.ground, CERTIFICATES[self.certificate], count, self.rng)
        self.tally.counts[self.certificate, "starts"] += len(starts)
        if len(starts) == 0:
            return False
        if self.certificate == "escape":
            for team in BUILT_IN["pursuers"]:
                self._play(team, starts, "best-margin", pursuers=team, escaping=True)
            return True
        self._play("best-margin", starts, "best-margin")
        self._play("shortest-path", starts, "shortest-path")
        self._play("random", starts.repeat(RANDOM_WALKS, axis=0), "random")
        if self.scenario.num_evaders > 1:
            self._play("decoy", starts, "decoy")
        self._search(starts)
        for name, policy in policies.items():
            self._play("trained", starts[:POLICY_STARTS], policy)
            self.tally.policies.add(name)
        return True

    def _search(self, starts: Floats) -> None:
        """Try feints and corner-huggers on copies of each game, then mutate its best plan, round by round."""
        planner = Planner(self.scenario, self.ground, self.rng)
        rows = np.arange(len(starts))
        best: Plans = planner.feints(starts)
        best_merit = np.full(len(starts), -np.inf)

        def mutations(copies: Floats) -> Plans:
            return planner.mutations(copies, best[rows.repeat(MUTATIONS)])

        rounds = [
            ("feint", FEINTS, planner.feints),
            ("corner-hugger", CORNER_HUGGERS, planner.corner_huggers),
        ]
        for attack, tries, draw in rounds + SEARCH_ROUNDS * [("search", MUTATIONS, mutations)]:
            copies = starts.repeat(tries, axis=0)
            plans = draw(copies)
            merit = self._play(attack, copies, PLANNED, plans=plans).reshape(-1, tries)
            improved = merit.max(axis=1) > best_merit
            best = best.replaced(improved[:, None, None], plans[rows * tries + merit.argmax(axis=1)])
            best_merit = np.maximum(best_merit, merit.max(axis=1))

    def _play(self, attack: str, starts: Floats, evaders: Any, **rest: Any) -> Floats:
        """Play, check and count a batch. Gives each game's merit to the evaders."""
        seeds = self.rng.integers(2**62, size=len(starts))
        outcome = play(Trials(self.scenario, starts, seeds, evaders, **rest))
        end = outcome.end
        faults = self._referee_sample(outcome.games, end) | outcome.faults
        for game, fault in sorted(faults.items()):
            if self.tally.has_room_for(fault[1]):
                self.tally.keep(Failure.of(outcome.games, game, fault, self.certificate, attack))

        steps_short = shapely.distance(self.scenario.goal, shapely.points(end.evaders)) / self._strides
        self._count(
            games=len(starts),
            steps=end.steps.sum(),
            failed=len(faults),
            timed_out=end.active.any(axis=1).sum(),
            close_calls=((steps_short < 1) & (end.status == "captured")).any(axis=1).sum(),
        )
        self.tally.attacks[self.certificate, attack] += len(starts)
        if self.scenario.num_evaders == 1:
            ratio = self.scenario.pursuer_speeds.min() / self.scenario.evader_speeds[0]
            band = next(band for band, top in RATIO_BANDS.items() if ratio <= top)
            self.tally.speed_ratios[self.certificate, band] += len(starts)
        # Against an onsite holder the goal is out of the question, and what can break is the deadline.
        if self.certificate == "onsite":
            return end.steps.astype(np.float64)
        return end.arrived - (steps_short * self._strides).mean(axis=1) / self.ground.diameter

    def _referee_sample(self, games: Trials, end: Snapshot) -> Faults:
        """Play some of the games again, in front of the referee."""
        wanted = self.referee_share * len(games)
        size = min(len(games), max(SMALLEST_SAMPLE, round(wanted)))
        if self.rng.random() >= wanted / size:
            return {}
        sample = self.rng.choice(len(games), size, replace=False)
        self._count(refereed_games=size, refereed_steps=end.steps[sample].sum())
        faults = self._referee.judge(games[sample].snapshots())
        return {int(sample[game]): fault for game, fault in faults.items()}

    def _count(self, **amounts: Any) -> None:
        self.tally.counts.update({(self.certificate, name): int(amount) for name, amount in amounts.items()})

    @cached_property
    def _referee(self) -> Referee:
        return Referee(self.scenario)

    @cached_property
    def _strides(self) -> Floats:
        return self.scenario.evader_speeds * self.scenario.dt
