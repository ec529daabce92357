"""The referee's checks of who holds whom, under MOCG or the shield, and of what an onsite hold promises."""

import numpy as np
import shapely

from ra_gym.audit.referee.shapes import PlainScenario, distance, hulls
from ra_gym.audit.referee.transcript import Breaches, Transcript, unless

AROUND = np.exp(2j * np.pi * np.arange(16) / 16).view(np.float64).reshape(-1, 2)


def _count(plain: PlainScenario, games: Transcript) -> Breaches:
    held = games.modes != ""
    defeated = (games.status == "captured").sum(axis=-1) + (held & games.active).sum(axis=-1)
    step, game = np.nonzero(games.defeated_bound != defeated)
    yield "defeated_bound is not captured plus held", step, game
    duties = np.sort(games.holders.reshape(*held.shape[:2], -1), axis=-1)
    step, game, _ = np.nonzero((duties[..., 1:] == duties[..., :-1]) & (duties[..., 1:] >= 0))
    yield "a pursuer holds two evaders", step, game
    too_slow = plain.pursuer_steps[games.holders] <= plain.evader_steps[:, None]
    step, game, _, _ = np.nonzero(too_slow & (games.holders >= 0))
    yield "a holder is no faster than its evader", step, game


def _onsite(plain: PlainScenario, games: Transcript) -> Breaches:
    step, game, evader, members = games.held(("onsite",))
    holder = members[:, 0]
    discs = np.reshape([games.commitments[at].disc for at in zip(step, game, holder, strict=True)], (-1, 3))
    centres, radii = discs[:, :2] - plain.origin, discs[:, 2]
    pursuers = games.twins[step, game, holder]
    rims = centres[:, None] + radii[:, None, None] * AROUND
    clearance = shapely.distance(
        shapely.points(centres), [[plain.walls], *([part] for part in plain.reachable.values())]
    ).min(axis=0)
    is_clear = (clearance >= radii - plain.rounding) & plain.fits_twin(hulls(pursuers, rims))
    yield unless(is_clear, "an onsite disc meets a wall or the goal", step, game)

    following = np.minimum(step + 1, len(games.played) - 1)
    inside = distance(games.evaders[following, game, evader], centres) <= radii + plain.rounding
    yield unless(inside, "an evader left its onsite disc", following, game)

    # Each position's row at the start of its commitment, which lasts while the holder is the same.
    # Under the shield it also ends with any move that was accepted.
    rows = np.full(games.modes.shape, -1)
    rows[step, game, evader] = np.arange(len(step))
    for now in range(1, len(rows)):
        same_holder = games.holders[now, ..., 0] == games.holders[now - 1, ..., 0]
        goes_on = (rows[now] >= 0) & (rows[now - 1] >= 0) & same_holder
        if games.is_shielded:
            goes_on &= np.take_along_axis(games.overridden[now], games.holders[now, ..., 0], axis=1)
        rows[now][goes_on] = rows[now - 1][goes_on]
    first = rows[step, game, evader]
    yield unless((discs == discs[first]).all(axis=1), "an onsite disc was frozen again", step, game)

    stride = plain.evader_steps[evader]
    to_close = (
        distance(pursuers, games.evaders[step, game, evader])[first] + stride - plain.twin_radii[holder]
    )
    deadline = np.ceil(2 * (to_close + plain.rounding) / (plain.pursuer_steps[holder] - stride))
    yield unless(step - step[first] < deadline, "an onsite capture missed its deadline", step, game)


def _overrides(plain: PlainScenario, games: Transcript) -> Breaches:
    step, game, pursuer = np.nonzero(games.overridden[1:] & games.played[1:, :, None])
    was_holder = (games.holders[step, game] == pursuer[:, None, None]).any(axis=(1, 2))
    yield unless(was_holder & games.is_shielded, "a free pursuer was overruled", step + 1, game)


def _coverage(plain: PlainScenario, games: Transcript) -> Breaches:
    """But for onsite, a hold speaks of guarded sets. They must be sound, and take in every goal."""
    step, game, _, members = games.held(("goal_visible", "anchor", "beat"))
    if not plain.reachable.keys() <= {goal for each in plain.sets for goal in each.goals}:
        yield "a goal has no guarded set", step, game
    for each in plain.sets:
        points = shapely.get_coordinates([plain.reachable.get(goal) for goal in each.goals])
        if not shapely.dwithin(each.shape, shapely.points(points), each.margin + plain.rounding).all():
            yield "a goal reaches beyond the margin of its guarded set", step, game
    if len(plain.sets) > 1:
        is_covered = [
            plain.reachable.keys()
            <= {
                goal
                for member in pair
                for goal in games.commitments[at, number, member].goals or plain.reachable
            }
            for at, number, pair in zip(step.tolist(), game.tolist(), members.tolist(), strict=True)
        ]
        yield unless(np.array(is_covered, bool), "an evader's holders leave a goal uncovered", step, game)


CHECKS = (_count, _onsite, _overrides, _coverage)
