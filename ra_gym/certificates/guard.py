"""What the proofs guard in a scenario: its sets, how two holders may share them, and the beats."""

import itertools
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ra_gym.compiled.memory import Gathered, Pinned, columns
from ra_gym.game.state import NOBODY, Beat, Guard, Share
from ra_gym.geometry.free_space import Outline
from ra_gym.geometry.goal_tables import add_anchors, guarded_set
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.offsets import lies_in, snapped
from ra_gym.geometry.space import Space
from ra_gym.scenarios.budget import HASTE
from ra_gym.scenarios.guarded_shapes import GuardedShape, UnguardableError, guarded_shape, guarded_shapes
from ra_gym.scenarios.scenario import Scenario

BEAT_ADVICE = (
    "A beat needs the pursuer to get from goal to goal well before an evader can. Make the goals smaller or "
    "further apart, or the pursuers faster or more, or open the pursuers a way between the goals"
)


class GuardTables:
    """Built once for a scenario. It adds its anchors to the pursuers' space.

    Attributes:
        shapes: The guarded sets. There are none if some goal has none.
        weakness: Why only the onsite certificate can hold an evader, or None.
        spare: With several sets, the steps that the best beat round them all has to spare.
    """

    def __init__(self, scenario: Scenario, pursuers: Pinned[Space], evaders: Pinned[Space]):
        self._spaces, self._records = scenario._spaces, (pursuers, evaders)
        self._is_tight = scenario.certificates == "tight"
        budget = self._spaces.budget
        numbers = budget.speeds[:, None] * budget.dt, budget.left[:, None], evader_strides(scenario)
        pairs = np.stack(np.broadcast_arrays(*numbers), axis=-1)
        kinds, places = np.unique(pairs.reshape(-1, 3), axis=0, return_inverse=True)
        self._kinds = [tuple(kind) for kind in kinds.tolist()]
        self.weakness: str | None = None
        self.spare = math.inf
        try:
            self.shapes = guarded_shapes(self._spaces)
            self._check_margin(max(each.margin for each in self.shapes))
        except UnguardableError as error:
            self.shapes, self.weakness = [], str(error)
        self._make_sets()
        while len(self.shapes) > 1 and self._merge_two():
            self._make_sets()
        first_zone = 0
        for number, (guarded, shape) in enumerate(zip(self._sets, self.shapes, strict=True)):
            add_anchors(guarded, self._outline(shape), pursuers)
            guarded["number"], guarded["goals"], guarded["first_zone"] = (
                number,
                _bits(shape.goals),
                first_zone,
            )
            first_zone += len(guarded["anchors"]) + 1
        self.num_zones, shares = max(first_zone * len(kinds), 1), self._shares()
        self.record = Pinned(
            Guard,
            sets=Gathered.of(GuardedSet, self._sets),
            shares=columns(
                Share,
                sets=[_bits(share) for share in shares],
                goals=[_bits(goal for each in share for goal in self.shapes[each].goals) for share in shares],
                only=[share[0] if len(share) == 1 else NOBODY for share in shares],
            ),
            kinds=places.reshape(pairs.shape[:2]).astype(np.int64),
            zones_a_kind=first_zone,
            beats=self._beats(shares, scenario.num_pursuers),
        )

    def legs_of_beat(self, pursuer: int, evader: int, share: int) -> Any:
        """Shape (legs, 2, 2), from the hub outward."""
        return self._legs[self.record["kinds"][pursuer, evader]][share]

    def _check_margin(self, margin: float) -> None:
        budget = replace(self._spaces.budget, goal_margin=margin)
        if not budget.fits:
            raise UnguardableError(
                f"a goal reaches {margin:.3g} beyond the convex set that can be guarded in its place, and "
                "the "
                f"capture radius has no room for that. {budget.advice()}, or move the goal off the walls"
            )

    def _outline(self, guarded: GuardedShape) -> Outline:
        return snapped(guarded.shape, self._spaces.pursuers, self._spaces.epsilon)

    def _make_sets(self) -> None:
        terrain = self._records[1]["terrain"]
        self._sets = [
            guarded_set(self._outline(each), each.margin, each.is_exact, terrain, self._is_tight)
            for each in self.shapes
        ]
        self._layers: dict[int, Any] = {}
        if len(self._sets) > 1:
            from ra_gym.certificates.beat_tables import BeatLayer, Kind

            for number, kind in enumerate(itertools.starmap(Kind, self._kinds)):
                if kind.stride > kind.evader_stride:
                    self._layers[number] = BeatLayer(kind, self._sets, self._spaces, *self._records)

    def _merge_two(self) -> bool:
        """Give two sets one, the nearest first, if their hull is free and some faster pursuer has no beat."""
        shapes, spaces = self.shapes, self._spaces
        pairs = itertools.combinations(range(len(shapes)), 2)
        for first, second in sorted(
            pairs, key=lambda pair: shapes[pair[0]].shape.distance(shapes[pair[1]].shape)
        ):
            hull = shapes[first].shape.union(shapes[second].shape).convex_hull
            if lies_in(hull, spaces.pursuers, spaces.epsilon) and any(
                layer.beat([first, second])[1] <= 0 for layer in self._layers.values()
            ):
                with suppress(UnguardableError):
                    merged = guarded_shape(spaces, tuple(sorted(shapes[first].goals + shapes[second].goals)))
                    self._check_margin(merged.margin)
                    self.shapes = [
                        merged if each is shapes[first] else each
                        for each in shapes
                        if each is not shapes[second]
                    ]
                    return True
        return False

    def _shares(self) -> list[tuple[int, ...]]:
        """All the sets. Then each set against the rest, and each cut of the tree that joins the nearest."""
        everything = tuple(range(len(self.shapes)))
        if len(everything) < 2:
            return [everything]
        from scipy.cluster.hierarchy import linkage, to_tree

        _, clusters = to_tree(linkage([each.shape.centroid.coords[0] for each in self.shapes]), rd=True)
        halves = (tuple(sorted(cluster.pre_order())) for cluster in clusters[:-1])
        splits = {tuple(sorted([half, tuple(sorted({*everything} - {*half}))])) for half in halves}
        return [everything, *(half for split in sorted(splits) for half in split)]

    def _beats(self, shares: list[tuple[int, ...]], pursuers: int) -> NDArray[Any]:
        laid = [
            [
                self._layers[kind].beat(share)
                if kind in self._layers and len(share) > 1
                else (Pinned(Beat), -math.inf)
                for share in shares
            ]
            for kind in range(len(self._kinds))
        ]
        self._legs = [
            [beat["legs"].reshape(-1, 2, 2) if spare > 0 else None for beat, spare in row] for row in laid
        ]
        if self._layers:
            self.spare = max(row[0][1] for row in laid)
            can_hold = [
                len(share) == 1 or any(row[place][1] > 0 for row in laid)
                for place, share in enumerate(shares)
            ]
            if not (can_hold[0] or (pursuers > 1 and any(map(min, can_hold[1::2], can_hold[2::2])))):
                pairs = ", nor can two share them out" * (pursuers > 1)
                self.weakness = f"no pursuer has a beat round all the goals{pairs}. {BEAT_ADVICE}"
        return Gathered.of(Beat, [beat for row in laid for beat, _ in row]).reshape(len(laid), len(shares))


def evader_strides(scenario: Scenario) -> NDArray[np.float64]:
    """As the certificates take them."""
    return scenario.evader_speeds * scenario.dt * (HASTE if scenario._allowances.is_noisy else 1.0)


def _bits(numbers: Iterable[int]) -> int:
    return sum(1 << number for number in numbers)
