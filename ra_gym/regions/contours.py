"""From a grid of labels to a shape for each label."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.geometry.free_space import polygons_of


def outlines(
    labels: NDArray[np.str_],
    wanted: list[str],
    bounds: tuple[float, float, float, float],
    ground: shapely.Geometry,
) -> dict[str, shapely.MultiPolygon]:
    """The part of `ground` that bears each wanted label, where the grid's cells tile `bounds`."""
    from contourpy import contour_generator
    from scipy.ndimage import distance_transform_edt

    # Each label runs on under the walls, so that cutting it to the ground leaves their exact edges.
    rows, columns = distance_transform_edt(
        ~np.isin(labels, wanted), return_distances=False, return_indices=True
    )
    spread = np.pad(labels[rows, columns], 1, mode="edge")
    x_min, y_min, x_max, y_max = bounds
    x = [x_min, *cell_centres(x_min, x_max, labels.shape[1]), x_max]
    y = [y_min, *cell_centres(y_min, y_max, labels.shape[0]), y_max]

    shapes = {}
    for label in wanted:
        contours = contour_generator(x, y, (spread == label).astype(float), fill_type="OuterOffset")
        parts = [
            np.split(points, offsets[1:-1]) for points, offsets in zip(*contours.filled(0.5, 2), strict=True)
        ]
        shape = shapely.MultiPolygon([(shell, holes) for shell, *holes in parts])
        shapes[label] = shapely.MultiPolygon(polygons_of(shape.intersection(ground)))
    return shapes


def cell_centres(low: float, high: float, count: int) -> NDArray[np.float64]:
    return low + (np.arange(count) + 0.5) / count * (high - low)
