"""The colours that every picture shares, as hex strings: pygame, matplotlib and CSS all read them.

The hues are those of Okabe and Ito's colour-blind safe set. No meaning may rest on colour alone, so a
pursuer is also a triangle, an evader a circle, and each mode has a line pattern of its own.
"""

PAPER = "#FFFFFF"
INK = "#1F2933"
MUTED = "#66717D"
RULE = "#D5DAE0"

GROUND = "#FBFAF7"
WALL = "#C3C9D1"
WALL_EDGE = "#7B8794"

GOAL = "#009E73"
PURSUER = "#0072B2"
EVADER = "#D55E00"

SHADE, SHADE_OPACITY = "#3D4A7A", 0.16
"""Laid over the ground that a player cannot see."""

MODES = {"onsite": "#CC79A7", "goal_visible": "#56B4E9", "anchor": "#E69F00", "chase": "#66717D"}
MODE_NAMES = {"onsite": "onsite", "goal_visible": "goal-visible", "anchor": "anchor", "chase": "chase"}

SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1F2933")
"""For the lines and bars of a chart, in order."""


def tint(colour: str, strength: float, base: str = PAPER) -> str:
    """`colour` laid over `base`: strength 1 gives the colour, and 0 the base."""
    channels = zip(bytes.fromhex(colour[1:]), bytes.fromhex(base[1:]), strict=True)
    return "#" + bytes(round(under + strength * (over - under)) for over, under in channels).hex().upper()
