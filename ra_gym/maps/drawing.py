"""What a reader finds in a map file."""

from collections import Counter
from dataclasses import dataclass, field

import shapely

from ra_gym.errors import ScenarioError

MAX_FEATURES = 200_000  # A grid's features are its rectangles of free cells.
WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString", "LinearRing")


@dataclass
class Drawing:
    """What a map file holds.

    Attributes:
        polygons: They may be empty, overlap or cross themselves.
        skipped: How many of each other kind of geometry there were.
        crs: The coordinate system that the file declares.
        is_grid: Whether the polygons are a grid's free cells.
    """

    polygons: list[shapely.Polygon] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    crs: str | None = None
    credit: str | None = None
    is_grid: bool = False
    features: int = 0

    def count(self, features: int) -> None:
        self.features += features
        if self.features > MAX_FEATURES:
            raise ScenarioError(f"the file has more than the limit of {MAX_FEATURES:,} features")
