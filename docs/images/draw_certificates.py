"""Draws the pictures of docs/concepts/certificates.md: `python docs/images/draw_certificates.py`.

Each is a moment of a real game, as the renderer shows it.
"""

from pathlib import Path
from typing import NamedTuple

from PIL import Image
from shapely import box

import ra_gym

FOLDER = Path(__file__).with_name("certificates")
YARD = {"arena": box(0, 0, 12, 12), "obstacles": [box(2, 4.5, 4.5, 5.3)], "goal": box(5, 1, 7, 3)}
WALLED = {"obstacles": [box(0, 3.6, 10.5, 3.9)], "goal": box(4, 1, 8, 3), "certificates": "tight"}
TWO_GOALS = {
    "obstacles": [box(5.5, 0, 6.5, 3)],
    "goal": None,
    "goals": [box(1, 1, 1.6, 1.6), box(10.4, 1, 11, 1.6)],
}


class Drawing(NamedTuple):
    pursuers: list
    evader: list
    step: int = 0
    changes: dict | None = None
    speed: float = 1.5
    team: str = "mocg"


DRAWINGS = {
    "onsite": Drawing([[7, 5.8]], [7.5, 7.2]),
    "goal-visible": Drawing([[8.5, 4.5]], [5.5, 8]),
    "pair": Drawing([[0.7, 4], [11.3, 4]], [6, 7.8], changes={"obstacles": [box(1.5, 8, 4, 8.8)]}, speed=1.2),
    "anchor": Drawing([[2.2, 6.4]], [9, 11]),
    "tight": Drawing([[11, 0.8]], [6, 4.4], changes=WALLED, speed=1.2),
    "beat": Drawing([[7.5, 4.5]], [4, 11], changes=TWO_GOALS),
    "escape": Drawing([[10.5, 11]], [2.5, 7], step=-1),
    "shield": Drawing([[11.3, 7.5]], [8.5, 11], step=68, team="random"),
}


def game_of(name: str) -> ra_gym.Recording:
    """The game up to the moment that is drawn."""
    drawing = DRAWINGS[name]
    teams = {
        "pursuers": {"speed": drawing.speed, "capture_radius": 0.45, "positions": drawing.pursuers},
        "evaders": {"speed": 1, "positions": [drawing.evader]},
    }
    fields = YARD | teams | {"name": name, "dt": 0.1} | (drawing.changes or {})
    scenario = ra_gym.load_scenario({key: value for key, value in fields.items() if value is not None})
    game = ra_gym.record_game(scenario, pursuers=drawing.team, evaders="best-margin", shield=True)
    return ra_gym.Recording(scenario, game.frames[: drawing.step + 1 or None])


if __name__ == "__main__":
    for name in DRAWINGS:
        game = game_of(name)
        *_, picture = game.pictures(every=len(game))
        Image.fromarray(picture).save(FOLDER / f"{name}.png", optimize=True)
