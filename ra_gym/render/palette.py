"""The colours that every picture shares, as hex strings: pygame, matplotlib and CSS all read them.

The hues are those of Okabe and Ito's colour-blind safe set, with a violet added. No meaning may rest on
colour alone, so a pursuer is also a triangle, an evader a circle, and each mode has a line pattern of its
own.
"""

from typing import NamedTuple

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


class Style(NamedTuple):
    """How a mode looks. A line is a width, and the lengths of its dashes and gaps."""

    name: str
    colour: str
    link: tuple[float, tuple[float, ...]]
    area: str = ""  # what the legend calls the area that it shades
    edge: tuple[float, tuple[float, ...]] = (1.2, ())  # of that area
    tint: float = 0.0  # in the winning regions, if it holds
    hatch: str = ""


MODES = {
    "onsite": Style("onsite", "#CC79A7", (2.4, ()), "frozen disc", tint=0.55, hatch="..."),
    "goal_visible": Style("goal-visible", "#56B4E9", (2.4, (7, 5)), "evasion region", (1.2, (4, 3)), 0.45),
    "anchor": Style("anchor", "#E69F00", (3.2, (0.1, 5.5)), "danger zone", (2, (0.1, 4)), 0.35, "///"),
    "beat": Style("beat", "#6B4C9A", (3.4, (13, 3)), tint=0.35, hatch="++"),
    "chase": Style("chase", MUTED, (1.0, (2.5, 4))),
}

SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1F2933")
"""For the lines and bars of a chart, in order."""


def tint(colour: str, strength: float, base: str = PAPER) -> str:
    """`colour` laid over `base`: strength 1 gives the colour, and 0 the base."""
    channels = zip(bytes.fromhex(colour[1:]), bytes.fromhex(base[1:]), strict=True)
    return "#" + bytes(round(under + strength * (over - under)) for over, under in channels).hex().upper()
