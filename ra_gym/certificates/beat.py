"""The beat: one pursuer keeps an evader out of several guarded sets. It is ours, and not the paper's.

Each set has a post at its centre, with a danger zone, and the beat is a tree of paths between the posts. A
set's *slack* is the evader's steps to its zone, less the pursuer's steps along the tree to its post. The
certificate is that the pursuer can join the tree with every slack above 0.

A beat exists only where the zones are so far apart that at most one way along the tree is ever urgent:
see `beat_tables`. So the pursuer can always afford the step that keeps the least slack from falling.
"""

import math

from ra_gym.certificates.anchor import distance_to_danger, gait_of, is_outside_danger, way_to_set
from ra_gym.certificates.goal_visible import head_for_weakest_point
from ra_gym.certificates.walks import steps_to_walk, walk
from ra_gym.compiled.language import Span, bits_of, extra, lowest_bit
from ra_gym.game.state import BEAT, JOINING, NOBODY, PATROLLING, Beat, Game, Pursuer
from ra_gym.geometry.goal_routes import route_to_target
from ra_gym.geometry.routes import Route, View, route_to_point, straight_route
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.geometry.vectors import Vec, larger, norm, squared

MOST_GAIN = 2.01  # of a node over its parent: a step of slack, a step of the way there, and rounding


@extra
def beat_of(game: Game, member: int, quarry: int, share: int) -> Beat:
    return game.guard.beats[game.guard.kinds[member][quarry]][share]


@extra
def _steps_to_zone(game: Game, number: int, member: int, quarry: int) -> float:
    """Less ε, which every certificate leaves to the other side."""
    guarded = game.guard.sets[number]
    distance = distance_to_danger(game, guarded, member, quarry, len(guarded.anchors), -1.0)
    return (distance - game.epsilon) / game.evaders[quarry].stride


@extra
def _least_slack(beat: Beat, sets: int, zone_steps: Span[float], node: int) -> tuple[float, int]:
    least, urgent = math.inf, lowest_bit(sets)
    for number in bits_of(sets):
        slack = zone_steps[number] - beat.steps[node][number]
        least, urgent = (slack, number) if slack < least else (least, urgent)
    return least, urgent


@extra
def _steps_to_node(game: Game, pursuer: Pursuer, view: View, node: Vec) -> tuple[float, Route]:
    """Being within rounding of it is not enough: by the tip of a needle, that could be its wrong side."""
    route = route_to_point(view, node, game.other_spare_view)
    steps = steps_to_walk(view.space.terrain, view.point, route, gait_of(game, pursuer))
    return larger(steps, 1.0) if squared(node - view.point) > 0.0 else 0.0, route


@extra
def _likeliest_node(game: Game, pursuer: Pursuer, beat: Beat, sets: int, start: Vec) -> int:
    """The one with the most steps to spare, if the pursuer could go straight there."""
    best, most, hope = NOBODY, 0.0, math.inf
    for node, point in enumerate(beat.nodes):
        hope = hope + MOST_GAIN if beat.parents[node] == node - 1 else math.inf
        if hope > most:
            slack, _ = _least_slack(beat, sets, game.zone_steps, node)
            steps = norm(point - start) / pursuer.stride - FOLLOWED
            hope, spare = slack - steps, slack - math.ceil(steps)
            best, most = (node, spare) if spare > most else (best, most)
    return best


