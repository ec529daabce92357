import pytest


@pytest.fixture
def fields():
    return {
        "version": 1,
        "arena": [[0, 0], [20, 0], [20, 20], [0, 20]],
        "obstacles": [[[4, 4], [7, 4], [7, 6], [4, 6]]],
        "goal": [[9, 9], [12, 9], [12, 12], [9, 12]],
        "pursuers": {"count": 2, "speed": 1.5, "capture_radius": 0.45},
        "evaders": {"count": 3, "speed": 1.0},
    }
