"""The referee's checks of the races to each guarded set: goal-visible, by an anchor, and on a beat."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import shapely

from ra_gym.audit.referee.shapes import Flags, Floats, Indices, PlainScenario, PlainSet, distance, segments
from ra_gym.audit.referee.transcript import Breaches, Transcript, unless


@dataclass
class Races:
    """Positions in which an evader is held from one set. Each array has an entry for each."""

    plain: PlainScenario
    guarded: PlainSet
    games: Transcript
    step: Indices
    game: Indices
    evader: Indices
    members: Indices

    def __post_init__(self) -> None:
        self.holder, self.places = self.members[:, 0], self.games.evaders[self.step, self.game, self.evader]
        self.twins = self.games.twins[self.step[:, None], self.game[:, None], self.members]
        self.strides = self.plain.evader_steps[self.evader]
        self.ratios = self.plain.pursuer_steps[self.members] / self.strides[:, None]
        self.radii = self.plain.twin_radii[self.members] - self.guarded.margin

    @property
    def commitments(self) -> list[Any]:
        return [self.games.commitments[at] for at in zip(self.step, self.game, self.holder, strict=True)]

    def unless(self, is_kept: Flags, rule: str) -> tuple[str, Indices, Indices]:
        return unless(is_kept, rule, self.step, self.game)

    def are_won(self) -> Flags:
        """Whether a holder is first at every point of the set, in a straight race."""
        places = self.guarded.stand_ins(self.places)

        def margin(points: Floats) -> Floats:
            to_capture = distance(points[:, None], self.twins[:, :, None]) - self.radii[..., None]
            return distance(points, places[:, None]) - (to_capture / self.ratios[..., None]).min(axis=1)

        return self.guarded.least_on_edge(margin, len(places))[0] >= -self.plain.rounding

    def walks(self) -> tuple[Floats, Floats, Flags]:
        """Where each holder's path ends, the steps that it takes, and whether it is clear."""
        plain, here = self.plain, self.twins[:, 0]
        paths = [
            each.path - plain.origin if each.path else [at]
            for each, at in zip(self.commitments, here, strict=True)
        ]
        # Padding with the end adds legs of no length, which take no steps.
        longest = max(map(len, paths), default=1)
        padded = [np.asarray(path)[np.minimum(np.arange(longest + 1), len(path) - 1)] for path in paths]
        waypoints = np.reshape(padded, (len(here), longest + 1, 2))
        waypoints[:, 0] = here
        legs = segments(waypoints[:, :-1], waypoints[:, 1:])
        steps = np.ceil(
            (shapely.length(legs) - plain.rounding).clip(0) / plain.pursuer_steps[self.holder, None]
        )
        return waypoints[:, -1], steps.sum(axis=1), np.all(plain.fits_twin(legs), axis=-1).reshape(-1)

    def head_starts(self, posts: Floats, steps: Floats) -> tuple[Flags, Flags]:
        """Whether an evader, in those steps, can run far enough to win the race against a holder at its post.

        The second flags are for those that can enter the post's danger zone, but have a wall beyond.
        """
        plain, guarded, places = self.plain, self.guarded, self.places

        def gap_to_zone(points: Floats) -> Floats:
            radii = (distance(points, posts[:, None]) - self.radii[:, :1]).clip(0) / self.ratios[:, :1]
            return distance(points, places[:, None]) - radii - guarded.margin

        gap, target = guarded.least_on_edge(gap_to_zone, len(places))
        is_in_time = gap - steps * self.strides < -plain.rounding
        wins = is_in_time & plain.walkable.covers(segments(places, target))
        share = (gap.clip(0) / np.maximum(distance(target, places), plain.rounding))[:, None]
        entry = places + (target - places) * share
        enters = is_in_time & ~wins & plain.walkable.covers(segments(places, entry))
        if plain.is_tight:  # Then only the zone's part that is joined to the set counts.
            zones = [
                plain.joined_to_set(guarded, posts[at], self.holder[at], self.evader[at])
                for at in np.flatnonzero(enters)
            ]
            enters[enters] = shapely.contains_xy(np.array(zones, dtype=object), *entry[enters].T)
        return wins, enters


