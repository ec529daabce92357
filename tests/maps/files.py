"""Writes small maps in each format."""

import io
import itertools
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image
from shapely import Point, box


def feature(shape, **properties):
    geometry = shape.__geo_interface__ if isinstance(shape, shapely.Geometry) else shape
    return {"type": "Feature", "properties": properties or {"note": "[{" * 40}, "geometry": geometry}


def geojson(*shapes, **members):
    features = [each if isinstance(each, dict) and "geometry" in each else feature(each) for each in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def named(crs):
    return {"type": "name", "properties": {"name": crs}}


def image(pixels, kind="PNG"):
    """True is white."""
    content = io.BytesIO()
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(content, kind)
    return content.getvalue()


FLAT = [
    feature(box(0, 0, 10, 10), indoor="room", level="0"),
    feature(box(10, 0, 20, 10), indoor="room", level=0),
    feature(box(0, 10, 20, 13), indoor="corridor", level="0;1"),
    feature(Point(5, 10), door="yes", level="0"),
    feature(Point(15, 10), door="hinged"),
]
ROS = "image: plan.pgm\nresolution: 0.5\norigin: [-1.0, -2.0, 0.0]\nnegate: 0\nfree_thresh: 0.196\n"


def _osm():
    """A house, a block with a yard whose outer ring is two ways, a fence and a park. A unit is 0.0001°."""
    nodes, ways = {}, []
    for corners, tags in [
        (box(0, 0, 1, 1).exterior.coords, '<tag k="building" v="yes"/><tag k="name" v="Café"/>'),
        ([(3, 0), (6, 0), (6, 3)], ""),
        ([(3, 0), (3, 3), (6, 3)], ""),
        (box(4, 1, 5, 2).exterior.coords, ""),
        ([(2, 0), (2, 3)], '<tag k="barrier" v="fence"/>'),
        (box(0, 2, 1, 3).exterior.coords, '<tag k="leisure" v="park"/>'),
    ]:
        steps = "".join(f'<nd ref="{nodes.setdefault(corner, len(nodes) + 1)}"/>' for corner in corners)
        ways.append(f'<way id="{len(ways) + 1}">{steps}{tags}</way>')
    members = [
        f'<member type="way" ref="{way}" role="{"inner" if way == 4 else "outer"}"/>' for way in (2, 3, 4)
    ]
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">',
            *(f'<node id="{id}" lon="{10 + x / 1e4}" lat="{y / 1e4}"/>' for (x, y), id in nodes.items()),
            *ways,
            f'<relation id="1">{"".join(members)}',
            '<tag k="type" v="multipolygon"/><tag k="building" v="hotel"/></relation></osm>',
        ]
    )


OSM = _osm()
PBF = Path(__file__).with_name("town.osm.pbf").read_bytes()  # The same, as osmium writes it.


def write_layer(path, shapes, crs="EPSG:25832", layer=None, **columns):
    write = pytest.importorskip("pyogrio.raw").write
    values = [np.array(column, dtype=object) for column in columns.values()]
    write(
        path,
        shapely.to_wkb(shapes),
        values,
        list(columns),
        crs=crs,
        layer=layer,
        geometry_type=shapes[0].geom_type,
    )


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member)
    return content.getvalue()


UTM_HOUSES = [box(500_000 + x, 5_500_000 + x, 500_010 + x, 5_500_010 + x) for x in (0, 15, 30)]


def write_binaries(folder):
    """The GIS files have two houses and a roof."""
    for name in ("a.shp", "a.gpkg"):
        write_layer(folder / name, UTM_HOUSES, BUILDING=["yes", "roof", "church"])
    parts = {f"town/A{path.suffix.upper()}": path.read_bytes() for path in sorted(folder.glob("a.[sdp]*"))}
    (folder / "a.zip").write_bytes(zipped(parts | {"__MACOSX/town/._A.SHP": b"litter", "README": b""}))
    (folder / "a.pbf").write_bytes(PBF)
    for name, kind in [("a.png", "PNG"), ("a.pgm", "PPM")]:
        (folder / name).write_bytes(image(np.eye(40, 60) == 0, kind))


CASES = Path(__file__).with_name("cases")


def wall_area(arena):
    """Of all that stands within the outer wall."""
    outdoors = max(shapely.get_parts(arena.free_space), key=lambda part: part.area)
    return shapely.Polygon(outdoors.exterior).area - arena.free_space.area


def dxf(**layers):
    """Each layer's lines."""
    entities = [
        f"0\nLINE\n8\n{layer}\n10\n{x0}\n20\n{y0}\n11\n{x1}\n21\n{y1}\n"
        for layer, line in layers.items()
        for (x0, y0), (x1, y1) in itertools.pairwise(line.coords)
    ]
    return f"999\nby hand\n  0\nSECTION\n2\nENTITIES\n{''.join(entities)}0\nENDSEC\n0\nEOF\n"


def hall(door=0):
    """The pixels of a hall from (100, 100) to (300, 230), with two lines of measure beside it."""
    is_free = np.ones((300, 400), bool)
    is_free[70:200, 100:300] = False
    is_free[74:196, 104:296] = True
    is_free[196:200, 150 : 150 + door] = True
    is_free[270, 20:380] = is_free[20:240, 30] = False
    return is_free
