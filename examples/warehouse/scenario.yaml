# Three robots guard a cage and a dock. Lengths are in metres, and times in seconds.
version: 2
name: warehouse
map: map.yaml
goals:
  - [[2.5, 5.5], [3.5, 5.5], [3.5, 6.5], [2.5, 6.5]]
  - [[27, 7], [28, 7], [28, 8.2], [27, 8.2]]
pursuers: {count: 3, speed: 0.6, capture_radius: 0.9, body_radius: 0.15, max_acceleration: 1.2}
evaders: {count: 2, speed: 0.4, body_radius: 0.15, min_goal_distance: 4}
dt: 0.05
