"""shapely's shapes on matplotlib's axes."""

from typing import TYPE_CHECKING, Any

import shapely

from ra_gym.geometry.free_space import polygons_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch


def fill(axes: "Axes", shape: shapely.Geometry, **style: Any) -> list["Patch"]:
    """The patch that was drawn, or none for an empty shape."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    rings = [ring for part in polygons_of(shape) for ring in shapely.get_rings(shapely.orient_polygons(part))]
    if not rings:
        return []
    # `shapely.plotting` leaves its rings open, and matplotlib drops corners from open paths.
    patch = PathPatch(Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings)), **style)
    axes.add_artist(patch)
    return [patch]
