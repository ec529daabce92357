"""Chooses the features that count, and gives each its role: by `where`, by its tags, or by its shape."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import Drawing, Feature
from ra_gym.maps.options import MapOptions
from ra_gym.maps.passages import Choice, ways_through
from ra_gym.maps.report import Kind, Report, listed, shown, tally
from ra_gym.maps.shapes import check_coordinates
from ra_gym.maps.tags import MAIN_KEYS, Role, indoor_role, is_from_osm, is_off_ground, kind_of, outdoor_role
from ra_gym.maps.where import LEVEL_KEYS, Where, in_order, levels_of, written
from ra_gym.reading import blaming

FLOORS = (Role.FLOOR, Role.ROOM)


def choose(drawing: Drawing, options: MapOptions) -> list[Choice]:
    """Polygons that nothing speaks for are left `PLAIN`."""
    where, report = options.where or Where(), drawing.report
    with blaming("where"):
        wanted = matching(drawing.features, where)
    admitted = [feature for feature in drawing.features if where.admits(feature.tags)]
    is_indoors = options.polygons == "rooms" or (not options.polygons and _is_indoor_plan(wanted, where))
    is_tagged = any(kind_of(feature.tags) for feature in drawing.features)
    if is_indoors and where.alternatives:  # Nobody who asks for the rooms means to lock them.
        wanted += [
            each for each in admitted if not where.picks(each.tags) and indoor_role(each.tags) is Role.DOOR
        ]

    roles = _roles(wanted, options, is_tagged, is_indoors)
    if is_indoors and not options.polygons and Role.FLOOR not in roles:
        _add_outline(wanted, roles)
    polygons = [index for index, feature in enumerate(wanted) if _dimensions(feature) == 2]
    if set(roles) <= {None, Role.DOOR} and (len(polygons) == 1 or options.polygons):
        roles = [Role.PLAIN if _dimensions(feature) == 2 else None for feature in wanted]
    if roles == [Role.PLAIN] and not options.polygons and where.flags(wanted[0].tags):
        report.note('Took the one polygon that where chose for an obstacle. If not, set polygons to "free".')
        roles = [Role.SOLID]

    chosen = [_shaped(feature, role) for feature, role in zip(wanted, roles, strict=True) if role]
    left_out = [feature for feature, role in zip(wanted, roles, strict=True) if not role]
    if all(role is Role.DOOR for _, role in chosen):
        raise ScenarioError(_nothing_to_play_on(wanted, drawing, is_tagged))
    if is_indoors or not is_tagged:
        _check_one_level([feature for feature, _ in chosen], where)
    if is_tagged or where != Where():
        report.note(f"Kept {tally(_kind(feature) for feature, _ in chosen)}.")
    asked_for = set(map(id, wanted))
    others = [feature for feature in drawing.features if id(feature) not in asked_for]
    spare = [] if is_indoors else [*left_out, *(each for each in others if where.admits(each.tags))]
    if ways := ways_through(chosen, spare):
        report.note(f"Opened a way through for {tally(_kind(feature) for feature, _ in ways)}.")
    if others := _without(ways, others):
        report.note(f"Left out, as where says, {tally(map(_kind, others))}.")
    _report_left_out(_without(ways, left_out), is_tagged, is_indoors, report)
    return with_extent(chosen, report) + ways


def _without(ways: Sequence[Choice], features: Sequence[Feature]) -> list[Feature]:
    opened = {id(feature.tags) for feature, _ in ways}  # A bridge is cut to shape, and keeps its tags.
    return [feature for feature in features if id(feature.tags) not in opened]


def with_extent(chosen: Sequence[Choice], report: Report) -> list[Choice]:
    """Without the polygons that have no area and the lines that have no length."""
    shapes = np.array([feature.shape for feature, _ in chosen], dtype=object)
    check_coordinates(shapes)
    needed = np.array([{Role.DOOR: 0, Role.WALL: 1}.get(role, 2) for _, role in chosen])
    hulls = shapely.convex_hull(shapes)
    has_extent = np.choose(
        needed, [~shapely.is_empty(hulls), shapely.length(hulls) > 0, shapely.area(hulls) > 0]
    )
    if not has_extent[needed > 0].any():
        raise ScenarioError("the file has no polygon with an area, and no wall with a length")
    if flat := [_kind(choice.feature) for choice, kept in zip(chosen, has_extent, strict=True) if not kept]:
        report.warn(f"Dropped what has no area or length: {tally(flat)}.")
    return [choice for choice, kept in zip(chosen, has_extent, strict=True) if kept]


def _roles(
    features: Sequence[Feature], options: MapOptions, is_tagged: bool, is_indoors: bool
) -> list[Role | None]:
    is_picked = bool(options.where and options.where.alternatives)
    # Whoever asks for buildings or water does not mean those overhead or underground.
    is_by_kind = is_tagged and options.where is not None and options.where.keys <= set(MAIN_KEYS)
    has_polygons = any(_dimensions(feature) == 2 for feature in features)
    lines_are_walls = is_picked or options.wall_width is not None or not has_polygons

    def role_of(feature: Feature) -> Role | None:
        tags, dimensions = feature.tags, _dimensions(feature)
        role = (indoor_role if is_indoors else outdoor_role)(tags) if is_tagged else None
        is_ignored = is_tagged and not is_picked and is_from_osm(tags)
        if dimensions == 0:
            return Role.DOOR if role is Role.DOOR or options.polygons == "rooms" else None
        if dimensions == 2 and options.polygons in ("free", "rooms") and not (is_indoors and role):
            return Role.FLOOR if indoor_role(tags) in FLOORS else Role.PLAIN
        if dimensions == 1 and role in (*FLOORS, Role.SOLID) and not _is_ring(feature.shape):
            return Role.WALL if role is Role.SOLID else None
        if role is Role.DOOR and dimensions == 2 and not is_indoors:
            role = None
        if role or is_ignored or (is_by_kind and not is_indoors and is_off_ground(tags)):
            return role
        if dimensions == 2:
            return Role.SOLID if is_tagged and "building" in tags and not is_indoors else Role.PLAIN
        return Role.WALL if lines_are_walls else None

    return [role_of(feature) for feature in features]


def _is_indoor_plan(features: Sequence[Feature], where: Where) -> bool:
    """A town in which somebody has mapped one building's rooms is still a town."""
    indoor = [feature for feature in features if _is_indoor_part(feature)]
    if not indoor or where.level is not None:
        return bool(indoor)
    buildings = [feature.shape for feature in features if _is_building(feature)]
    return bool(_overlap(buildings, [feature.shape for feature in indoor]).all())


