"""OpenStreetMap's XML, as the website, Overpass and JOSM save it, and its PBF. osmium assembles the areas.

osmium's own XML reader refuses or misreads much that those programs save: ids that are negative, repeated
or out of order, a member's inline points, and an editor's mark on what it has deleted.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import OSM_CREDIT, Drawing, Tags, check_features, to_tags
from ra_gym.maps.report import shown
from ra_gym.maps.shapes import check_crossings, edges_of, to_number
from ra_gym.maps.tags import is_area, kind_of
from ra_gym.reading import blaming

AREA_TYPES = ("multipolygon", "boundary")  # Routes and the like have no shape but that of their ways.

Place = tuple[float, float]


class _Chain(NamedTuple):
    """A way and its nodes, or an area and its ways."""

    links: list[Any]
    tags: Tags


def read_osm(text: str) -> Drawing:
    root = _parse(text)
    drawing = Drawing(crs="lonlat", credit=OSM_CREDIT)
    for remark in root.iterfind("remark"):  # Overpass says there that it gave up half-way.
        drawing.report.warn(
            f"The file may be incomplete, since it remarks: {shown((remark.text or '').strip())}"
        )
    for bounds in root.iterfind("bounds[@minlon]"):
        with blaming("bounds"):
            sides = [to_number(bounds.get(side)) for side in ("minlon", "minlat", "maxlon", "maxlat")]
        drawing.bounds.append(shapely.box(*sides))

    places = {}
    for name, node in _elements(root, "node").items():
        places[name] = place = _place(node)
        if place and node.find("tag") is not None:
            drawing.add(shapely.Point(place), _tags(node))

    ways, areas = _elements(root, "way"), []
    for relation in _elements(root, "relation").values():
        if (tags := _tags(relation)).get("type") in AREA_TYPES:
            members = relation.findall("member[@type='way']")
            areas.append(_Chain([member.get("ref") for member in members], tags))
            for member in members:
                ways.setdefault(member.get("ref"), member)  # Overpass may write its points there.

    def course(way: Element) -> list[Place | None]:
        return [_place(step) or places.get(step.get("ref")) for step in way.iterfind("nd")]

    _add_shapes({name: _Chain(course(way), _tags(way)) for name, way in ways.items()}, areas, drawing)
    return drawing


def read_pbf(content: bytes) -> Drawing:
    import osmium

    drawing, file = Drawing(crs="lonlat", credit=OSM_CREDIT), osmium.io.FileBuffer(content, "pbf")
    ways: dict[int, _Chain] = {}
    areas = []

    def elements(kind: Any) -> Iterator[Any]:
        return iter(osmium.FileProcessor(file, kind))

    def tags_of(element: Any) -> Tags:
        return to_tags({"osm_id": element.id} | dict(element.tags))

    try:
        if (box := osmium.FileProcessor(file).header.box()).valid():
            low, high = box.bottom_left, box.top_right
            drawing.bounds.append(shapely.box(low.lon, low.lat, high.lon, high.lat))
        for way in elements(osmium.osm.WAY):
            if way.tags or way.id not in ways:
                ways[way.id] = _Chain([step.ref for step in way.nodes], tags_of(way))
            check_features(len(ways))
        places: dict[int, Place | None] = dict.fromkeys(name for way in ways.values() for name in way.links)
        for node in elements(osmium.osm.NODE):
            if node.id in places and node.location.valid():
                places[node.id] = node.lon, node.lat
            if node.tags and node.location.valid():
                drawing.add(shapely.Point(node.lon, node.lat), tags_of(node))
        for relation in elements(osmium.osm.RELATION):
            if relation.tags.get("type") in AREA_TYPES:
                members = [member.ref for member in relation.members if member.type == "w"]
                areas.append(_Chain(members, tags_of(relation)))
    except ScenarioError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise ScenarioError(f"the file is damaged, and osmium says: {shown(str(error))}") from None
    courses = {name: _Chain([places[node] for node in nodes], tags) for name, (nodes, tags) in ways.items()}
    _add_shapes(courses, areas, drawing)
    return drawing


def _parse(text: str) -> Element:
    if "<!ENTITY" in text:  # Entities can swell a small file without end.
        raise ScenarioError("remove the <!ENTITY> declarations, which OpenStreetMap's XML never has")
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise ScenarioError(f"not valid XML: {error}") from None


def _elements(root: Element, kind: str) -> dict[str | None, Element]:
    """By id, without those marked as deleted. Overpass may add a second copy with no tags."""
    found: dict[str | None, Element] = {}
    for each in root.iterfind(kind):
        is_live = each.get("action") != "delete" and each.get("visible") != "false"
        if is_live and (each.get("id") not in found or each.find("tag") is not None):
            found[each.get("id")] = each
    return found


def _place(element: Element) -> Place | None:
    if element.get("lon") is None and element.get("lat") is None:
        return None
    with blaming(f"node {shown(element.get('id') or element.get('ref') or '')}"):
        return to_number(element.get("lon")), to_number(element.get("lat"))


def _tags(element: Element) -> Tags:
    return to_tags(
        {"osm_id": element.get("id")} | {tag.get("k"): tag.get("v") for tag in element.iterfind("tag")}
    )


def _add_shapes(ways: Mapping[Any, _Chain], relations: Sequence[_Chain], drawing: Drawing) -> None:
    """Each way's links are places, with None for a node that the extract lacks."""
    members = {name for relation in relations for name in relation.links}
    areas = [
        _Chain([ways[name].links if name in ways else [] for name in dict.fromkeys(names)], tags)
        for names, tags in relations
    ]
    for name, (course, tags) in ways.items():
        if name in members and tags.keys() <= {"osm_id"}:
            continue
        if not _is_whole(course):
            _skip("incomplete", tags, drawing)
        if is_area(tags) and _is_whole(course) and len(course) > 3 and course[0] == course[-1]:
            if (polygon := shapely.Polygon(course)).is_valid:
                drawing.add(polygon, tags)
            else:
                areas.append(_Chain([course], tags))
        elif _is_whole(course) or not is_area(tags):
            for is_known, run in itertools.groupby(course, bool):
                if is_known and len(places := list(run)) > 1:
                    drawing.add(shapely.LineString(places), tags)
    for courses, tags in areas:
        if not courses or not all(map(_is_whole, courses)):
            _skip("incomplete", tags, drawing)
        elif (shape := _assembled(courses)) is None:
            _skip("broken", tags, drawing)
        else:
            drawing.add(shape, tags)


