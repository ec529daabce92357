import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph, csr_array

import ra_gym
from ra_gym.geometry.tolerances import BEND
from ra_gym.maps.shapes import carve
from tests.reference import worlds


def street_grid(count):
    """Nearly every two corners have several shortest paths."""
    corners = np.array(list(np.ndindex(count, count))) * 10.0 + 4
    return carve(
        shapely.box(0, 0, 10 * count + 4, 10 * count + 4), list(shapely.box(*corners.T, *corners.T + 6))
    )


def nearly_touching(seed):
    """Plugs and slivers put corners within a few ε of each other."""
    rng = np.random.default_rng(seed)
    triangles = rng.integers(0, 10, (14, 1, 2)) + rng.integers(0, 3, (14, 3, 2))
    noise = rng.normal(0, 10.0 ** rng.integers(-9, -3), triangles.shape)
    return carve(shapely.box(0, 0, 12, 12), list(shapely.polygons(triangles + noise)))


def assert_as_plain_dijkstra(space):
    arena = ra_gym.Arena(space)
    points = arena.terrain["corners"]["point"]
    nodes = [(x, y) for x, y in points.tolist()]
    graph = arena.visibility_graph()
    lengths = np.linalg.norm(points[:, None] - points, axis=2) + BEND * arena.epsilon
    lengths *= [[graph.has_edge(a, b) for b in nodes] for a in nodes]
    expected = csgraph.dijkstra(csr_array(lengths))
    assert np.array_equal(arena.terrain["distances"], expected)
    source, target = np.nonzero(np.isfinite(expected) & (expected > 0))
    hop = arena.terrain["hops"][source, target]
    assert np.array_equal(expected[source, hop] + lengths[hop, target], expected[source, target])


def test_the_tables_are_those_of_plain_dijkstra_bit_for_bit():
    for space in [
        street_grid(7),
        *map(worlds.free_space, worlds.FAMILIES),
        *map(nearly_touching, [*range(20), 45, 186, 264, 508]),
    ]:
        assert_as_plain_dijkstra(space)


def test_a_large_map_is_tabulated_the_same_on_threads(monkeypatch):
    monkeypatch.setattr("ra_gym.geometry.progress.MANY_ROWS", 10)
    assert_as_plain_dijkstra(street_grid(8))


@pytest.mark.parametrize("family", worlds.FAMILIES)
def test_arrays_of_points_are_broadcast(family, monkeypatch):
    monkeypatch.setattr("ra_gym.geometry.arena.PAIRS_AT_ONCE", 7)
    arena, rng = ra_gym.Arena(worlds.free_space(family)), np.random.default_rng(0)
    a = np.concatenate([rng.uniform(0, 20, (6, 2)), [[-1, 5]]])
    b = np.concatenate([rng.uniform(0, 20, (5, 2)), shapely.get_coordinates(arena.free_space)[-3:]])
    paths = [[arena.path(start, end) for end in b] for start in a]
    lengths = [[shapely.LineString(path).length if len(path) else np.inf for path in row] for row in paths]
    np.testing.assert_allclose(arena.distance(a[:, None], b), lengths, rtol=1e-14)
    assert arena.visible(a[:, None], b).tolist() == [[len(path) == 2 for path in row] for row in paths]
    assert arena.visible(a[0], b[:0]).shape == (0,)
    assert (type(arena.visible(a[0], b[0])), type(arena.distance(a[0], b[0]))) == (bool, float)
    with pytest.raises(ra_gym.ScenarioError, match="do not pair up"):
        arena.distance(a, b)


@pytest.mark.parametrize("point", [[np.nan, 1], [np.inf, 1], [10**400, 1], [1j, 1], [1, 2, 3], "ab", None, 5])
def test_what_is_no_point_is_refused_by_every_question(point):
    scenario = ra_gym.load_scenario("default").replace(crs="EPSG:25832")
    arena = scenario.arena
    for ask in (arena.contains, arena.place, arena.to_lonlat, arena.from_lonlat, scenario.goal_visible):
        with pytest.raises(ra_gym.ScenarioError):
            ask(point)
    for ask in (arena.visible, arena.distance, arena.path):
        with pytest.raises(ra_gym.ScenarioError):
            ask([1, 1], point)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("far", [[1e300, 1], [-1.7e308, 1.7e308]])
def test_a_point_far_away_is_outside_the_arena(far):
    arena = ra_gym.load_scenario("duel").arena
    assert (arena.contains(far), arena.visible(far, [1, 1]), arena.distance([1, 1], far)) == (0, 0, np.inf)
    with pytest.raises(ra_gym.ScenarioError, match="lies outside the arena"):
        ra_gym.parallel_env(scenario="duel").reset(options={"pursuers": [far], "evaders": [[1, 1]]})
    with pytest.raises(ra_gym.ScenarioError, match="no place on Earth"):
        ra_gym.Arena(arena.outline, crs="EPSG:25832").from_lonlat(far)


def test_threads_may_share_an_arena_and_so_may_its_copy():
    points = np.random.default_rng(0).uniform(0, 64, (300, 2))
    expected = ra_gym.Arena(street_grid(6)).distance(points, points[::-1])
    for _ in range(10):
        arena = pickle.loads(pickle.dumps(ra_gym.Arena(street_grid(6))))
        with ThreadPoolExecutor(4) as pool:
            answers = pool.map(
                lambda shared: (shared.distance(points, points[::-1]), shared.terrain), [arena] * 4
            )
        for lengths, terrain in answers:
            assert np.array_equal(lengths, expected)
            assert terrain is arena.terrain
        assert not shapely.is_prepared([arena.local_space, arena.free_space, arena.outline]).any()
