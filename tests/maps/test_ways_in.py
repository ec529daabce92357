"""Arrays, GeoDataFrames and DXF, and units and properties as other programs save them."""

import io
import json
from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
import shapely
from shapely import box

from ra_gym import MapWarning, ScenarioError, load_map
from tests.maps.files import CASES, UTM_HOUSES, dxf, feature, geojson, wall_area

pytestmark = pytest.mark.filterwarnings("ignore::ra_gym.MapWarning")

CELLS = np.array([[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]])
FREE = box(0, 0, 4, 3) - box(0, 0, 2, 1) - box(3, 2, 4, 3)


def written(save, cells, **options):
    save(content := io.BytesIO(), cells, **options)
    return content.getvalue()


@pytest.mark.parametrize(
    "cells",
    [CELLS, CELLS == 1, -CELLS, np.where(CELLS, np.nan, 0), np.ma.masked_array(0 * CELLS, CELLS)],
)
def test_in_an_array_nonzero_is_wall(cells):
    assert load_map(cells).free_space.equals(FREE)
    assert load_map(cells, resolution=0.1).free_space.area == pytest.approx(0.09)


@pytest.mark.parametrize(
    "content",
    [
        written(np.save, CELLS),
        written(np.save, np.asfortranarray(CELLS)),
        written(np.savetxt, CELLS),
        written(np.savetxt, CELLS, fmt="%d", delimiter=","),
        "1100\r\n0000\r\n \r\n0001\r\n",
        "\n##..\n....  \n...#",
        "##\n\n   #\n",
        '"1E+00";"1";"0";"0"\n0;0;0;0\n0;0;0;1\n;;;\n',
    ],
    ids=range(8),
)
def test_a_grid_may_be_saved_as_npy_or_text(content, saved):
    assert load_map(saved("grid", content)).free_space.equals(FREE)


def test_grids_have_their_free_cells():
    assert [load_map(CASES / name).free_space.area for name in ("grid.npy", "grid.txt")] == [2400, 22]


def test_a_wrong_grid_is_refused(saved):
    for source, message in [
        (np.zeros((4, 4, 3)), r"the ndarray: .*shape \(4, 4, 3\)"),
        (np.ones((4, 4)), "no free cell"),
        (np.zeros((3000, 3000), bool), "limit is 4,194,304"),
        (saved("a.npy", written(np.save, np.array([[None]]))), "holds objects"),
        (saved("b.npy", written(np.save, CELLS)[:-9]), "damaged"),
        (saved("c.txt", "####\n#.#\n"), "row 2 has 3"),
        (saved("d.txt", "0 100\n100 0\n"), "no map that ra_gym reads"),
        (saved("e.txt", ",,\n,,\n"), "grid"),
        (CELLS.tolist(), "the list: .*a numpy array or a GeoDataFrame"),
    ]:
        with pytest.raises(ScenarioError, match=message):
            load_map(source)


def test_anything_with_a_geo_interface_is_read_in_its_own_system(saved):
    kinds = ("yes", "roof", "church")
    features = [feature(house, building=kind) for house, kind in zip(UTM_HOUSES, kinds, strict=True)]
    collection = {"type": "FeatureCollection", "features": features}
    arena = load_map(SimpleNamespace(__geo_interface__=collection, crs=pyproj.CRS(25832)))
    assert (wall_area(arena), arena.crs) == (200, "EPSG:25832")
    assert load_map(collection).free_space == arena.free_space
    assert load_map(FREE).free_space.equals(FREE)


def test_a_geodataframe_is_read():
    geopandas = pytest.importorskip("geopandas")
    frame = geopandas.GeoDataFrame({"building": ["yes", "roof", "church"]}, geometry=UTM_HOUSES, crs=25832)
    assert wall_area(load_map(frame.to_crs(3857))) == pytest.approx(200, rel=0.002)


