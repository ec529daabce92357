"""Pictures of the winning regions, and the shapes that the proofs speak of."""

from ra_gym.regions.covering import goal_covering_polygon
from ra_gym.regions.grid import winning_regions
from ra_gym.regions.plot import Regions
from ra_gym.regions.races import apollonius_disc, evasion_region
from ra_gym.regions.reach import reachable_region, wavefront

__all__ = [
    "Regions",
    "apollonius_disc",
    "evasion_region",
    "goal_covering_polygon",
    "reachable_region",
    "wavefront",
    "winning_regions",
]
