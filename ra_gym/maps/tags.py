"""What OpenStreetMap's tags say about a feature: what it is, and whether it blocks the way."""

import re
from enum import StrEnum

from ra_gym.maps.drawing import Tags
from ra_gym.maps.report import Kind
from ra_gym.maps.where import levels_of

LINE_KEYS = ("barrier", "highway", "railway", "waterway", "route", "power", "aerialway")
AREA_KEYS = (
    *("building", "indoor", "building:part", "leisure", "landuse", "natural", "amenity", "man_made", "shop"),
    *("tourism", "historic", "aeroway", "military", "boundary", "place", "public_transport", "area:highway"),
)
MAIN_KEYS = ("building", "indoor", "door", "entrance", *LINE_KEYS, *AREA_KEYS[2:])
ID_KEYS = ("@id", "osm_id", "osm_way_id", "osmid")

OPEN_BUILDINGS = ("no", "0", "roof", "canopy", "bridge", "entrance")
SOLID_STRUCTURES = ("storage_tank", "silo", "gasometer", "water_tower", "tower", "chimney")
WALLS = (
    *("yes", "wall", "fence", "hedge", "city_wall", "retaining_wall", "guard_rail", "handrail"),
    *("jersey_barrier", "wire_fence", "wood_fence"),
)
GATES = (
    "gate",
    "entrance",
    "wicket_gate",
    "sliding_gate",
    "swing_gate",
    "kissing_gate",
    "lift_gate",
    "stile",
)


class Role(StrEnum):
    FLOOR = "floor"  # free space
    ROOM = "room"  # free space with a wall round it
    SOLID = "solid"
    WALL = "wall"  # a line, or a polygon's outline
    DOOR = "door"  # a gap in such a wall
    PASSAGE = "passage"  # a way through a building
    BRIDGE = "bridge"  # a way over water
    PLAIN = "plain"  # a polygon that is floor or solid, as the others decide


OPENINGS = (Role.DOOR, Role.PASSAGE, Role.BRIDGE)
_INDOORS = {
    ("indoor", "room"): Role.ROOM,
    ("indoor", "corridor"): Role.FLOOR,
    ("indoor", "area"): Role.FLOOR,
    ("indoor", "wall"): Role.WALL,
    ("indoor", "column"): Role.SOLID,
    ("indoor", "door"): Role.DOOR,
    ("feature_type", "unit"): Role.ROOM,  # The words of the Indoor Mapping Data Format.
    ("feature_type", "corridor"): Role.FLOOR,
    ("feature_type", "opening"): Role.DOOR,
}


def kind_of(tags: Tags) -> Kind | None:
    """The tag that says most about what a feature is."""
    for key in (*MAIN_KEYS, "feature_type"):
        if key in tags and (key != "feature_type" or (key, tags[key]) in _INDOORS):
            where = "underground " if _is_underground(tags) else "raised " if _is_raised(tags) else ""
            return key if key == "highway" else where + key, tags[key]
    return None


def is_from_osm(tags: Tags) -> bool:
    """Otherwise somebody drew it, and its shape says what it is."""
    has_id = any(key in tags for key in ID_KEYS) or tags.get("id", "").startswith(("way/", "relation/"))
    return has_id or kind_of(tags) is not None


def is_area(tags: Tags) -> bool:
    """Whether a closed way with these tags is a surface, and no mere loop."""
    return tags.get("area", "yes" if any(key in tags for key in AREA_KEYS) else "no") != "no"


def is_off_ground(tags: Tags) -> bool:
    return _is_underground(tags) or _is_raised(tags)


def is_passage(tags: Tags) -> bool:
    """Whether it is a way through a building, at the level of the street."""
    is_roofed = tags.get("tunnel") in ("building_passage", "passage") or tags.get("covered", "no") != "no"
    is_at_street = "0" in (levels_of(tags) or {"0"}) and not is_off_ground(tags)
    return "highway" in tags and is_roofed and is_at_street


def is_crossing(tags: Tags) -> bool:
    """Whether it is a way over water and the like."""
    is_over = tags.get("bridge", "no") != "no" or tags.get("ford", "no") != "no"
    return ("highway" in tags and is_over) or tags.get("man_made") == "bridge"


def outdoor_role(tags: Tags) -> Role | None:
    if is_off_ground(tags):
        return None
    if tags.get("building", "no") not in OPEN_BUILDINGS or tags.get("man_made") in SOLID_STRUCTURES:
        return Role.SOLID
    return _barrier_role(tags)


def indoor_role(tags: Tags) -> Role | None:
    if tags.get("door") or tags.get("entrance", "no") != "no":  # door=no is a doorway with no door in it.
        return _INDOORS.get(("indoor", tags.get("indoor", "")), Role.DOOR)
    for key in ("indoor", "feature_type"):
        if role := _INDOORS.get((key, tags.get(key, ""))):
            return role
    return _barrier_role(tags)


def _barrier_role(tags: Tags) -> Role | None:
    if tags.get("barrier") in WALLS:
        # On a school or a park, the barrier is the fence round it.
        is_solid = tags.get("area") == "yes" and not any(key in tags for key in AREA_KEYS)
        return Role.SOLID if is_solid else Role.WALL
    return Role.DOOR if tags.get("barrier") in GATES else None


def metres(text: str) -> float | None:
    """A length above 0, as tags give it."""
    if length := re.fullmatch(r"(\d{1,6}(?:[.,]\d+)?)\s*(m|cm)?", text):
        return float(length[1].replace(",", ".")) / (100 if length[2] == "cm" else 1) or None
    return None


def _is_underground(tags: Tags) -> bool:
    """A negative `layer` does not say so: it only orders the things that cross."""
    levels = levels_of(tags)
    return (
        tags.get("location") in ("underground", "underwater")
        or tags.get("is_underground") == "yes"
        or tags.get("tunnel") in ("yes", "culvert", "flooded")
        or tags.get("parking") == "underground"
        or (tags.get("building:levels") == "0" and "building:levels:underground" in tags)
        or ("building" in tags and bool(levels) and all(level.startswith("-") for level in levels))
    )


def _is_raised(tags: Tags) -> bool:
    """A `level` alone does not say so, since people write it for the number of floors."""
    levels = levels_of(tags)
    return bool(
        tags.get("bridge", "no") != "no"
        or tags.get("location") in ("overhead", "roof", "rooftop")
        or metres(tags.get("building:min_level", ""))
        or (metres(tags.get("min_height", "")) or 0) >= 2
        or (levels and all(map(metres, levels)) and metres(tags.get("layer", "")))
    )
