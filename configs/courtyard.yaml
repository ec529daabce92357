# A scenario to copy, with every common field. docs/reference/scenarios.md describes them all.
version: 1
arena: [[0, 0], [20, 0], [20, 14], [14, 20], [0, 20]]
obstacles:
  - [[4, 4], [7, 4], [7, 6], [4, 6]]
  - [[14, 3], [17, 3], [17, 8], [16, 8], [16, 4], [14, 4]]
  - [[0, 13], [5, 13], [5, 13.2], [0, 13.2]]  # Obstacles may touch the outer wall and each other.
goal: [[9, 9], [12, 9], [12, 12], [9, 12]]  # Convex, and in free space.
pursuers:
  count: 2
  speed: [1.5, 1.2]  # One number, or one a player.
  capture_radius: [0.45, 0.6]
  start_region: [[2, 2], [18, 2], [18, 18], [2, 18]]  # Or fixed: positions: [[1, 2], [3, 4]]
evaders:
  count: 3
  speed: 1.0
  min_goal_distance: 5
dt: 0.1  # At most capture_radius / (3 × speed) for every pursuer. Leave it out to take the largest.
max_steps: 400
