"""What pursuit teams share: their working memory, and the shortest paths to the evaders."""

import math

from ra_gym.compiled.language import Record, Span, Table, bits_of, extra, kernel
from ra_gym.compiled.memory import Pinned, zeros
from ra_gym.game.state import NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.goal_routes import route_to_goals
from ra_gym.geometry.routes import Route, next_waypoint, route_between, route_to_point
from ra_gym.geometry.vectors import Vec, squared, toward
from ra_gym.teams.tracking.matching import Graph


class Chases(Record):
    """The routes from pursuers to evaders that this step has needed so far."""

    routes: Table[Route]
    known: Span[int]  # for each pursuer, a bit for each evader


class Scratch(Record):
    """Working memory. Nothing in it lasts from one step to the next."""

    graph: Graph
    chases: Chases
    risks: Table[float]  # For `hunter`: a row for each choice of two pursuers, and one for the rest.
    costs: Span[float]  # of those choices


def room_for_teams(graph: Pinned[Graph], pursuers: int, evaders: int) -> Pinned[Scratch]:
    return Pinned(
        Scratch,
        graph=graph,
        chases=Pinned(Chases, routes=zeros(Route, pursuers, evaders), known=zeros(int, pursuers)),
        risks=zeros(float, 2 * evaders + 1, evaders),
        costs=zeros(float, 2 * evaders),
    )


@kernel
def follow(game: Game, pursuer: Pursuer, route: Route) -> None:
    waypoint = next_waypoint(game.pursuer_space.terrain, route, pursuer.position)
    pursuer.aim = toward(pursuer.position, waypoint, pursuer.stride)


@kernel
def go_to(game: Game, member: int, point: Vec) -> None:
    """By the shortest path."""
    follow(game, game.pursuers[member], route_to_point(game.pursuer_views[member], point, game.spare_view))


@kernel
def goal_of(game: Game, evader: Evader) -> int:
    """The one that is nearest by path."""
    return game.evader_space.pieces[evader.piece].goal


@extra
def mind_other_goal(game: Game, member: int, quarry: int, minded: int) -> int:
    """Wait where the evader would enter the nearest goal that is not minded. Gives its bit, or 0."""
    route, piece = route_to_goals(game.evader_views[quarry], ~minded, 0)
    if route.length == math.inf:
        return 0
    go_to(game, member, route.end)
    return 1 << game.evader_space.pieces[piece].goal


@kernel
def has_several_goals(game: Game) -> bool:
    pieces = game.evader_space.pieces
    return pieces[0].goal != pieces[len(pieces) - 1].goal


@kernel
def forget_chases(chases: Chases) -> None:
    for member in range(len(chases.known)):
        chases.known[member] = 0


@kernel
def active_evaders(game: Game) -> int:
    active = 0
    for quarry, evader in enumerate(game.evaders):
        active |= evader.is_active << quarry
    return active


@kernel
def chase_route(game: Game, chases: Chases, member: int, quarry: int) -> Route:
    if not (chases.known[member] >> quarry) & 1:
        chases.known[member] |= 1 << quarry
        start, end = game.pursuer_views[member], game.evader_views[quarry]
        chases.routes[member][quarry] = route_between(start, end, game.spare_view)
    return chases.routes[member][quarry]


@kernel
def _nearest_in_a_line(game: Game, member: int, among: int) -> tuple[int, float]:
    """The evader and its squared distance."""
    nearest, least, position = NOBODY, math.inf, game.pursuers[member].position
    for quarry in bits_of(among):
        gap = squared(game.evaders[quarry].position - position)
        nearest, least = (quarry, gap) if gap < least else (nearest, least)
    return nearest, least


@kernel
def closest_evader(game: Game, chases: Chases, member: int, among: int) -> tuple[int, float]:
    """By path length, among a set of evaders. `NOBODY` if it is empty."""
    closest, least = NOBODY, math.inf
    while among:
        quarry, gap = _nearest_in_a_line(game, member, among)
        if gap >= least * least:
            break
        length, among = chase_route(game, chases, member, quarry).length, among & ~(1 << quarry)
        if length < least or (length == least and quarry < closest):
            closest, least = quarry, length
    return closest, least