def test_a_dxfs_walls_are_found_by_their_layer_and_its_door_is_open():
    pytest.importorskip("pyogrio")
    with pytest.warns(MapWarning, match="The layers are a-wall, fill, a-door, a-dims"):
        arena = load_map(CASES / "two_rooms.dxf")
    assert arena.free_space.area == pytest.approx(96, abs=1)
    assert arena.visible([3, 3.5], [9, 3.5])
    assert not arena.visible([3, 2], [9, 2])
    shut = load_map(CASES / "two_rooms.dxf", where="layer=A-WALL or layer=A-DOOR or layer=FILL")
    assert shut.distance([3, 3.5], [9, 3.5]) == np.inf
    assert not shut.contains([0.2, 0.2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_a_layers_name_may_have_accents(encoding, saved):
    pytest.importorskip("pyogrio")
    text = dxf(Gebäude=box(0, 0, 9, 9).exterior, Maße=box(0, 0, 20, 20).exterior).replace("\n", " \r\n")
    arena = load_map(saved("a.dxf", text.encode(encoding)), where="layer=Gebäude")
    assert arena.free_space.area == pytest.approx(81, abs=1)


def test_a_dxf_is_never_taken_for_a_pointer_to_another_file(saved):
    pytest.importorskip("pyogrio")
    other = saved("other.json", geojson(box(0, 0, 99, 99)))
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    text = dxf(plan=box(0, 0, 9, 9).exterior).replace(
        "by hand", f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    )
    assert load_map(saved("a.dxf", text)).free_space.area == pytest.approx(81, abs=1)


def test_each_geometry_may_name_its_system():
    houses = shapely.MultiLineString(list(load_map(CASES / "postgis.geojson").free_space.interiors))
    assert houses.bounds[2] - houses.bounds[0] == pytest.approx(100, abs=0.1)


def test_the_houses_of_a_whole_region_are_in_degrees():
    arena = load_map(CASES / "region.geojson", crop=(9.99985, 52.99991, 10.00164, 53.00045))
    assert np.ptp(shapely.get_coordinates(arena.outline), axis=0) == pytest.approx((120, 60), abs=0.5)
    assert wall_area(load_map(CASES / "region.geojson")) == pytest.approx(3 * 1600, rel=0.001)


@pytest.mark.parametrize("false", ["False", "FALSE", "0", "no"])
def test_false_in_a_table_is_no(false, saved):
    text = (CASES / "bools.csv").read_text().replace("False", false)
    assert wall_area(load_map(saved("a.csv", text))) == 100
    assert wall_area(load_map(saved("a.csv", text.replace("building", "solid")), where="solid")) == 100


@pytest.mark.parametrize("missing", ["", "NA", "NULL", "nan"])
def test_a_missing_value_in_a_table_is_no_property(missing, saved):
    text = (CASES / "bools.csv").read_text().replace("False", missing)
    assert wall_area(load_map(saved("a.csv", text), where="building")) == 100


@pytest.mark.parametrize("where", ["solid", "solid=true", {"solid": True}])
def test_booleans_with_a_null_among_them(where):
    pytest.importorskip("pyogrio")
    assert wall_area(load_map(CASES / "bools_null.gpkg", where=where)) == 100


def test_a_name_may_end_in_half_a_letter():
    pytest.importorskip("pyogrio")
    assert len(load_map(CASES / "cut.shp").free_space.interiors) == 3
    assert wall_area(load_map(CASES / "cut.shp", where="name=Haus A or name=b")) == 200


def test_a_sequence_keeps_each_records_system(saved):
    records = json.loads((CASES / "postgis.geojson").read_text())["features"]
    path = saved("a.geojsonl", "\n".join(map(json.dumps, records)))
    assert load_map(path).free_space == load_map(CASES / "postgis.geojson").free_space


@pytest.mark.parametrize("name", ["one_wall.sdf", "tiles.tmx", "shed.building.yaml"])
def test_what_cannot_be_read_gets_the_one_message(name):
    with pytest.raises(ScenarioError, match=r"It reads GeoJSON, .* picture from above .* GeoDataFrame"):
        load_map(CASES / name)
