"""Records with made-up figures, so that each test states the ranking that it expects."""

import pytest

from ra_gym.benchmark.records import Record

FAR = 5_000_000  # as in a projected map


def sample_game(number, last_step, ending):
    def frame(step, x, status):
        evaders = [[FAR + x, FAR + 2], [FAR + 18, FAR + 8] if x < 14 else [FAR + 14, FAR + 2]]
        return {"step": step, "pursuers": [[FAR + 18, FAR + 4 + x / 4]], "evaders": evaders, "status": status}

    def box(left, bottom, right, top):
        return [[FAR + x, FAR + y] for x, y in [(left, bottom), (right, bottom), (right, top), (left, top)]]

    return {
        "game": number,
        "walls": [box(0, 0, 20, 10), box(4, 4, 8, 7)],
        "goal": box(14, 1, 16, 3),
        "capture_radii": [0.5],
        "dt": 0.1,
        "frames": [frame(0, 2, "fh"), frame(10, 6, "fh"), frame(last_step, 14, ending)],
    }


def track_result(name, track, score, games, seeds, training_steps):
    """`score` may be a dict, with one for each opponent."""
    if isinstance(score, dict):
        against = {
            team: track_result(name, track, each, games, seeds, training_steps)
            | {"policy": team, "override_rate": 0.1}
            for team, each in score.items()
        }
        worst = min(score, key=score.get)
        mean = {"mean_score": sum(score.values()) / len(score), "mean_score_interval": (0, 1)}
        return (
            against[worst]
            | mean
            | {"opponents": against, "worst_opponent": worst, "limited_sight": track == "fog"}
        )

    def around(value):
        return None if value is None else (value - 0.02, value + 0.02)

    curve = [(0, 0.0), (training_steps, 2 * score)] if training_steps and score else []
    outcomes = {column: [0] * games for column in ("arrived", "captured", "escaped", "steps")}
    run = {"policy": name, "score": score, "training_steps": training_steps, "outcomes": outcomes}
    figures = {"score": score, "arrivals": 2 * (score or 0), "floor": 0.5, "ceiling": 2.0}
    return {
        **figures,
        **{f"{figure}_interval": around(value) for figure, value in figures.items()},
        **{"floors": [0, 0, 1, 1][:games], "ceilings": [1] * games, "maps": [0] * games},
        **{"games": games, "num_pursuers": 1, "num_evaders": 2, "escapes_taken": score},
        "runs": [{**run, "learning_curve": curve, "trained_on": "2v3 against mocg"}] * seeds,
        "samples": [sample_game(0, 30, "ac"), sample_game(1, 20, "fh")],
    }


@pytest.fixture(scope="session")
def make_record():
    def make(name, scores, games=4, seeds=1, training_steps=0, **changes):
        fields = {
            "name": name,
            "score": None,
            "score_interval": None,
            "side": "evaders",
            "access": "state",
            "opponent": "mocg",
            "suite": {"name": "full", "version": 1, "hash": "aaaa"},
            "split": "test",
            "seed": 0,
            "training_seeds": seeds,
            "provisional": seeds < 5 and training_steps != 0,
            "training_steps": training_steps,
            "command": f"ra-gym eval {name}",
            "versions": {"ra_gym": "0.1.0", "environment": "ReachAvoidPolygon-v0"},
            "tracks": {
                track: track_result(name, track, score, games, seeds, training_steps)
                for track, score in scores.items()
            },
        }
        return Record.model_validate(fields | changes)

    return make
