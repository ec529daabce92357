"""The Cartesian oval, for pictures and shapes. The kernels never need its outline."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def common_outline(gaps: Floats, ratios: Floats, radii: Floats, bearings: Floats) -> Floats:
    """On each unit bearing u from the origin, the nearest point ρu with |gap + ρu| = ratio·ρ + radius.

    There is one oval for each gap, which is longer than its radius and has a ratio above 1.
    """
    room = np.sum(gaps**2, axis=1) - radii**2
    half_slope = ratios * radii - bearings @ gaps.T
    reach = room / (half_slope + np.sqrt(half_slope**2 + (ratios**2 - 1) * room))
    return reach.min(axis=1, keepdims=True) * bearings
