version: 2
name: fog
arena: [[0, 0], [20, 0], [20, 20], [0, 20]]
obstacles:
  - [[4, 4], [7, 4], [7, 6], [4, 6]]
goal: [[9, 9], [12, 9], [12, 12], [9, 12]]
pursuers: {count: 2, speed: 1.5, capture_radius: 0.45, sight_range: 8}
evaders:
  count: 3
  speed: 1.0
  sight_range: 5
  sees_through_walls: false
  sensor_noise: 0.1
  shares_sightings: true
  max_acceleration: 2.0
  max_turn_rate: 3.0
