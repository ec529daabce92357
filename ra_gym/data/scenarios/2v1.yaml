# A pair can hold an evader that neither holds alone.
version: 1
map: plaza.wkt
goal: [[8.5, 8.5], [11.5, 8.5], [11.5, 11.5], [8.5, 11.5]]
pursuers: {count: 2, speed: 1.5, capture_radius: 0.45}
evaders: {count: 1, speed: 1.0, min_goal_distance: 5}
dt: 0.1
max_steps: 400
