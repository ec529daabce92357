from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from PIL import Image

import ra_gym
from ra_gym.regions import grid, winning_regions
from ra_gym.regions.plot import STYLES

PURSUERS = [[11.5, 18.5], [15.5, 17.5], [10.5, 2.5]]


@pytest.fixture(scope="module")
def regions(yard):
    return winning_regions(yard, PURSUERS, resolution=80)


def points_labelled(regions, label):
    rows, columns = np.nonzero(regions.labels == label)
    return np.column_stack([regions.x[columns], regions.y[rows]])


def some(points, count=12):
    assert len(points)
    return np.random.default_rng(0).permutation(points)[:count]


@pytest.mark.parametrize("label", ["onsite", "goal_visible", "anchor", "pair", "winning", "open"])
def test_labels_agree_with_certify(regions, label):
    for point in some(points_labelled(regions, label)):
        verdict = ra_gym.certify(regions.scenario, PURSUERS, [point])
        held = ["pair" if len(entry.pursuers) == 2 else entry.mode for entry in verdict.matching]
        assert held + ["winning"] * verdict.arrival_floor == ([] if label == "open" else [label])
        holders = regions.holders[regions.y == point[1], regions.x == point[0]]
        assert holders[holders >= 0].tolist() == [
            index for entry in verdict.matching for index in entry.pursuers
        ]


def test_captured_points_lie_within_a_capture_radius(regions):
    gaps = np.linalg.norm(points_labelled(regions, "captured")[:, None] - PURSUERS, axis=2)
    assert set(gaps.argmin(axis=1)) == {0, 1, 2}
    assert gaps.min(axis=1).max() <= 0.45


def test_walls_goal_and_courtyards_are_not_judged(yard):
    courtyard = shapely.box(4, 4, 6, 5)
    scenario = yard.replace(arena=ra_gym.Arena(yard.arena.outline.union(courtyard)))
    regions = winning_regions(scenario, PURSUERS, resolution=40)
    for label, shape in [("cut_off", courtyard), ("goal", yard.goal)]:
        points = points_labelled(regions, label)
        assert shapely.contains_xy(shape, points).all()
        assert len(points) * 0.5**2 == shape.area
    assert not scenario.arena.contains(points_labelled(regions, "wall")).any()
    assert sum(regions.shares.values()) == pytest.approx(1)


def test_the_shapes_share_out_the_ground_as_the_labels_do(yard, regions):
    ground = yard.arena.free_space - yard.goal
    for label, shape in regions.shapes.items():
        assert shape.is_valid
        assert shapely.dwithin(shape, shapely.points(points_labelled(regions, label)), 1e-9).all()
        assert shape.area / ground.area == pytest.approx(regions.shares[label], abs=0.01)
        assert shape.difference(ground).area < 1e-9


def test_the_size_of_the_batches_changes_nothing(yard, monkeypatch):
    whole = winning_regions(yard, PURSUERS, resolution=20)
    monkeypatch.setattr(grid, "GAMES_AT_ONCE", 37)
    np.testing.assert_array_equal(winning_regions(yard, PURSUERS, resolution=20).labels, whole.labels)


def test_bounds_zoom_in(yard, regions):
    quarter = winning_regions(yard, PURSUERS, resolution=40, bounds=(10, 0, 20, 10))
    np.testing.assert_array_equal(quarter.labels, regions.labels[:40, 40:])


def test_an_evader_as_fast_as_the_pursuers_is_never_held(yard):
    shares = winning_regions(yard, PURSUERS, resolution=20, evader_speed=1.5).shares
    assert shares["winning"] > 0
    assert shares["onsite"] == shares["goal_visible"] == shares["pair"] == shares["anchor"] == 0


def test_pursuers_come_from_the_scenario_or_from_the_seed(yard):
    placed = yard.replace(pursuers={"positions": PURSUERS[:2]})
    assert winning_regions(placed, resolution=4).pursuers.tolist() == PURSUERS[:2]
    first, again, other = (
        winning_regions(yard, resolution=4, seed=seed).pursuers.tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_pursuers_that_differ_each_need_a_position(yard):
    mixed = yard.replace(pursuers={"speed": [1.5, 1.2]})
    assert winning_regions(mixed, PURSUERS[:2], resolution=4).scenario.pursuer_speeds.tolist() == [1.5, 1.2]
    with pytest.raises(ra_gym.ScenarioError, match="give a position for each"):
        winning_regions(mixed, PURSUERS)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pursuers": [[4, 4]]}, "pursuers: .* inside a wall"),
        ({"pursuers": [[1, np.nan]]}, "pursuers: expected finite numbers"),
        ({"pursuers": [1, 2, 3]}, "pursuers: expected positions"),
        ({"resolution": 10**6}, "resolution: .* from 2 to 2000"),
        ({"resolution": 2.5}, "resolution: expected a whole number"),
        ({"bounds": (5, 5, 1, 9)}, "bounds: expected"),
        ({"bounds": (4, 4, 5, 5)}, "no evader can start"),
        ({"evader_speed": -1}, "evader_speed: "),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_names_the_cause(yard, keywords, message):
    with pytest.raises(ValueError, match=message):
        winning_regions(yard, **{"resolution": 10} | keywords)


def test_the_plot_paints_each_point_in_the_style_of_its_label(regions):
    ax = regions.plot(Figure().add_subplot())
    captions = [text.get_text() for text in ax.get_legend().get_texts()]
    for label in regions.shapes:
        style = STYLES[label]
        (patch,) = [patch for patch in ax.patches if str(patch.get_label()).startswith(style.caption)]
        assert patch.get_label() in captions
        painted = shapely.build_area(shapely.MultiLineString(patch.get_path().to_polygons()))
        assert painted.symmetric_difference(regions.shapes[label]).area < 0.05


def test_a_png_shows_the_colour_of_every_verdict(regions, tmp_path):
    regions.save(tmp_path / "new" / "regions.PNG")
    with Image.open(tmp_path / "new" / "regions.PNG") as image:
        the_map = np.array(image.convert("RGB"))[:, : image.height]
    for style in map(STYLES.get, regions.shapes):
        assert (the_map == list(bytes.fromhex(style.fill[1:]))).all(axis=2).sum() > 50


def test_an_svg_is_the_same_each_time(regions, tmp_path):
    regions.save(tmp_path / "a.svg")
    regions.save(tmp_path / "b.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_the_credit_of_a_map_is_shown_as_plain_text(yard, tmp_path):
    credit = r"© $\nonsense$ <b>"
    scenario = yard.replace(arena=ra_gym.Arena(yard.arena.outline, credit=credit))
    regions = winning_regions(scenario, PURSUERS, resolution=4)
    assert regions.plot(Figure().add_subplot()).get_xlabel() == credit
    regions.save(tmp_path / "credited.png")
