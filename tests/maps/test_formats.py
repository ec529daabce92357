"""Each format gives the same arena, and any other gets one message."""

import bz2
import gzip
import json
import re
import sys

import pytest
import shapely
from shapely import LineString, box

from ra_gym import MapWarning, ScenarioError, load_map
from ra_gym.errors import MissingExtraError
from ra_gym.geometry.free_space import polygons_of
from tests.maps import files
from tests.maps.files import OSM, UTM_HOUSES, feature

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")

KINDS = ["yes", "roof", "church"]
FEATURES = [json.dumps(feature(house, building=kind)) for house, kind in zip(UTM_HOUSES, KINDS, strict=True)]
TWO_HOUSES = box(499_998, 5_499_998, 500_042, 5_500_042) - UTM_HOUSES[0] - UTM_HOUSES[2]


def table(header, row):
    return header + "".join(row.format(house, kind) for house, kind in zip(UTM_HOUSES, KINDS, strict=True))


TEXTS = {
    "lines.geojsonl": "\n".join(FEATURES) + "\n\n",
    "records.geojsons": "".join(f"\x1e{json.dumps(json.loads(each), indent=1)}\n" for each in FEATURES),
    "commas.csv": table("WKT,building\n", '"{0}",{1}\n'),
    "semicolons.csv": table("\ufeffsep=;\r\nBuilding;id;geometry\r\n", "{1};1,5;{0}\r\n;;\r\n"),
    "tabs.tsv": table("Houses (2024)\n\ntype\tbuilding\tshape\tcentre\n", "a\t{1}\t{0}\tPOINT (1 2)\n"),
    "typed.csv": table("WKT, building\n", "{0}, {1}\n"),
    "srid.csv": table("building;geom\n", "{1};SRID=25832;{0}\n"),
    "long.csv": f'id,wkt\n1,"{UTM_HOUSES[0].segmentize(1 / 256)}"\n2,"{UTM_HOUSES[2]}"\n3,\n',
}


@pytest.mark.parametrize("name", TEXTS)
def test_tables_and_sequences(name, saved):
    assert load_map(saved(name, TEXTS[name])).free_space.equals(TWO_HOUSES)


@pytest.mark.parametrize("name", ["a.shp", "a.zip", "a.gpkg"])
def test_gis_files(name, tmp_path):
    files.write_binaries(tmp_path)
    folder = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name} ü!x.zip"))  # GDAL would look in an archive.
    arena = load_map(folder / name)
    assert arena.free_space.equals(TWO_HOUSES)
    assert arena.crs == "EPSG:25832"


def test_a_geopackages_layers_are_all_read_unless_one_is_chosen(tmp_path):
    path = tmp_path / "a.gpkg"
    files.write_layer(path, UTM_HOUSES[::2], layer="Houses")
    files.write_layer(path, [LineString([(500_020, 5_500_000), (500_020, 5_500_030)])], layer="walls")
    assert len(load_map(path, wall_width=1).free_space.interiors) == 3
    files.write_layer(path, [box(9, 53, 10, 54)], crs="EPSG:4326", layer="county")
    with pytest.raises(ScenarioError, match="two coordinate systems"):
        load_map(path)
    assert load_map(path, where="source_layer=Houses").free_space.equals(TWO_HOUSES)


def test_a_shapefile_with_a_part_missing_or_damaged(tmp_path):
    files.write_binaries(tmp_path)
    path = tmp_path / "a.shp"
    with pytest.raises(ScenarioError, match=r"give the \.shp file"):
        load_map(tmp_path / "a.dbf")
    (tmp_path / "a.dbf").unlink()
    with pytest.warns(MapWarning, match="dbf is missing"):
        assert len(load_map(path).free_space.interiors) == 3
    (tmp_path / "a.prj").write_text("nonsense")
    with pytest.raises(ScenarioError, match="prj"):
        load_map(path)
    assert load_map(path, crs="EPSG:25832").crs == "EPSG:25832"
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ScenarioError, match="cut short"):
        load_map(path)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(ScenarioError, match="shx file is missing"):
        load_map(path)


