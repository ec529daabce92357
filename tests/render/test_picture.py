import numpy as np
import pygame
import pytest
import shapely

import ra_gym
from ra_gym.certificates.outlines import outlines_of
from ra_gym.regions.races import evasion_region
from ra_gym.render import palette
from ra_gym.render.canvas import Canvas, circle
from ra_gym.render.focus import Focus, focus_on
from ra_gym.render.frame import Frame, Link
from ra_gym.render.picture import Picture, pixels_of
from ra_gym.render.scene import Camera, Trails


def rgb(colour):
    return list(bytes.fromhex(colour[1:]))


def drawn(picture, frame, earlier=(), focus=None):
    return pixels_of(picture.draw(frame, Trails.of([*earlier, frame]), focus)).astype(int)


def patch(picture, pixels, point, radius=0):
    x, y = picture.scene.to_canvas(point).astype(int)
    return pixels[y - radius : y + radius + 1, x - radius : x + radius + 1].reshape(-1, 3)


@pytest.fixture(scope="module")
def scene(staged):
    recording = staged()
    picture = Picture(recording.scenario)
    return picture, recording.frames[-1], drawn(picture, recording.frames[-1], recording.frames[:-1])


@pytest.mark.parametrize(
    ("point", "colour"),
    [
        ((1, 8), palette.GROUND),
        ((14.5, 6), palette.WALL),
        ((11, 11), palette.tint(palette.GOAL, 0.24, palette.GROUND)),
        ((12, 13), palette.PURSUER),
        ((8, 18), palette.EVADER),
        ((15, 17), palette.PAPER),  # A held evader is hollow.
        ((8, 2), palette.INK),
        ((12, 7), palette.MODES["anchor"].colour),
        ((6.7, 6), palette.tint(palette.PURSUER, 0.13, palette.GROUND)),
        ((7.1, 6), palette.GROUND),  # Just past that capture radius.
        ((4.8, 2.8), palette.tint(palette.MODES["onsite"].colour, 0.16, palette.GROUND)),
        ((17, 17), palette.tint(palette.MODES["goal_visible"].colour, 0.16, palette.GROUND)),
    ],
)
def test_each_thing_is_drawn_in_its_place(scene, point, colour):
    picture, _, pixels = scene
    assert patch(picture, pixels, point)[0] == pytest.approx(rgb(colour), abs=3)


def test_a_trail_shows_where_a_player_has_been(scene):
    picture, frame, pixels = scene
    assert patch(picture, pixels, (2, 14), 2)[:, 0].min() < 200
    assert patch(picture, drawn(picture, frame), (2, 14), 2)[:, 0].min() > 245


def test_statuses_and_modes_differ_without_colour(scene):
    picture, frame, _ = scene

    def ink(point, radius, **changes):
        return (
            patch(picture, drawn(picture, frame.model_copy(update=changes)), point, radius).min(axis=1) < 215
        )

    def link(mode):
        return (Link(pursuers=(3,), evader=3, mode=mode, matching="capture"),)

    shapes = [
        ink((8, 18), 10, status=(status,) * 6, assignments=()) for status in ("active", "captured", "arrived")
    ]
    shapes.append(ink((8, 18), 10, assignments=link("chase")))
    patterns = [ink((4, 17.33), 20, assignments=link(mode)) for mode in palette.MODES]
    for group in (shapes, patterns):
        assert all((a != b).sum() > 15 for index, a in enumerate(group) for b in group[:index])


@pytest.mark.parametrize(
    "change", [{"arrival_floor": 0}, {"arrival_ceiling": 3}, {"steps": 31}, {"assignments": ()}]
)
def test_the_panel_follows_the_game(scene, change):
    picture, frame, pixels = scene
    assert (drawn(picture, frame.model_copy(update=change))[:, -260:] != pixels[:, -260:]).any()
    assert (drawn(picture, frame)[:, -260:] == pixels[:, -260:]).all()


@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e4, 0), (1, 6e6)])
def test_the_picture_is_the_same_at_any_scale(scene, staged, scale, shift):
    *_, other = staged(scale, shift).pictures(every=3)
    above_the_scale_bar = np.abs(other - scene[2])[:610]
    assert (above_the_scale_bar.max(axis=2) > 100).sum() < 20


def test_edges_are_blended_and_move_by_less_than_a_pixel():
    def disc_at(x):
        canvas = Canvas((40, 40), 1, "#000000")
        canvas.fill(circle((x, 20), 9), "#FFFFFF")
        return pixels_of(canvas.finish())[..., 0]

    assert len(np.unique(disc_at(20))) >= 6
    centres = [np.average(np.arange(40), weights=disc_at(x).sum(axis=0)) for x in (20, 20.34, 20.67)]
    assert np.diff(centres) == pytest.approx([1 / 3, 1 / 3], abs=0.15)