def _assembled(courses: Sequence[Sequence[Place]]) -> shapely.Geometry | None:
    """The area that these ways bound, unless a ring is open or crosses another."""
    import osmium

    check_crossings(edges_of(np.array([shapely.LineString(course) for course in courses])))
    ids = {place: index for index, place in enumerate(dict.fromkeys(itertools.chain(*courses)), 1)}
    if any(abs(lon) > 180 or abs(lat) > 90 for lon, lat in ids):
        return None
    lines = [f"n{index} x{lon:.7f} y{lat:.7f}" for (lon, lat), index in ids.items()]
    lines += [f"w{i} N{','.join(f'n{ids[place]}' for place in way)}" for i, way in enumerate(courses, 1)]
    lines += [f"r1 Ttype=multipolygon M{','.join(f'w{i + 1}@' for i in range(len(courses)))}\n"]
    for element in osmium.FileProcessor(osmium.io.FileBuffer("\n".join(lines).encode(), "opl")).with_areas():
        if isinstance(element, osmium.osm.Area) and element.num_rings()[0]:
            return shapely.from_wkb(osmium.geom.WKBFactory().create_multipolygon(element))
    return None


def _is_whole(course: Sequence[Place | None]) -> bool:
    return len(course) > 1 and None not in course


def _skip(fault: str, tags: Tags, drawing: Drawing) -> None:
    drawing.skipped[f"{fault} {(kind_of(tags) or ('way',))[0]}"] += 1
