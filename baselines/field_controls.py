"""Tests whether each track of the suite `field` rewards its skill.

python baselines/field_controls.py radio exits

The shipped weights of a track have the skill. Its control is the same learner, trained for as long without
it. Both play the track's validation split, and a paired test compares their worst scores.
"""

from pathlib import Path

import click
from train_ppo import RUNS, SPECIALIST_SEEDS, trained

import ra_gym
from ra_gym.benchmark.suites import training_keywords

RECORDS = Path(__file__).parent / "controls"
(EXITS,), (ROBOTS,) = (training_keywords(track)["scenario"] for track in ("exits", "robots"))
# For each track: the weights that have the skill, and the keys that take it away.
CONTROLS = {
    "radio": ("radio", {"ppo": {"network": "sets"}}),
    "town": ("specialist-town", {"track": "2v3"}),
    "exits": (
        "specialist-exits",
        {"track": None, "scenario": [EXITS.replace(goals=[goal]) for goal in EXITS.goals]},
    ),
    "robots": (
        "specialist-robots",
        {"track": None, "scenario": ROBOTS.replace(pursuers={"max_acceleration": None})},
    ),
}


@click.command(help=__doc__)
@click.argument("tracks", nargs=-1, type=click.Choice(list(CONTROLS)))
@click.option("--runs", type=click.Path(path_type=Path), default="runs/baselines", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=RECORDS, help="Where the records go.")
@click.option("--workers", type=int, help="How many cores play the scored games.")
def main(tracks, runs, out, workers):
    for track in tracks or CONTROLS:
        weights, without = CONTROLS[track]
        entries = {
            "skilled": [f"{weights}-{seed}" for seed in range(SPECIALIST_SEEDS.get(track, 3))],
            "control": [],
        }
        for name in entries["skilled"]:
            recipe, _, changes = RUNS[name]
            entries["control"].append(trained(recipe, runs / f"{name}-control", changes | without).folder)
        records = []
        for name, policies in entries.items():
            records.append(ra_gym.evaluate(policies, suite="field", tracks=track, name=name, workers=workers))
            records[-1].save(out / f"{track}-{name}.json.gz")
        print(track, ra_gym.compare(*records)[track], flush=True)


if __name__ == "__main__":
    main()