def _is_indoor_part(feature: Feature) -> bool:
    role = indoor_role(feature.tags)
    if role in FLOORS:
        return _dimensions(feature) == 2 or _is_ring(feature.shape)
    return feature.tags.get("indoor") == "wall"


def _is_building(feature: Feature) -> bool:
    return _dimensions(feature) == 2 and outdoor_role(feature.tags) is Role.SOLID


def _add_outline(features: Sequence[Feature], roles: list[Role | None]) -> None:
    """Where no corridor is drawn, the floor between the rooms is the level's outline, or the building's."""
    inside = [feature.shape for feature in features if _is_indoor_part(feature)]
    levels = [
        i for i, each in enumerate(features) if each.tags.get("indoor") == "level" and _dimensions(each) == 2
    ]
    outlines = levels or [i for i, each in enumerate(features) if _is_building(each) and not roles[i]]
    for index, holds_rooms in zip(
        outlines, _overlap([features[i].shape for i in outlines], inside), strict=True
    ):
        roles[index] = Role.FLOOR if holds_rooms else roles[index]


def _overlap(shapes: Sequence[shapely.Geometry], others: Sequence[shapely.Geometry]) -> np.ndarray:
    """Whether each shape's hull meets that of any of the others."""
    check_coordinates([*shapes, *others])
    hulls = shapely.convex_hull(np.array(shapes, dtype=object))
    found, _ = shapely.STRtree(shapely.convex_hull(others)).query(hulls, "intersects")
    return np.isin(np.arange(len(shapes)), found)