def test_zooming_keeps_the_point_under_the_pointer(staged):
    recording = staged()
    picture = Picture(recording.scenario)
    scene = picture.scene
    pointer = scene.to_canvas((14.5, 6))
    scene.look(scene.zoomed(1e6, pointer))
    assert scene.to_map(pointer) == pytest.approx((14.5, 6))
    assert (drawn(picture, recording.frames[0])[:600, :600] == rgb(palette.WALL)).all()
    assert scene.zoomed(1e-6, pointer) == Camera()


def test_the_evasion_region_is_the_one_that_researchers_get(staged):
    recording = staged()
    frame = recording.frames[0]
    pair = Link(pursuers=(0, 1), evader=3, mode="goal_visible", matching="capture")
    shown = shapely.Polygon(*outlines_of(recording.scenario, pair, frame.pursuers, frame.evaders))
    exact = evasion_region(frame.pursuers[:2], frame.evaders[3], 2, 0.9)
    assert shown.symmetric_difference(exact).area < 1e-3 * exact.area


def test_an_overruled_pursuer_wears_a_shield_and_its_move_stays_marked(staged):
    recording = staged()
    picture, (*earlier, before, frame) = Picture(recording.scenario), recording.frames
    overruled = {"overridden": (False, False, False, True)}

    def has_ink(pixels, point, radius):
        return (np.abs(patch(picture, pixels, point, radius) - rgb(palette.INK)).max(axis=1) < 40).any()

    now = drawn(picture, frame.model_copy(update=overruled), [*earlier, before])
    then = drawn(picture, frame, [*earlier, before.model_copy(update=overruled)])
    marks = [
        (has_ink(pixels, (2.33, 17), 2), has_ink(pixels, (2, 16), 2), has_ink(pixels, (2, 14), 2))
        for pixels in (now, then)
    ]
    assert marks == [(True, True, False), (False, False, True)]


@pytest.mark.parametrize("facing", [(1, 0), (0, 1), (-0.6, -0.8)])
def test_a_vehicle_points_the_way_it_faces(scene, facing):
    picture, frame, _ = scene
    pixels = drawn(picture, frame.model_copy(update={"evader_facings": (facing,) * 6, "assignments": ()}))
    ahead, behind = (
        patch(picture, pixels, np.add((8, 18), way * np.array(facing)))[0] for way in (0.33, -0.33)
    )
    assert ahead == pytest.approx(rgb(palette.EVADER), abs=40)
    assert behind == pytest.approx(rgb(palette.GROUND), abs=6)


@pytest.mark.parametrize(
    "senses",
    [
        {"sight_range": 6},
        {"sees_through_walls": False},
        {"sight_range": 7, "sees_through_walls": False, "shares_sightings": True},
        {"sight_range": 7, "shares_sightings": True, "radio_range": 5},
    ],
)
def test_the_ground_is_lit_where_the_followed_player_sees(senses):
    scenario = ra_gym.load_scenario("default").replace(evaders=senses)
    corners = shapely.get_coordinates(scenario.arena.free_space.interiors[0])
    eyes = np.array([corners[0], (corners[1] + corners[2]) / 2, (19, 1)])  # on a corner, on a wall, free
    fields = {"steps": 0, "status": ["active"] * 3, "arrival_floor": 0, "arrival_ceiling": 0}
    picture, frame = Picture(scenario), Frame(pursuers=[(10, 10)] * 2, evaders=eyes.tolist(), **fields)
    plain = drawn(picture, frame)
    samples = np.random.default_rng(0).integers(20, 600, (1500, 2))
    samples = samples[(plain[samples[:, 1], samples[:, 0]] == rgb(palette.GROUND)).all(axis=1)]
    points = picture.scene.to_map(samples + 0.5)
    sees = np.linalg.norm(points - eyes[:, None], axis=-1) <= senses.get("sight_range", np.inf)
    sees &= senses.get("sees_through_walls", True) | scenario.arena.visible(eyes[:, None], points)
    for evader in range(3):
        pixels = drawn(picture, frame, focus=Focus(2 + evader))
        is_lit = (pixels[samples[:, 1], samples[:, 0]] == rgb(palette.GROUND)).all(axis=1)
        reach = senses.get("radio_range", np.inf) if "shares_sightings" in senses else 0
        expected = sees[np.linalg.norm(eyes - eyes[evader], axis=1) <= reach].any(axis=0)
        assert expected.sum() > 50
        assert (is_lit != expected).mean() < 0.01  # A pixel on the edge is blended.


def test_a_player_that_the_followed_one_does_not_see_is_faded(scene):
    picture, frame, _ = scene
    frame = frame.model_copy(update={"evaders_see": ((1, 4),) * 6})
    pixels = drawn(picture, frame, focus=Focus(4))
    assert patch(picture, pixels, (12, 13))[0].tolist() == rgb(palette.PURSUER)
    assert patch(picture, pixels, (8, 18))[0, 2] > 100