def _goal_visible(races: Races) -> Breaches:
    plain, guarded, is_pair = races.plain, races.guarded, races.members[:, 0] != races.members[:, 1]
    in_sight = plain.fits_twin(guarded.hulls_with(races.twins[:, 0]))
    in_sight[is_pair] &= plain.fits_twin(guarded.hulls_with(races.twins[is_pair, 1]))
    yield races.unless(in_sight, "a goal-visible holder lost sight of the goal")
    for member in races.members.T if plain.lags.any() else ():
        views = guarded.hulls_with(races.games.pursuers[races.step, races.game, member])
        yield races.unless(plain.maybe_free.covers(views), "a holder's body does not see the goal")
    yield races.unless(races.are_won(), "a held evader can win the race to the goal")


def _anchor(races: Races) -> Breaches:
    anchors, steps, is_clear = races.walks()
    is_sound = is_clear & races.plain.fits_twin(races.guarded.hulls_with(anchors))
    yield races.unless(is_sound, "an anchor path is blocked or ends out of sight of the goal")
    wins, enters = races.head_starts(anchors, steps)
    yield races.unless(~wins, "a held evader can beat its holder's walk to the anchor")
    yield races.unless(~enters, "a held evader can enter the danger zone before its holder is ready")


def _beat(races: Races) -> Breaches:
    """A holder is in time for the set's post, along its beat, unless it stands in the set and wins there."""
    plain, guarded = races.plain, races.guarded
    joins, steps, is_clear = races.walks()
    posts, rows = np.empty_like(joins), defaultdict(list)
    for row, commitment in enumerate(races.commitments):
        rows[commitment.beat].append(row)
    for beat, these in rows.items():
        legs = beat - plain.origin
        posts[these], lengths = _ways_to_post(plain, guarded, legs, joins[these])
        steps[these] += lengths / plain.pursuer_steps[races.holder[these]]
        is_clear[these] &= plain.fits_twin(shapely.linestrings(legs)).all()
    is_clear &= shapely.dwithin(guarded.shape, shapely.points(posts), plain.rounding)
    yield races.unless(is_clear, "a beat is blocked, or does not lead to all of its goals")
    defends = (
        shapely.dwithin(guarded.shape, shapely.points(races.twins[:, 0]), plain.rounding) & races.are_won()
    )
    wins, enters = races.head_starts(posts, steps)
    yield races.unless(defends | ~(wins | enters), "a held evader can beat its holder to a post of the beat")


def _ways_to_post(
    plain: PlainScenario, guarded: PlainSet, legs: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """The set's post, and the length to it from each point: along the beat if it is on that, or straight."""
    tree = nx.Graph()
    tree.add_weighted_edges_from((tuple(start), tuple(end), distance(start, end)) for start, end in legs)
    post = min(tree, key=lambda end: guarded.shape.centroid.distance(shapely.Point(end)))
    onward = nx.single_source_dijkstra_path_length(tree, post)
    by_ends = distance(points[:, None, None], legs) + [[onward[tuple(end)] for end in leg] for leg in legs]
    is_on = shapely.dwithin(shapely.points(points)[:, None], shapely.linestrings(legs), plain.rounding)
    along = np.where(is_on, by_ends.min(axis=2), np.inf).min(axis=1)
    return np.array(post), np.where(is_on.any(axis=1), along, distance(points, np.array(post)))


def _last_steps(races: Races) -> Breaches:
    """A holder captures at the instant of an arrival only if it sees the goal all through its move."""
    plain, guarded, games = races.plain, races.guarded, races.games
    places = shapely.points(races.places)
    goes_on = np.vstack([games.played[1:], np.zeros_like(games.played[:1])])[races.step, races.game]
    near = np.flatnonzero(
        goes_on & shapely.dwithin(guarded.shape, places, races.strides + guarded.margin - plain.rounding)
    )
    inside = guarded.shape.buffer(-plain.rounding, join_style="mitre")
    near = near[plain.walkable.covers(shapely.shortest_line(places[near], inside))]
    step, game = races.step[near], races.game[near]
    for member in races.members[near].T:
        moves = guarded.hulls_with(games.twins[step, game, member], games.twins[step + 1, game, member])
        rule = "a holder lost sight of the goal within a step in which its evader could arrive"
        yield unless(plain.fits_twin(moves), rule, step + 1, game)


_CHECKED_IN = {
    _goal_visible: ("goal_visible",),
    _anchor: ("anchor",),
    _beat: ("beat",),
    _last_steps: ("goal_visible", "anchor", "beat"),
}


def _races(plain: PlainScenario, games: Transcript) -> Breaches:
    for guarded in plain.sets:
        for check, modes in _CHECKED_IN.items():
            yield from check(Races(plain, guarded, games, *games.held(modes, guarded)))


CHECKS = (_races,)
