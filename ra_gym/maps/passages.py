"""Finds the gates, passages and bridges that lead through or over what blocks the way."""

from collections.abc import Sequence
from typing import NamedTuple

import shapely

from ra_gym.maps.drawing import Feature
from ra_gym.maps.shapes import check_coordinates, merge
from ra_gym.maps.tags import Role, is_crossing, is_passage, kind_of, outdoor_role


class Choice(NamedTuple):
    feature: Feature
    role: Role


def ways_through(chosen: Sequence[Choice], others: Sequence[Feature]) -> list[Choice]:
    """The openings that the other features make in the chosen ones."""
    ways = [way for way in others if _is_gate(way) or is_passage(way.tags) or is_crossing(way.tags)]
    check_coordinates([feature.shape for feature in (*ways, *(feature for feature, _ in chosen))])
    tree = shapely.STRtree([feature.shape for feature, _ in chosen])
    return [
        opening
        for way in ways
        for opening in _openings(way, [chosen[index] for index in tree.query(way.shape, "intersects")])
    ]


def _openings(way: Feature, met: Sequence[Choice]) -> list[Choice]:
    if _is_gate(way):
        return [Choice(way, Role.DOOR)] if any(role is Role.WALL for _, role in met) else []
    buildings = merge(
        [feature.shape for feature, role in met if role is Role.SOLID and outdoor_role(feature.tags)]
    )
    shape = shapely.make_valid(way.shape)
    if is_passage(way.tags):
        return [Choice(way, Role.PASSAGE)] if shape.intersection(buildings).length else []
    # A bridge opens the water or the road that `where` has chosen, but no building that it passes over.
    if any(kind_of(feature.tags) and not outdoor_role(feature.tags) for feature, _ in met):
        decks = shapely.get_parts(shape.difference(buildings))
        return [Choice(way._replace(shape=deck), Role.BRIDGE) for deck in decks if deck.length]
    return []


def _is_gate(feature: Feature) -> bool:
    return isinstance(feature.shape, shapely.Point) and outdoor_role(feature.tags) is Role.DOOR
