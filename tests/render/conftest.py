import numpy as np
import pytest

import ra_gym
from ra_gym.render.frame import Frame, Link
from ra_gym.render.recording import Recording


@pytest.fixture(scope="session")
def staged():
    """Makes a short game by hand that shows every mode and status, on a map of any scale and place."""

    def stage(scale=1.0, shift=0.0):
        def place(*points):
            return (np.array(points, dtype=float) * scale + shift).tolist()

        scenario = ra_gym.load_scenario(
            {
                "version": 1,
                "name": "staged",
                "arena": place((0, 0), (20, 0), (20, 20), (0, 20)),
                "obstacles": [place((13, 4), (16, 4), (16, 8), (13, 8))],
                "goal": place((9, 9), (12, 9), (12, 12), (9, 12)),
                "pursuers": {"count": 4, "speed": 2 * scale, "capture_radius": 0.9 * scale},
                "evaders": {"count": 6, "speed": scale},
                "dt": 0.1,
            }
        )
        onsite = {"mode": "onsite", "disc": (*place((3, 3))[0], 2 * scale)}
        anchor = {"mode": "anchor", "path": place((18, 3), (13, 3), (12, 7))}
        links = [
            Link(pursuers=(0,), evader=0, matching="capture", **onsite),
            Link(pursuers=(1,), evader=1, matching="capture", mode="goal_visible"),
            Link(pursuers=(2,), evader=2, matching="capture", **anchor),
            Link(pursuers=(3,), evader=3, matching="closest", mode="chase"),
        ]
        frames = [
            Frame(
                steps=10 * moment,
                pursuers=place((6, 6), (12, 13), (18, 3), (2, 11 + 2 * moment)),
                evaders=place((3, 3), (15, 17), (19, 12), (8, 18), (10, 9), (8, 2)),
                status=["active"] * 4 + ["arrived", "captured"],
                arrival_floor=1,
                arrival_ceiling=2,
                assignments=links,
            )
            for moment in range(4)
        ]
        return Recording(scenario, frames)

    return stage
