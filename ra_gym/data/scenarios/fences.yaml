# Walls a tenth as thick as an evader's step. Nobody moves, sees or captures through them.
version: 1
arena: [[0, 0], [20, 0], [20, 20], [0, 20]]
obstacles:
  - [[4, 4], [8, 4], [8, 4.01], [4, 4.01]]
  - [[16, 4], [16.01, 4], [16.01, 8], [16, 8]]
  - [[12, 16], [16, 16], [16, 16.01], [12, 16.01]]
  - [[4, 12], [4.01, 12], [4.01, 16], [4, 16]]
  - [[0, 8], [3, 8], [3, 8.01], [0, 8.01]]
  - [[17, 12], [20, 12], [20, 12.01], [17, 12.01]]
goal: [[10, 8.25], [11.75, 10], [10, 11.75], [8.25, 10]]
pursuers: {count: 2, speed: 1.5, capture_radius: 0.45}
evaders: {count: 3, speed: 1.0, min_goal_distance: 5}
dt: 0.1
max_steps: 400
