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


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file of the given name, and returns its path."""

    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
