"""Estimates what a track allows, by letting each side reply to the other in turn.

python baselines/best_replies.py 2v3 indoor

Shielded pursuers train against the track's specialist, and then evaders train against those pursuers. Each
begins as a copy of the best of its side so far. The scores are of the validation split.
"""

from pathlib import Path

import click
from train_ppo import RUNS, SOAP, trained

import ra_gym

RECORDS = Path(__file__).parent / "controls"
REPLY = {"slower_pursuers": [], "shield": True, "steps": 8e6, "round_steps": 5e5}
# A copy is only to be refined, so it learns slowly and with little noise.
REFINING = SOAP | {"learning_rate": 0.002, "log_std": -0.8, "entropy": 0.0}
PURSUERS = {
    "side": "pursuers",
    "action_repeat": 4,
    "clone": {"policy": "hunter", "steps": 2e6},
    "ppo": REFINING | {"gae_lambda": 0.85, "forward": 0.0},
}


@click.command(help=__doc__)
@click.argument("tracks", nargs=-1, required=True, type=click.Choice(["2v3", "indoor"]))
@click.option("--runs", type=click.Path(path_type=Path), default="runs/baselines", show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=RECORDS, help="Where the records go.")
@click.option("--workers", type=int, help="How many cores play the scored games.")
def main(tracks, runs, out, workers):
    for track in tracks:
        specialist = f"specialist-{track}-0"
        recipe, _, changes = RUNS[specialist]
        common = REPLY | {"track": track, "slots": changes["slots"]}
        against = {"opponents": {"evaders": [specialist]}}
        pursuers = trained(recipe, runs / f"{track}-pursuers", common | PURSUERS | against).folder
        reply = {
            "opponents": {"pursuers": [str(pursuers), "hunter"]},
            "clone": {"policy": specialist, "steps": 2e6},
            "ppo": changes["ppo"] | REFINING,
        }
        evaders = trained(recipe, runs / f"{track}-evaders", common | reply).folder
        for name, policy in {"specialist": specialist, "reply": evaders}.items():
            opponents = ["mocg", "league", str(pursuers)]
            record = ra_gym.evaluate(
                policy, suite="league", tracks=track, opponent=opponents, name=name, workers=workers
            )
            record.save(out / f"{track}-{name}.json.gz")
            print(
                track,
                name,
                {team: each.score for team, each in record.tracks[track].opponents.items()},
                flush=True,
            )


if __name__ == "__main__":
    main()
