import numpy as np
import pygame
import pytest
import shapely

import ra_gym
from ra_gym.regions.races import evasion_region
from ra_gym.render import palette
from ra_gym.render.canvas import Canvas, circle
from ra_gym.render.frame import Frame, Link
from ra_gym.render.picture import Picture, pixels_of
from ra_gym.render.scene import View, evasion_outline


def rgb(colour):
    return list(bytes.fromhex(colour[1:]))


def drawn(picture, frame, trails=None):
    return pixels_of(picture.draw(frame, np.array([frame.positions]) if trails is None else trails)).astype(
        int
    )


def patch(picture, pixels, point, radius=0):
    x, y = picture.scene.to_canvas(point).astype(int)
    return pixels[y - radius : y + radius + 1, x - radius : x + radius + 1].reshape(-1, 3)


@pytest.fixture(scope="module")
def scene(staged):
    recording = staged()
    picture = Picture(recording.scenario)
    return picture, recording.frames[-1], drawn(picture, recording.frames[-1], recording.positions)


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
        ((12, 7), palette.MODES["anchor"]),
        ((6.7, 6), palette.tint(palette.PURSUER, 0.13, palette.GROUND)),
        ((7.1, 6), palette.GROUND),  # Just past that capture radius.
        ((4.8, 2.8), palette.tint(palette.MODES["onsite"], 0.16, palette.GROUND)),
        ((17, 17), palette.tint(palette.MODES["goal_visible"], 0.16, palette.GROUND)),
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
    assert scene.zoomed(1e-6, pointer) == View()


def test_the_evasion_region_is_the_one_that_researchers_get(staged):
    recording = staged()
    frame = recording.frames[0]
    pair = Link(pursuers=(0, 1), evader=3, mode="goal_visible", matching="capture")
    shown = shapely.Polygon(evasion_outline(recording.scenario, frame, pair))
    exact = evasion_region(frame.pursuers[:2], frame.evaders[3], 2, 0.9)
    assert shown.symmetric_difference(exact).area < 1e-3 * exact.area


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
