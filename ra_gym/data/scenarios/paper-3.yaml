# Case 3 of the paper's Section VII: two hidden pursuers go from anchor to goal-visible to onsite.
version: 1
arena: [[0, 0], [32, 0], [32, 24], [0, 24]]
obstacles:
  - [[16, 3], [21.5, 3], [21.5, 5], [17, 5.5]]
  - [[23, 17.5], [28, 16], [28.5, 18], [24.5, 20]]
  - [[3, 13], [6, 12], [7, 15], [4.5, 16]]
  - [[28, 3], [30.5, 4], [28.5, 7]]
goal: [[20, 9.5], [23, 9.5], [24, 12], [21.5, 13.5], [19, 12]]
pursuers: {speed: 1.5, capture_radius: 0.45, positions: [[19.5, 1.5], [27, 21]]}
evaders: {speed: 1.0, positions: [[2, 7], [6, 22]]}
dt: 0.1
max_steps: 400