def test_osm_xml_and_pbf_agree_and_need_no_extra(saved, tmp_path, monkeypatch):
    files.write_binaries(tmp_path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(MissingExtraError, match="'maps' extra"):
        load_map(tmp_path / "a.gpkg")
    arena = load_map(saved("a.osm", OSM))
    yard, outdoors = sorted(polygons_of(arena.free_space), key=lambda part: part.area)
    assert (yard.area, len(outdoors.interiors)) == (pytest.approx(123.1, abs=0.1), 3)
    assert "OpenStreetMap" in arena.credit
    assert load_map(saved("a.osm.pbf", files.PBF)).free_space == arena.free_space


def test_osm_as_editors_and_overpass_save_it(saved):
    expected = load_map(saved("a.osm", OSM)).free_space
    places = dict(re.findall(r'<node id="(\d+)" (.*)/>', OSM))
    inline = re.sub(r'<nd ref="(\d+)"', lambda step: f"<nd {places[step[1]]}", re.sub("<node.*", "", OSM))
    deleted = '<way id="9" action="delete"><nd ref="1"/><nd ref="7"/><tag k="barrier" v="wall"/></way></osm>'
    for text in (inline, re.sub('(id|ref)="', r'\1="-', OSM), OSM.replace("</osm>", deleted)):
        assert load_map(saved("a.osm", text)).free_space == expected
    with pytest.warns(MapWarning, match="2 × incomplete building"):
        load_map(saved("a.osm", re.sub('<node id="(1|6)".*', "", OSM)))


LAYER = "<OGRVRTLayer name='a'><SrcDataSource>{}</SrcDataSource></OGRVRTLayer>"
VRT = f"<OGRVRTDataSource>{LAYER}</OGRVRTDataSource>"


@pytest.mark.parametrize("name", ["b.vrt", "b.shp", "b.gpkg", "b.osm.pbf", "b.zip"])
def test_gdal_is_never_shown_a_file_that_points_to_another(name, tmp_path, saved, monkeypatch):
    files.write_binaries(tmp_path)
    pointer = VRT.format(tmp_path / "a.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(ScenarioError, match=r"no map that|damaged"):
        load_map(
            saved(name, files.zipped({"b.shp": pointer, "b.shx": pointer}) if name == "b.zip" else pointer)
        )


def test_gdals_own_paths_are_no_files(tmp_path):
    files.write_binaries(tmp_path)
    for path in (
        f"/vsizip/{tmp_path}/a.zip/town/A.SHP",
        f"GPKG:{tmp_path}/a.gpkg",
        f"file://{tmp_path}/a.shp",
    ):
        with pytest.raises(ScenarioError, match="no such file"):
            load_map(path)


OTHERS = {
    "svg": '<?xml version="1.0"?>\n<svg><title>POINT (1 2)</title></svg>',
    "kmz": files.zipped({"doc.kml": ""}),
    "pdf": b"%PDF-1.7\n",
    "tiff": files.image(shapely.is_empty([[box(0, 0, 1, 1)]]), "TIFF"),
    "bzip2": bz2.compress(OSM.encode()),
    "parquet": b"PAR1\x15\x04\0\0POLYGON ((",
    "esri": '{"geometryType": "esriGeometryPolygon", "features": [{"geometry": {"rings": []}}]}',
    "overpass": '{"elements": []}',
    "topojson": '{"type": "Topology"}',
    "points": "x,y\n1,2",
}


@pytest.mark.parametrize("kind", OTHERS)
def test_any_other_format_gets_those_that_are_read_and_a_way_in(kind, saved):
    with pytest.raises(ScenarioError, match=r"It reads GeoJSON, .* a picture from above"):
        load_map(saved("map", OTHERS[kind]))


def test_a_map_may_be_gzipped(saved):
    packed = load_map(saved("a.osm.gz", gzip.compress(OSM.encode())))
    assert packed.free_space == load_map(saved("a.osm", OSM)).free_space


FAULTS = {
    "a scenario already": "version: 1\ngoal: []",
    "ENTITY": '<!DOCTYPE osm [<!ENTITY a "b">]><osm></osm>',
    "not valid XML.*line 3": OSM[:90],
    "record 2: .*not valid JSON": f"{FEATURES[0]}\n{FEATURES[1][:-1]}",
    "line 2: expected WKT": TEXTS["commas.csv"].replace("\n", "\nto do,yes\n", 1),
    "line 5: expected WKT": TEXTS["commas.csv"] + "total,3",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_in_a_format_that_is_read_is_named(message, saved):
    with pytest.raises(ScenarioError, match=message):
        load_map(saved("map", FAULTS[message]))


def test_utf_8_stays_utf_8_however_rare_its_letters(saved):
    credit = "矾光痪悼矾光痪悼矾光痪悼矾光痪悼矾光痪悼"
    text = json.dumps(json.loads(files.geojson(box(0, 0, 9, 9), credit=credit)), ensure_ascii=False)
    assert load_map(saved("a.json", text)).credit == credit
