import pytest

import ra_gym


@pytest.fixture(scope="session")
def yard():
    """An arena that is not convex, with a box, a pocket, a thin wall and a triangle."""
    return ra_gym.load_scenario(
        {
            "version": 1,
            "arena": [[0, 0], [20, 0], [20, 14], [16, 14], [16, 20], [0, 20]],
            "obstacles": [
                [[3, 3], [7, 3], [7, 6], [3, 6]],
                [[2, 12], [6, 12], [6, 17], [2, 17], [2, 16], [5, 16], [5, 13], [2, 13]],
                [[14, 3], [14.01, 3], [14.01, 9], [14, 9]],
                [[9, 15], [13, 16], [10, 18]],
            ],
            "goal": [[9, 9], [12, 9], [12, 12], [9, 12]],
            "pursuers": {"count": 2, "speed": 1.5, "capture_radius": 0.45},
            "evaders": {"count": 3, "speed": 1.0, "min_goal_distance": 5},
        }
    )