@extra
def _find_node(game: Game, member: int, quarry: int, share: int, view: View, delay: int) -> int:
    """Where a pursuer that sets out from the view's point, `delay` steps from now, can join in time."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    beat, sets = beat_of(game, member, quarry, share), game.guard.shares[share].sets
    if len(beat.nodes) == 0:
        return NOBODY
    for number in bits_of(sets):  # A zone is no further than its goal, and a post no nearer than in a line.
        way = way_to_set(game, game.guard.sets[number], quarry).length / evader.stride
        if way <= delay + norm(beat.nodes[beat.posts[number]] - view.point) / pursuer.stride:
            return NOBODY
    for number in bits_of(sets):
        game.zone_steps[number] = _steps_to_zone(game, number, member, quarry) - delay
        if (
            game.zone_steps[number] * pursuer.stride
            < route_to_target(view, game.guard.sets[number].post).length
        ):
            return NOBODY
    best = _likeliest_node(game, pursuer, beat, sets, view.point)
    if best == NOBODY:
        return NOBODY
    if (
        _least_slack(beat, sets, game.zone_steps, best)[0]
        > _steps_to_node(game, pursuer, view, beat.nodes[best])[0]
    ):
        return best
    return _first_node_in_time(game, pursuer, beat, sets, view)


@extra
def _first_node_in_time(game: Game, pursuer: Pursuer, beat: Beat, sets: int, view: View) -> int:
    """For when a wall is in the way of the likeliest. A node is at most a step nearer than its parent."""
    fewest = 0.0
    for node, point in enumerate(beat.nodes):
        straight = norm(point - view.point) / pursuer.stride
        fewest = larger(straight, fewest - 1.0) if beat.parents[node] == node - 1 else straight
        slack, _ = _least_slack(beat, sets, game.zone_steps, node)
        if slack > fewest:
            steps, route = _steps_to_node(game, pursuer, view, point)
            if slack > steps:
                return node
            fewest = route.length / pursuer.stride
    return NOBODY


@extra
def wins_by_beat(game: Game, member: int, quarry: int, share: int) -> bool:
    """The certificate, for a faster pursuer."""
    return _find_node(game, member, quarry, share, game.pursuer_views[member], 0) != NOBODY


@extra
def commit_beat(game: Game, member: int, quarry: int, view: View, delay: int) -> bool:
    """If the certificate holds from the view's point, `delay` steps from now, store the way to the beat."""
    pursuer = game.pursuers[member]
    node = _find_node(game, member, quarry, pursuer.share, view, delay)
    if node != NOBODY:
        point = beat_of(game, member, quarry, pursuer.share).nodes[node]
        steps, pursuer.route = _steps_to_node(game, pursuer, view, point)
        pursuer.mode, pursuer.node, pursuer.duty = BEAT, node, JOINING if steps > 0.0 else PATROLLING
    return node != NOBODY


@extra
def _patrol(game: Game, member: int, beat: Beat) -> None:
    """Step toward the post whose slack could run out in this step. At that post, begin to defend its set."""
    pursuer = game.pursuers[member]
    sets = game.guard.shares[pursuer.share].sets
    for number in bits_of(sets):
        game.zone_steps[number] = _steps_to_zone(game, number, member, pursuer.evader)
    slack, urgent = _least_slack(beat, sets, game.zone_steps, pursuer.node)
    if slack <= 1.0 and pursuer.node != beat.posts[urgent]:
        pursuer.node = beat.toward[pursuer.node][urgent]
    elif slack <= 1.0 and is_outside_danger(game, game.guard.sets[urgent], pursuer):
        pursuer.duty = urgent
    pursuer.aim = beat.nodes[pursuer.node]


@extra
def move_on_beat(game: Game, member: int) -> None:
    pursuer = game.pursuers[member]
    quarry, beat = pursuer.evader, beat_of(game, member, pursuer.evader, pursuer.share)
    if (
        pursuer.duty >= 0
        and _steps_to_zone(game, pursuer.duty, member, quarry) > beat.ways_back[pursuer.duty]
    ):
        pursuer.route = straight_route(pursuer.position, beat.nodes[pursuer.node])
        pursuer.duty = JOINING if pursuer.route.length > 0.0 else PATROLLING
    if pursuer.duty == JOINING:
        terrain, gait = game.pursuer_space.terrain, gait_of(game, pursuer)
        pursuer.aim, pursuer.route, arrives = walk(terrain, pursuer.position, pursuer.route, gait)
        pursuer.duty = PATROLLING if arrives or squared(pursuer.aim - pursuer.route.end) == 0.0 else JOINING
        return
    if pursuer.duty == PATROLLING:
        _patrol(game, member, beat)
    if pursuer.duty >= 0:
        head_for_weakest_point(game, game.guard.sets[pursuer.duty], member, NOBODY, game.evaders[quarry])
