"""Plain words for the policies that ra_gym ships, whose records need not repeat them."""

import re

from ra_gym.benchmark.records import Run, Side
from ra_gym.policies.loading import PLANNER

BLIND = r"blind(-v2)?-\d+"

LINES: dict[Side, dict[str, str]] = {
    "evaders": {
        "random": "A script: a random walk.",
        "shortest-path": "A script: everyone runs for the goal.",
        "best-margin": "A script: it takes a proved escape if it has one, and otherwise runs for the point "
        "of the goal where it has the best lead.",
        "decoy": "A script: held evaders flee to keep their pursuers busy, and the others run for the goal.",
        PLANNER: "A control that shows what can be had: it tries plans on copies of the game, and plays the "
        "best. Against the league it meets the real opponent there, and plans again as it goes.",
        BLIND: "A control that shows what needs no skill: trained like a generalist, but never shown a "
        "pursuer.",
        r"generalist-\d+": "One network for the six tracks of the suite league, trained by PPO.",
        r"generalist-v2-\d+": "One network for all ten tracks, trained by PPO against the league.",
        r"specialist-\w+-\d+": "A network for this track alone, trained by PPO against the league.",
        r"radio-\d+": "A network with a memory, which hears the team-mates that are in radio range.",
        r"ppo-\w+-\d+": "A network for one team size, trained by PPO against MOCG alone.",
        r"exploiter-.+": "Evaders that were trained against this one team.",
    },
    "pursuers": {
        "mocg": "The strategy whose proofs give the ceiling. It has no randomness.",
        "hunter": "Goes out and captures, in an order that leaves it time to get back.",
        "keeper": "Waits, and meets each evader just outside the goal.",
        "switcher": "Plays spells as hunter and as keeper.",
        "pack": "Hunts in pairs: one runs an evader down while the other cuts it off.",
        "rematcher": "MOCG, with pursuers matched to evaders afresh at each step.",
        "zonal": "Defends sectors round the goal. Kept from training.",
        "apprentice": "A network that began as a copy of a script, and trained on. Kept from training.",
        "chase": "A script: each pursuer runs at the nearest evader.",
        "guard": "A script: the pursuers wait where the evaders' shortest paths enter the goal.",
        "random": "A script: a random walk.",
        r"ppo-pursuers-\d+": "A network trained by PPO, with no shield.",
    },
}


def line_on(policy: str, side: Side) -> str:
    return next((line for pattern, line in LINES[side].items() if re.fullmatch(pattern, policy)), "")


def training_of(run: Run) -> str:
    """The maps and the opponents of a run's learning curve. The first shipped weights do not hold them."""
    if run.trained_on:
        return run.trained_on
    if shipped := re.fullmatch(r"ppo-(?!pursuers)(\w+)-\d+", run.policy):
        return f"{shipped[1]} against mocg"
    if run.policy == "ppo-pursuers-0":
        return "2v3 in self-play"
    return "a map and an opponent that its record does not name"
