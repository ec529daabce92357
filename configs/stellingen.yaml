# 104 buildings in Hamburg-Stellingen. The map is in longitude and latitude, so every number here is in
# metres east and north of its centre. The file is not shipped: docs/contributing/test-maps.md says where it comes from.
version: 1
map: ../../shared/maps/stellingen.geojson
credit: © OpenStreetMap contributors, ODbL 1.0
goal: [[16, -98], [40, -98], [40, -66], [16, -66]]  # A lawn between two blocks of flats.
pursuers:
  count: 2
  speed: 4.5
  capture_radius: 5.4
  start_region: &neighbourhood [[-110, -210], [160, -210], [160, 50], [-110, 50]]
evaders:
  count: 3
  speed: 3.0
  min_goal_distance: 60
  start_region: *neighbourhood
dt: 0.4
max_steps: 400
