"""Finds whom a policy's players hear, by changing what they must not and watching their actions.

Two copies of the policy are shown the same trial games. In each game, from some moment on, a few players are
cut off from the rest. The second copy gets other observations for the rest, and those few must act as before.
Nobody is ever linked across the cut, so players may pass on what they hear.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.choices import one_of
from ra_gym.policies.hidden import HiddenError, HiddenGames
from ra_gym.policies.policy import EXECUTIONS, PolicyError, claimed, declared
from ra_gym.policies.python_side import ask, copy_of, declared_config, seeded
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.sides import SideConfig
from ra_gym.sim.simulation import Simulation
from ra_gym.sim.snapshot import Snapshot

GAMES, MOMENTS = 12, 32
TOLERANCE = 1e-5  # A masked softmax may round otherwise when what it masks has changed.
TRIAL_TEAMS = {"pursuers": "mocg", "evaders": "decoy"}  # Their games are long.


@dataclass(frozen=True)
class _Moment:
    """What a policy is shown at once. `watched` marks the players whose actions must not change."""

    games: Snapshot
    observations: NDArray[np.float32]
    is_in: NDArray[np.bool_]
    links: NDArray[np.bool_]
    watched: NDArray[np.bool_]


def find_execution(policy: Any, side: str, scenarios: Sequence[Scenario]) -> str:
    """The first of "independent", "linked" and "central" that is true of a policy, whatever it declares."""
    holds = (claim for claim in EXECUTIONS[:2] if not _why_not(claim, policy, side, scenarios))
    return next(holds, "central")


def check_execution(policy: Any, side: str, scenarios: Sequence[Scenario], label: str) -> None:
    """Raise a `PolicyError` if what the policy declares is false."""
    claim = declared(policy, "execution")
    if claim is None or one_of(f"{label}'s execution", claim, EXECUTIONS) == "central":
        return
    if cause := _why_not(claim, policy, side, scenarios):
        raise PolicyError(
            f'{label} declares execution = "{claim}", but {cause}. Mend that, or declare execution = '
            f'"{find_execution(policy, side, scenarios)}"'
        )


def _why_not(claim: str, policy: Any, side: str, scenarios: Sequence[Scenario]) -> str | None:
    if name := claimed(policy, "built_in_name"):
        return None if name == "random" else "a built-in team reads the state"
    plain, changed = _trials(claim, list(_moments(policy, side, scenarios)))
    try:
        before = _actions(policy, side, plain)
        if _agree(before, _actions(policy, side, changed)):
            return None
        if not _agree(before, _actions(policy, side, plain)):
            return "two copies of it act differently on the same observations, so that cannot be tested"
    except Exception as error:
        if hidden := _cause_of(error, HiddenError):
            return f"it reads {hidden.args[0]}, which is not among a player's observations"
        raise PolicyError(f"in the test of its execution, the {side}' policy failed: {error!r}") from error
    whom = "a team-mate" if claim == "independent" else f'a team-mate that games.links("{side}") cuts off'
    return f"a player's action changed with the observations of {whom}"


def _moments(policy: Any, side: str, scenarios: Sequence[Scenario]) -> Iterator[tuple[Snapshot, Any, Any]]:
    """Games between scripts, as the policy would see them: the snapshot, the observations and who is in."""
    config = replace(declared_config(policy), team=TRIAL_TEAMS[side], is_shielded=False)
    sides: dict[str, Any] = {each: SideConfig(team) for each, team in TRIAL_TEAMS.items()} | {side: config}
    simulation = Simulation(scenarios, GAMES, starts="uniform", pool=False, **sides)
    simulation.reset(0, scenario_index=np.zeros(GAMES, np.int64))
    memory = simulation.memories[side]
    for _ in range(MOMENTS):
        games = simulation.snapshot()
        memory.show(memory.own_blocks(games))
        is_in = games.active if side == "evaders" else np.ones(games.pursuers.shape[:2], bool)
        yield games, memory.observations.copy(), is_in & ~simulation.over[:, None]
        if simulation.over.all():
            return
        simulation.step(config.action_repeat * math.ceil(4 / config.action_repeat))


def _trials(claim: str, moments: list[tuple[Snapshot, Any, Any]]) -> tuple[list[_Moment], list[_Moment]]:
    """What each copy is shown. The links are made up, so that the test is as sharp with no radio range."""
    random, players = np.random.default_rng(0), moments[0][1].shape[1]
    sizes = 1 if claim == "independent" else random.integers(1, max(players, 2), (GAMES, 1))
    few = (np.arange(players) + np.arange(GAMES)[:, None]) % players < sizes
    few = few if claim == "independent" else random.permuted(few, axis=1)
    cut_at = random.integers(MOMENTS // 4, size=GAMES)
    others = np.concatenate([observations.reshape(GAMES * players, -1) for _, observations, _ in moments])

    def links_among(is_in: NDArray[np.bool_]) -> NDArray[np.bool_]:
        drawn = np.triu(random.random((GAMES, players, players)) < 0.7, 1)
        return (drawn | drawn.mT) & is_in[:, :, None] & is_in[:, None]

    plain, changed = [], []
    for index, (games, observations, is_in) in enumerate(moments):
        rest = ~few & (cut_at <= index)[:, None]
        links = links_among(is_in) & ((rest[:, :, None] == rest[:, None]) | (claim == "independent"))
        plain.append(_Moment(games, observations, is_in, links, few & is_in))
        swapped = np.where(rest[..., None], random.choice(others, rest.shape), observations)
        relinked = np.where(rest[:, :, None] & rest[:, None], links_among(is_in), links)
        changed.append(replace(plain[-1], observations=swapped, links=relinked))
    return plain, changed


def _actions(policy: Any, side: str, moments: list[_Moment]) -> NDArray[np.float64]:
    """Those of the watched players, from a fresh copy."""
    policy, size, actions = copy_of(policy), GAMES if declared(policy, "batched") else 1, []
    with seeded(0):
        for part in (slice(first, first + size) for first in range(0, GAMES, size)):
            for moment in moments:
                games = HiddenGames(moment.games[part], side, moment.links[part].copy())
                shown = moment.observations[part].copy(), games, games.steps == 0
                chosen = np.array(ask(policy, moment.is_in[part], *shown), float)
                actions.append(chosen[moment.watched[part]])
    return np.concatenate(actions)


def _agree(ours: NDArray[np.float64], theirs: NDArray[np.float64]) -> bool:
    return np.allclose(ours, theirs, rtol=TOLERANCE, atol=TOLERANCE, equal_nan=True)


def _cause_of(error: BaseException | None, kind: type) -> BaseException | None:
    return error if error is None or isinstance(error, kind) else _cause_of(error.__cause__, kind)
