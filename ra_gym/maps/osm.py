"""OpenStreetMap's XML, as the website, Overpass and JOSM save it.

GDAL reads it too, but passes in silence over the ways and relations that an extract has cut.
"""

import itertools
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from ra_gym.errors import ScenarioError
from ra_gym.maps.drawing import OSM_CREDIT, Drawing, Feature, Tags, to_tags
from ra_gym.maps.report import shown
from ra_gym.maps.shapes import check_crossings, edges_of, to_number
from ra_gym.maps.tags import is_area, kind_of
from ra_gym.reading import blaming

Place = tuple[float, float]


def read_osm(text: str) -> Drawing:
    root = _parse(text)
    drawing = Drawing(crs="lonlat", credit=OSM_CREDIT)
    for remark in root.iterfind("remark"):  # Overpass says there that it gave up half-way.
        drawing.report.warn(
            f"The file may be incomplete, since it remarks: {shown((remark.text or '').strip())}"
        )

    places = {}
    for node in _elements(root, "node"):
        places[node.get("id")] = place = _place(node)
        if place and node.find("tag") is not None:
            drawing.add(shapely.Point(place), _tags(node))

    def course(way: Element) -> list[Place | None]:
        return [_place(step) or places.get(step.get("ref")) for step in way.iterfind("nd")]

    ways = {way.get("id"): way for way in _elements(root, "way")}
    members = set()
    for relation in _elements(root, "relation"):
        if (tags := _tags(relation)).get("type") not in ("multipolygon", "boundary"):
            continue  # Routes and the like have no shape but that of their ways.
        outlines = [member for member in relation.iterfind("member") if member.get("type") == "way"]
        members |= {member.get("ref") for member in outlines}
        _add_area([course(ways.get(member.get("ref"), member)) for member in outlines], tags, drawing)
    for name, way in ways.items():
        if name not in members or way.find("tag") is not None:
            _add_way(course(way), _tags(way), drawing)
    return drawing


def _parse(text: str) -> Element:
    if "<!ENTITY" in text:  # Entities can swell a small file without end.
        raise ScenarioError("remove the <!ENTITY> declarations, which OpenStreetMap's XML never has")
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise ScenarioError(f"not valid XML: {error}") from None


def _elements(root: Element, kind: str) -> list[Element]:
    """Without those that an editor has marked as deleted."""
    found = root.iterfind(kind)
    return [each for each in found if each.get("action") != "delete" and each.get("visible") != "false"]


def _place(element: Element) -> Place | None:
    if element.get("lon") is None and element.get("lat") is None:
        return None
    with blaming(f"node {shown(element.get('id') or element.get('ref') or '')}"):
        return to_number(element.get("lon")), to_number(element.get("lat"))


def _tags(element: Element) -> Tags:
    return to_tags(
        {"osm_id": element.get("id")} | {tag.get("k"): tag.get("v") for tag in element.iterfind("tag")}
    )


def _add_way(course: list[Place | None], tags: Tags, drawing: Drawing) -> None:
    if None in course or len(course) < 2:
        _skip(tags, drawing)
        if is_area(tags):
            return
    for is_known, run in itertools.groupby(course, bool):
        if is_known and len(places := list(run)) > 1:
            is_polygon = is_area(tags) and len(places) > 3 and places[0] == places[-1]
            shape = shapely.Polygon(places) if is_polygon else shapely.LineString(places)
            drawing.count(1)
            add_if_whole(Feature(shape, tags), drawing)


def add_if_whole(feature: Feature, drawing: Drawing) -> None:
    """An area that crosses itself is broken data, as when an extract has dropped some of its nodes."""
    if isinstance(feature.shape, shapely.Polygon) and not feature.shape.is_valid:
        _skip(feature.tags, drawing, "self-crossing")
    else:
        drawing.features.append(feature)


def _add_area(courses: list[list[Place | None]], tags: Tags, drawing: Drawing) -> None:
    """A multipolygon's ways join into rings, in any order. A ring within another is a hole."""
    if courses and all(len(course) > 1 and None not in course for course in courses):
        lines = np.array([shapely.LineString(course) for course in courses])
        check_crossings(edges_of(lines))
        if not (area := shapely.build_area(shapely.union_all(lines))).is_empty:
            drawing.add(area, tags)
            return
    _skip(tags, drawing)


def _skip(tags: Tags, drawing: Drawing, fault: str = "incomplete") -> None:
    drawing.skipped[f"{fault} {(kind_of(tags) or ('way',))[0]}"] += 1
