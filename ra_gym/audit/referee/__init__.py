"""A plain referee, in shapely and numpy, that shares no code with the kernels.

It reads games as a spectator does, from snapshots, and checks every step against the rules and against
what each commitment promises. It never gives the kernels the benefit of a doubt larger than rounding,
and where it samples, a fault that it finds is a real one.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ra_gym.audit.referee import holds, races, rules
from ra_gym.audit.referee.shapes import PlainScenario
from ra_gym.audit.referee.transcript import Transcript

if TYPE_CHECKING:
    from ra_gym.scenarios.scenario import Scenario
    from ra_gym.sim.snapshot import Snapshot


class Referee:
    """Judges games of one scenario, in which these sets are said to be guarded."""

    def __init__(self, scenario: "Scenario", sets: Iterable[Any]):
        self._plain = PlainScenario(scenario, sets)

    def judge(self, snapshots: Iterable["Snapshot"], is_shielded: bool = False) -> dict[int, tuple[int, str]]:
        """For each game that breaks a rule, the first step that does and the rule.

        `snapshots` are those of one batch, at reset and after each step.
        """
        games = Transcript(snapshots, self._plain, is_shielded)
        found = [
            (int(step), rule, int(game))
            for check in (*rules.CHECKS, *holds.CHECKS, *races.CHECKS)
            for rule, steps, numbers in check(self._plain, games)
            for step, game in zip(steps, numbers, strict=True)
        ]
        return {game: (step, rule) for step, rule, game in sorted(found, reverse=True)}
