"""Onsite winning (Theorem 1, Lemmas 1 and 2): a pursuer captures an evader inside a disc, by a deadline.

The disc A_δ is their Apollonius disc, widened by one step of the evader, and frozen at commitment. The
certificate is that A_δ misses every goal, and that its convex hull with the pursuer is free.
"""

import math

from ra_gym.compiled.language import kernel
from ra_gym.game.state import ONSITE, Disc, Evader, Game, Pursuer
from ra_gym.geometry.sight import disc_hull_is_free, disc_tangents
from ra_gym.geometry.space import nearest_in_goal
from ra_gym.geometry.vectors import Segment, Vec, cross, dot, larger, norm, side_of, squared, unit


@kernel
def apollonius_disc(pursuer: Vec, evader: Vec, ratio: float) -> Disc:
    """The points that the evader reaches no later than the pursuer."""
    scale = 1.0 / (ratio * ratio - 1.0)
    return Disc(evader + (evader - pursuer) * scale, norm(evader - pursuer) * ratio * scale)


@kernel
def _widened_disc(pursuer: Pursuer, evader: Evader) -> Disc:
    disc = apollonius_disc(pursuer.position, evader.position, pursuer.stride / evader.stride)
    return Disc(disc.centre, disc.radius + evader.stride)


@kernel
def wins_onsite(game: Game, pursuer: Pursuer, evader: Evader) -> bool:
    """The certificate, for a faster pursuer."""
    terrain, disc = game.pursuer_space.terrain, _widened_disc(pursuer, evader)
    centre, radius = disc.centre, disc.radius
    room = min(
        centre.x - terrain.low.x,
        centre.y - terrain.low.y,
        terrain.high.x - centre.x,
        terrain.high.y - centre.y,
    )
    return (
        room + terrain.epsilon >= radius
        and squared(nearest_in_goal(game.evader_space, centre) - centre) > (radius + terrain.epsilon) ** 2
        and disc_hull_is_free(terrain, pursuer.position, centre, radius)
    )


@kernel
def commit_onsite(pursuer: Pursuer, evader: Evader) -> None:
    pursuer.mode, pursuer.disc, pursuer.apex = ONSITE, _widened_disc(pursuer, evader), pursuer.position
    pursuer.allowed_gap, pursuer.last_seen = norm(evader.position - pursuer.position), evader.position


@kernel
def _is_in_frozen_hull(pursuer: Pursuer, point: Vec) -> bool:
    apex, disc = pursuer.apex, pursuer.disc
    if squared(point - disc.centre) <= disc.radius**2:
        return True
    if squared(apex - disc.centre) <= disc.radius**2:
        return False
    right, left = disc_tangents(apex, disc.centre, disc.radius)
    is_between = cross(right - apex, point - apex) >= 0.0 and cross(point - apex, left - apex) >= 0.0
    return is_between and side_of(Segment(right, left), point) >= 0.0


@kernel
def _takes_papers_move(pursuer: Pursuer, evader: Evader) -> bool:
    ratio, frozen = pursuer.stride / evader.stride, pursuer.disc
    disc = apollonius_disc(pursuer.position, evader.position, ratio)
    z = (
        unit(evader.position - pursuer.position) * (ratio * (frozen.radius - disc.radius))
        + disc.centre
        - frozen.centre
    )
    pursuer.aim = pursuer.position + unit(z) * pursuer.stride
    disc = apollonius_disc(pursuer.aim, evader.position, ratio)
    return (
        squared(z) > 0.0
        and norm(disc.centre - frozen.centre) + disc.radius <= frozen.radius
        and norm(evader.position - pursuer.aim) <= pursuer.allowed_gap
        and _is_in_frozen_hull(pursuer, pursuer.aim)
    )


@kernel
def _parallel_pursuit(pursuer: Pursuer, evader: Evader) -> Vec:
    """Keep the direction in which the evader lay a step ago, and spend the rest of the step on the gap."""
    sight_line, gap = unit(pursuer.last_seen - pursuer.position), evader.position - pursuer.position
    closing = math.sqrt(larger(pursuer.stride**2 - cross(gap, sight_line) ** 2, 0.0))
    return evader.position - sight_line * (dot(gap, sight_line) - closing)


@kernel
def move_onsite(pursuer: Pursuer, evader: Evader) -> None:
    pursuer.allowed_gap -= (pursuer.stride - evader.stride) / 2.0
    if not _takes_papers_move(pursuer, evader):
        pursuer.aim = _parallel_pursuit(pursuer, evader)
    pursuer.last_seen = evader.position
