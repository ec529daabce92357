"""The referee's checks of what each commitment promises, under MOCG or the shield."""

import numpy as np
import shapely

from ra_gym.audit.referee.shapes import Floats, PlainScenario, distance, hulls, segments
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


def _goal_visible(plain: PlainScenario, games: Transcript) -> Breaches:
    step, game, evader = games.held("goal_visible")
    members = games.holders[step, game, evader]
    members = np.where(members >= 0, members, members[:, :1])
    pursuers = games.pursuers[step[:, None], game[:, None], members]
    is_pair = members[:, 0] != members[:, 1]
    in_sight = plain.sees_goal(pursuers[:, 0])
    in_sight[is_pair] &= plain.sees_goal(pursuers[is_pair, 1])
    yield unless(in_sight, "a goal-visible holder lost sight of the goal", step, game)

    ratios = plain.pursuer_steps[members] / plain.evader_steps[evader, None]
    place = games.evaders[step, game, evader]

    def margin(points: Floats) -> Floats:
        to_capture = distance(points[:, None], pursuers[:, :, None]) - plain.radii[members][..., None]
        return distance(points, place[:, None]) - (to_capture / ratios[..., None]).min(axis=1)

    least, _ = plain.least_on_goal(margin, len(step))
    yield unless(least >= -plain.rounding, "a held evader can win the race to the goal", step, game)


def _onsite(plain: PlainScenario, games: Transcript) -> Breaches:
    step, game, evader = games.held("onsite")
    holder = games.holders[step, game, evader, 0]
    discs = np.reshape([games.commitments[at].disc for at in zip(step, game, evader, strict=True)], (-1, 3))
    centres, radii = discs[:, :2] - plain.origin, discs[:, 2]
    pursuers = games.pursuers[step, game, holder]
    rims = centres[:, None] + radii[:, None, None] * AROUND
    clearance = shapely.distance(shapely.points(centres), [[plain.walls], [plain.goal]]).min(axis=0)
    is_clear = (clearance >= radii - plain.rounding) & plain.maybe_free.covers(hulls(pursuers, rims))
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
    to_close = distance(pursuers, games.evaders[step, game, evader])[first] + stride - plain.radii[holder]
    deadline = np.ceil(2 * (to_close + plain.rounding) / (plain.pursuer_steps[holder] - stride))
    yield unless(step - step[first] < deadline, "an onsite capture missed its deadline", step, game)


def _anchor(plain: PlainScenario, games: Transcript) -> Breaches:
    step, game, evader = games.held("anchor")
    holder = games.holders[step, game, evader, 0]
    paths = [games.commitments[at].path - plain.origin for at in zip(step, game, evader, strict=True)]
    # Padding with the anchor adds legs of no length, which take no steps.
    longest = max(map(len, paths), default=1)
    padded = [path[np.minimum(np.arange(longest + 1), len(path) - 1)] for path in paths]
    waypoints = np.reshape(padded, (len(step), longest + 1, 2))
    waypoints[:, 0] = games.pursuers[step, game, holder]
    anchors = waypoints[:, -1]
    legs = segments(waypoints[:, :-1], waypoints[:, 1:])
    is_sound = plain.maybe_free.covers(legs).all(axis=1) & plain.sees_goal(anchors)
    yield unless(is_sound, "an anchor path is blocked or ends out of sight of the goal", step, game)

    walk = np.ceil((shapely.length(legs) - plain.rounding).clip(0) / plain.pursuer_steps[holder, None])
    head_start = walk.sum(axis=1) * plain.evader_steps[evader]
    ratio = plain.pursuer_steps[holder] / plain.evader_steps[evader]
    place = games.evaders[step, game, evader]

    def danger_radii(points: Floats) -> Floats:
        return (distance(points, anchors[:, None]) - plain.radii[holder, None]).clip(0) / ratio[:, None]

    def gap_to_zone(points: Floats) -> Floats:
        return distance(points, place[:, None]) - danger_radii(points)

    gap, target = plain.least_on_goal(gap_to_zone, len(step))
    is_in_time = gap - head_start < -plain.rounding
    wins = is_in_time & plain.surely_free.covers(segments(place, target))
    yield unless(~wins, "a held evader can beat its holder's walk to the anchor", step, game)

    # With a wall before that goal point, it is enough to enter the zone. Under tight certificates only the
    # zone's part that is joined to the goal counts.
    share = (gap.clip(0) / np.maximum(distance(target, place), plain.rounding))[:, None]
    entry = place + (target - place) * share
    enters = is_in_time & ~wins & plain.surely_free.covers(segments(place, entry))
    if plain.is_tight:
        zones = [plain.joined_to_goal(anchors[at], holder[at], evader[at]) for at in np.flatnonzero(enters)]
        enters[enters] = shapely.contains_xy(np.array(zones, dtype=object), *entry[enters].T)
    yield unless(~enters, "a held evader can enter the danger zone before its holder is ready", step, game)


def _last_steps(plain: PlainScenario, games: Transcript) -> Breaches:
    """A holder captures at the instant of an arrival only if it sees the goal all through its move."""
    step, game, evader = np.nonzero((games.modes[:-1] != "") & games.played[1:, :, None])
    places = shapely.points(games.evaders[step, game, evader])
    near = np.flatnonzero(shapely.dwithin(plain.goal, places, plain.evader_steps[evader] - plain.rounding))
    near = near[plain.surely_free.covers(shapely.shortest_line(places[near], plain.surely_goal))]
    row, place = np.nonzero(games.holders[step, game, evader][near] >= 0)
    step, game, evader = step[near[row]], game[near[row]], evader[near[row]]
    member = games.holders[step, game, evader, place]
    rings = np.broadcast_to(plain.goal_ring, (len(step), *plain.goal_ring.shape))
    outlines = np.concatenate([games.pursuers[step + 1, game, member, None], rings], axis=1)
    in_sight = plain.maybe_free.covers(hulls(games.pursuers[step, game, member], outlines))
    rule = "a holder lost sight of the goal within a step in which its evader could arrive"
    yield unless(in_sight, rule, step + 1, game)


def _overrides(plain: PlainScenario, games: Transcript) -> Breaches:
    step, game, pursuer = np.nonzero(games.overridden[1:] & games.played[1:, :, None])
    was_holder = (games.holders[step, game] == pursuer[:, None, None]).any(axis=(1, 2))
    yield unless(was_holder & games.is_shielded, "a free pursuer was overruled", step + 1, game)


CHECKS = (_count, _goal_visible, _onsite, _anchor, _last_steps, _overrides)
