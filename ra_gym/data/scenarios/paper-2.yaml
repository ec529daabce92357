# Case 2 of the paper's Section VII: a goal-visible pair holds an evader that would beat either pursuer alone.
version: 1
arena: [[0, 0], [28, 0], [28, 20], [0, 20]]
obstacles:
  - [[4, 13], [8, 12], [9, 15], [5.5, 16.5]]
  - [[19.5, 13], [23.5, 13.5], [21, 17]]
  - [[2, 1], [5, 1], [5, 2.5], [2, 2.5]]
  - [[23, 1], [26.5, 1], [26.5, 4], [25, 4], [25, 2.5], [23, 2.5]]
goal: [[11, 2], [17, 2], [18.5, 5], [14, 6], [9.5, 5]]
pursuers: {speed: 1.2, capture_radius: 0.36, positions: [[2.5, 9], [25.5, 9.5]]}
evaders: {speed: 1.0, positions: [[14, 16.5]]}
dt: 0.1
max_steps: 400
