"""A scenario of version 1 that names a map file opens as it did. The values are those of commit 3a26c64."""

import pytest
from shapely import LineString, box

from ra_gym import load_scenario
from tests.maps.files import FLAT, feature, geojson, named

GAME = """
goal: [[-0.9, -0.9], [-0.5, -0.9], [-0.5, -0.5]]
pursuers: {count: 1, speed: 2, capture_radius: 1}
evaders: {count: 1, speed: 1}
"""
ROOM = [box(0, 0, 20, 20), box(3, 3, 6, 6)]
TOWN = [
    feature(box(0, 0, 9, 9), building="roof"),
    feature(box(20, 0, 30, 9), leisure="park"),
    feature(LineString([(15, 0), (15, 9)]), barrier="fence"),
]
KEPT_COORDINATES = {
    "tags": (geojson(*TOWN), "e30128e77991fd92"),
    "levels": (geojson(*FLAT), "b7539ef4788d0172"),
    "furniture": (geojson(*ROOM), "0c0c28052eae1f39"),
    "mercator": (geojson(*ROOM, crs=named("EPSG:3857")), "0c0c28052eae1f39"),
    "wide degrees": (geojson(*TOWN, crs=named("EPSG:4326")), "e30128e77991fd92"),
    "two systems": (f"SRID=4326;{ROOM[0]}\nSRID=25832;{box(30, 0, 40, 9)}", "f605f2199490b416"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", KEPT_COORDINATES)
def test_the_fingerprint_is_the_released_one(case, saved):
    text, fingerprint = KEPT_COORDINATES[case]
    saved("map", text)
    assert load_scenario(saved("a.yaml", f"version: 1\nmap: map{GAME}")).fingerprint.startswith(fingerprint)


def test_projected_coordinates_are_not_rounded(saved):
    saved("map", box(9.930, 53.587, 9.931, 53.588).wkt)
    bounds = load_scenario(saved("a.yaml", f"version: 1\nmap: map{GAME}")).arena.free_space.bounds
    assert bounds == pytest.approx((-33.11156419, -55.64853099, 33.11156419, 55.64876821), rel=0, abs=1e-7)