@pytest.mark.parametrize(
    ("follow", "limited", "player"),
    [
        ("auto", (), None),
        ("auto", ("pursuers",), 0),
        ("auto", ("pursuers", "evaders"), 5),
        ("pursuers", ("pursuers", "evaders"), 0),
        ("evaders", ("pursuers",), None),
        ("nobody", ("evaders",), None),
        ("e2", (), 6),
        ("pursuer_3", (), 3),
    ],
)
def test_whom_a_picture_follows(scene, follow, limited, player):
    changes = {f"{side}_see": ((0,),) for side in limited} | {"status": ("captured", *["active"] * 5)}
    assert focus_on(follow, scene[1].model_copy(update=changes)) == (
        None if player is None else Focus(player)
    )


def test_a_tight_zone_ends_at_a_wall_and_its_holder_is_seen_to_wait():
    """The evader is inside the uncut zone, in a corridor behind the goal."""
    scenario = ra_gym.load_scenario(
        {
            "version": 2,
            "arena": [[0, 0], [20, 0], [20, 20], [0, 20]],
            "obstacles": [[[2, 12.1], [18, 12.1], [18, 12.3], [2, 12.3]]],
            "goal": [[7, 8], [13, 8], [13, 12], [7, 12]],
            "pursuers": {"speed": 1.5, "capture_radius": 0.45, "count": 1, "positions": [[10, 10]]},
            "evaders": {"speed": 1, "count": 1, "positions": [[7, 12.6]]},
        }
    )
    frames = ra_gym.record_game(scenario, evaders="shortest-path").frames
    waits = [frame for frame in frames if any(link.path for link in frame.assignments)]
    post = waits[0].assignments[0].path[-1]
    outlines = outlines_of(scenario, waits[0].assignments[0], waits[0].pursuers, waits[0].evaders)
    zone = shapely.MultiPolygon(list(map(shapely.Polygon, outlines)))
    rim = shapely.get_coordinates(shapely.segmentize(scenario.goal, 0.02))

    def beats_the_post(point):
        return (1.5 * np.linalg.norm(rim - point, axis=1) < np.linalg.norm(rim - post, axis=1) - 0.45).any()

    assert beats_the_post(waits[0].evaders[0])
    assert not any(zone.intersects(shapely.Point(frame.evaders[0])) for frame in waits)
    for point in np.random.default_rng(0).uniform((3, 4), (17, 12), (300, 2)):
        if not (
            zone.boundary.dwithin(shapely.Point(point), 0.02) or scenario.goal.covers(shapely.Point(point))
        ):
            assert zone.covers(shapely.Point(point)) == beats_the_post(point)

    picture = Picture(scenario)
    pixels = drawn(picture, waits[-1])
    shaded = palette.tint(palette.MODES["anchor"].colour, 0.16, palette.GROUND)
    assert patch(picture, pixels, (13.3, 7.7))[0] == pytest.approx(rgb(shaded), abs=3)
    assert (patch(picture, pixels, post, 12) == rgb(palette.MODES["anchor"].colour)).all(axis=1).sum() > 100


def test_a_real_map_has_its_walls_where_the_arena_has_them(shared):
    arena = ra_gym.load_map(shared / "maps" / "iron_harvest.geojson")
    space = shapely.transform(arena.free_space, lambda points: points + np.array([5e5, 6e6]))
    centre, rim = shapely.get_coordinates(shapely.maximum_inscribed_circle(space))
    teams = {"pursuers": {"count": 1, "speed": 2, "capture_radius": 1}, "evaders": {"count": 1, "speed": 1}}
    goal = shapely.Point(centre).buffer(np.linalg.norm(rim - centre) / 2, quad_segs=1)
    picture = Picture(ra_gym.load_scenario({"version": 1, "arena": space, "goal": goal, **teams}))
    at = [centre.tolist()]
    frame = Frame(steps=0, pursuers=at, evaders=at, status=["captured"], arrival_floor=0, arrival_ceiling=0)
    pixels = drawn(picture, frame)

    samples = np.random.default_rng(0).integers(20, 600, (1000, 2))
    points = shapely.points(picture.scene.to_map(samples + 0.5))
    pixel = picture.scene.to_map((1, 0))[0] - picture.scene.to_map((0, 0))[0]
    clear = ~shapely.dwithin(space.boundary, points, 2 * pixel) & ~shapely.dwithin(goal, points, 40 * pixel)
    is_ground = (pixels[samples[:, 1], samples[:, 0]] == rgb(palette.GROUND)).all(axis=1)
    assert 0 < is_ground[clear].mean() < 1
    assert (is_ground == shapely.contains(space, points))[clear].all()


@pytest.mark.parametrize("size", [(64, 64), (333, 1001), (1500, 200)])
def test_any_size_and_any_name_can_be_drawn(staged, size):
    recording = staged()
    scenario = recording.scenario.replace(name="Straße 東京 \N{ZERO WIDTH SPACE}<b>" * 3)
    pygame.quit()  # As a user's own code may do between two pictures.
    assert drawn(Picture(scenario, size), recording.frames[0]).shape == (size[1], size[0], 3)
