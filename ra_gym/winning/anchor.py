"""Non-goal-visible winning (Theorem 4): a pursuer walks to an anchor, and holds the evader from there.

An anchor is a vertex that sees the whole goal. The certificate is that the evader cannot reach the
anchor's danger zone in the steps that the walk takes.
"""

from ra_gym.compiled.language import kernel
from ra_gym.game.state import ANCHOR, GOAL_VISIBLE, Game, Pursuer
from ra_gym.geometry.goal import route_to_target
from ra_gym.geometry.tolerances import STRICT
from ra_gym.geometry.vectors import norm, smaller
from ra_gym.winning.danger_zone import danger_radius, distance_to_danger
from ra_gym.winning.margin import Racer
from ra_gym.winning.walks import Gait, steps_to_walk, walk

NO_ANCHOR = -1


@kernel
def _gait(game: Game, pursuer: Pursuer) -> Gait:
    return Gait(pursuer.stride, STRICT * game.terrain.epsilon, 0.0)


@kernel
def _slack(game: Game, member: int, quarry: int, anchor: int, to_beat: float, enough: float) -> float:
    """How much further the zone is than the evader can go. It is exact between `to_beat` and `enough`."""
    terrain, goal, pursuer, evader = game.terrain, game.goal, game.pursuers[member], game.evaders[quarry]
    guard = Racer(goal.targets[anchor].start, pursuer.stride / evader.stride, pursuer.radius)
    # The evader's own way to the goal enters the zone, so the zone is no further than this.
    farthest = evader.goal_route.length - danger_radius(guard, evader.goal_route.end)
    if farthest - norm(guard.position - pursuer.position) / guard.ratio <= to_beat:
        return to_beat
    route = route_to_target(terrain, goal, game.pursuer_views[member], anchor)
    reach = (
        steps_to_walk(terrain, pursuer.position, route, _gait(game, pursuer)) * evader.stride
        + terrain.epsilon
    )
    if farthest - reach <= to_beat:
        return to_beat
    high = smaller(farthest, reach + enough)
    return distance_to_danger(terrain, goal, guard, game.evader_views[quarry], reach + to_beat, high) - reach


@kernel
def wins_by_anchor(game: Game, member: int, quarry: int) -> bool:
    """The certificate, for a faster pursuer."""
    for anchor in game.goal.anchors:
        if _slack(game, member, quarry, anchor, 0.0, game.terrain.epsilon) > 0.0:
            return True
    return False


@kernel
def commit_anchor(game: Game, member: int, quarry: int) -> None:
    """Store the way to the anchor with the most slack. Only for a pursuer that `wins_by_anchor`."""
    terrain, pursuer = game.terrain, game.pursuers[member]
    best, most = NO_ANCHOR, -terrain.epsilon / 2.0  # Rounding cannot then lose the anchor that certified.
    for anchor in game.goal.anchors:
        slack = _slack(game, member, quarry, anchor, most, terrain.diameter)
        if slack > most + STRICT * terrain.epsilon:
            best, most = anchor, slack
    pursuer.route = route_to_target(terrain, game.goal, game.pursuer_views[member], best)
    is_there = steps_to_walk(terrain, pursuer.position, pursuer.route, _gait(game, pursuer)) == 0.0
    pursuer.mode = GOAL_VISIBLE if is_there else ANCHOR


@kernel
def move_to_anchor(game: Game, pursuer: Pursuer) -> None:
    pursuer.aim, pursuer.route, arrives = walk(
        game.terrain, pursuer.position, pursuer.route, _gait(game, pursuer)
    )
    if arrives:
        pursuer.mode = GOAL_VISIBLE