def _shaped(feature: Feature, role: Role) -> Choice:
    """A closed line that stands for a surface becomes a polygon."""
    if role in (*FLOORS, Role.SOLID) and _dimensions(feature) == 1:
        feature = feature._replace(shape=shapely.Polygon(feature.shape.coords))
    return Choice(feature, role)


def matching(features: Sequence[Feature], where: Where) -> list[Feature]:
    """Those that `where` chooses, or an error that says what there is to choose from."""
    if where.level is not None:
        levels = {level for feature in features for level in levels_of(feature.tags)}
        if where.level not in levels:
            found = (
                f"the levels are {listed(in_order(levels), 20)}" if levels else "no feature names its level"
            )
            raise ScenarioError(f"nothing is on level {shown(where.level)}: {found}")
    if where.alternatives and not any(where.picks(feature.tags) for feature in features):
        keys = Counter(key for feature in features for key in feature.tags)
        found = f"the properties are {listed((key for key, _ in keys.most_common()), 20)}"
        for key in sorted(where.keys & keys.keys())[:1]:
            values = Counter(feature.tags[key] for feature in features if key in feature.tags)
            found = (
                f"the values of {shown(key)} are {listed((value for value, _ in values.most_common()), 20)}"
            )
        raise ScenarioError(f"no feature matches: {found if keys else 'they have no properties'}")
    admitted = [feature for feature in features if where.admits(feature.tags)]
    return [feature for feature in admitted if not where.alternatives or where.picks(feature.tags)]


def _check_one_level(features: Sequence[Feature], where: Where) -> None:
    named = [each for feature in features if (each := levels_of(feature.tags))]
    if named and not set.intersection(*named) and not where.keys & set(LEVEL_KEYS):
        levels = set.union(*named)
        raise ScenarioError(
            f"the plan has {len(levels)} levels ({listed(in_order(levels), 20)}), "
            f'and a game is played on one: set where to "{_a_level(levels)}", say'
        )


def _a_level(levels: set[str]) -> str:
    return written("level", "0" if "0" in levels else in_order(levels)[0])


def _nothing_to_play_on(features: Sequence[Feature], drawing: Drawing, is_tagged: bool) -> str:
    found = tally([*map(_kind, features), *((kind, "") for kind in drawing.skipped.elements())])
    if is_tagged and any(map(_dimensions, features)):
        keys = Counter(key for each in features if _dimensions(each) for key in MAIN_KEYS if key in each.tags)
        advice = f'to "{keys.most_common()[0][0]}", say' if keys else "to the features that count"
        return f"the file has no building, wall or fence, only {found}: set where {advice}"
    return f"the file has no polygon or line{f', only {found}' if found else ''}"


def _report_left_out(features: Sequence[Feature], is_tagged: bool, is_indoors: bool, report: Report) -> None:
    if not features:
        return
    advice = ""
    if not is_indoors and any(map(_is_indoor_part, features)):
        levels = {level for each in features if _is_indoor_part(each) for level in levels_of(each.tags)}
        choice = _a_level(levels) if levels else "indoor or feature_type"
        advice = f' To play indoors, set where to "{choice}".'
    elif is_tagged:
        advice = " To choose for yourself, set where."
    elif any(_dimensions(feature) == 1 for feature in features):
        advice = " To make the lines walls, set wall_width."
    report.warn(f"Left out {tally(map(_kind, features))}.{advice}")


def _kind(feature: Feature) -> Kind:
    is_mark = _dimensions(feature) < 2 and indoor_role(feature.tags) in FLOORS  # Such as a room's label.
    return (None if is_mark else kind_of(feature.tags)) or (feature.shape.geom_type, "")


def _dimensions(feature: Feature) -> int:
    return (
        2
        if isinstance(feature.shape, shapely.Polygon)
        else int(isinstance(feature.shape, shapely.LineString))
    )


def _is_ring(shape: shapely.Geometry) -> bool:
    return isinstance(shape, shapely.LineString) and shape.is_closed and len(shape.coords) > 3
