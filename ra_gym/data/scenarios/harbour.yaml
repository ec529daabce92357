# An arena that is not convex, with the goal against its wall.
version: 1
arena: [[0, 0], [24, 0], [24, 11], [21, 16], [17, 16], [16, 12], [8, 12], [7, 16], [0, 16], [0, 9], [2, 7], [0, 5]]
obstacles:
  - [[4.5, 8.5], [6, 7.5], [7, 9], [5.5, 10]]
  - [[17.5, 7], [20, 7], [20, 8.5], [17.5, 8.5]]
  - [[11, 8], [13, 8], [12, 9.5]]
goal: [[10.5, 0], [13.5, 0], [13.5, 2], [10.5, 2]]
pursuers: {count: 2, speed: 1.5, capture_radius: 0.45}
evaders: {count: 3, speed: 1.0, min_goal_distance: 5}
dt: 0.1
max_steps: 400
