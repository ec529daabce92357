"""The shared tolerances, each with its reason. Lengths are multiples of ε, which scales with the map."""

EPSILON = 1e-9
"""ε as a share of the arena's diameter: far above float64 rounding, far below anything on a map."""

LOOSE = 1.0
"""How deep motion and sight may cut into a wall, so that grazing a corner survives rounding."""

STRICT = 0.01
"""How deep a certificate's own paths and hulls may cut, so that motion never refuses them."""

RESTING = 0.005
"""How deep a player may stand, so that a strict test from its position starts outside every wall."""

GAP = 10.0
"""Narrower gaps are closed: a player could otherwise stop on a pinch and leave on the other side."""

NOISE = 0.1
"""A vertex this near the line of its neighbours is rounding, and would add a stop to every path."""

BEND = 1e-3
"""What each bend adds to a path's length, so that of two equal paths the one with fewer stops wins."""

FLOAT32 = 2e-7
"""The share of a step that can be lost when an action is rounded to float32."""

THROTTLE = 2.0**-22
"""The notches in which a vehicle reads an action. Rounding a driver's action to float32 leaves it in its
notch, so the drive is exactly the certified one."""

STEP_RULE = 1e-12
"""The relative rounding forgiven in r ≥ 3·v·dt, so that 0.45, 1.5 and 0.1 pass."""

CONVERGED = 1e-14
"""The relative change at which an iteration has reached rounding."""

HEADING = 1e-4
"""How well a proposed move knows x_I, in radians. The move is checked, so no proof rests on this."""

CORNER_CUT = 3.0
"""What the other side may gain at each corner of a path: it can pass ε deep, and the bend was charged."""

INSIDE_GOAL = 1e-6
"""How far inside the goal a path ends, as a share of a step, so that float32 actions still arrive."""

INDEX_MARGIN = 1e-6
"""How much wider the index takes each cell, as a share of the diameter. It only adds candidates."""

FACING_MARGIN = 1e-3
"""How far behind a wall the index still lists it, as a share of the diameter. It only adds candidates."""

FOLLOWED = 1e-5
"""An action this near the advised one, as a share of a step, is that advice rounded to float32."""

SETTLED = 1e-8
"""The relative size of a Newton step after which the next would be lost in rounding."""

MAX_ITERATIONS = 100
"""Ends any iteration that rounding keeps from settling. Bisection alone needs fewer."""

GRAZE = 0.02
"""A move this near the vertex of a goal that a wall may cut has touched it. Both may rest in that wall."""

TIE = 1e-4
"""Two distances to walls that differ by less are equal but for rounding."""
