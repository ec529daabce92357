"""What a team can see. It changes observations, and nothing else in a game."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Senses:
    """The defaults see everything, exactly.

    Attributes:
        sight_range: How far a player sees, in map units.
        sees_through_walls: If False, a wall hides whoever is behind it.
        sensor_noise: The standard deviation of a seen position, in map units.
        shares_sightings: Whether the whole team sees whoever one of its players sees.
        radio_range: How far its messages carry, through walls. Sightings are shared only that far.
    """

    sight_range: float = math.inf
    sees_through_walls: bool = True
    sensor_noise: float = 0.0
    shares_sightings: bool = False
    radio_range: float = math.inf

    @property
    def is_limited(self) -> bool:
        return self.sight_range < math.inf or not self.sees_through_walls or self.sensor_noise > 0
