# Case 1 of the paper's Section VII: three pursuers each win onsite, so the capture comes inside all three discs.
version: 1
arena: [[0, 0], [28, 0], [28, 20], [0, 20]]
obstacles:
  - [[2, 2], [5.5, 1.5], [6, 4], [3, 5]]
  - [[1.5, 15], [4, 16], [4.5, 18.5], [1.5, 18.5]]
  - [[21, 15], [26, 15], [26, 18.5], [24.5, 18.5], [24.5, 16.5], [21, 16.5]]
  - [[19, 1.5], [22.5, 1.5], [20.5, 4]]
goal: [[23, 7], [26, 7], [27, 9.5], [24.5, 11.5], [22, 9.5]]
pursuers: {speed: 2.0, capture_radius: 0.3, positions: [[7.5, 13.5], [17, 14], [13.5, 4.5]]}
evaders: {speed: 1.0, positions: [[13, 10.5]]}
dt: 0.05
max_steps: 800
