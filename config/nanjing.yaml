# The case study of Sun, Wei and Yang (2024), with its tables and parameters.
# The paper gives no coordinates. The points are ILLUSTRATIVE: we placed them within 2 km of
# Olympic Stadium East station, so this does not reproduce the paper's routes or its costs.
# The first run downloads the streets around the points.
name: nanjing

network:
  max_snap_m: 1000 # generous, as a made-up point may lie in a park or a gated compound

demand: {file: resources/nanjing/demand.csv}
centres: {file: resources/nanjing/centres.csv}
stations: {file: resources/nanjing/stations.csv}

bus:
  average_speed_kmh: 15 # the paper's times are its distances at this speed, stops included
  dwell_minutes: 0

rules: # costs are in the paper's millions
  cost_per_km: 6.5
  bus_capacity: 180
  routes: 3
  budget: 80
  max_centres: 3
  max_route_km: 10
  min_route_minutes: 15

output:
  note: The places are illustrative.

sweeps: # the paper's Tables 4, 6, 7 and 8
  routes: [3, 4, 5]
  budget: [40, 50, 60]
  max_centres: [1, 2, 3]
  cost_per_km: [6.5, 11.5, 16.5]
