# A first plan for one station, with no data of your own. The demand and the candidate centres are
# ESTIMATES from OpenStreetMap, and the costs and rules are ILLUSTRATIVE: put in your own.
name: station # the results go to results/station/

# The first run downloads the streets and buildings around the station. To work offline instead:
# network: {file: region.osm.pbf}

# Where traffic keeps left:
# traffic: {side: left}

stations: {file: resources/station/stations.csv}

# Each run saves both estimates in results/station/estimates/. To use your corrected copy, replace
# the whole section, as in  demand: {file: results/station/estimates/demand.csv}
demand:
  estimate: {floor_m2_per_resident: 60} # residents, from the floor area of homes
  share: 0.01 # of residents who ride in the period that you plan for, such as the peak hour
  min_station_m: 600 # people nearer than this walk to the station
  max_station_m: 2000 # people farther away are not served
  aggregate_m: 250 # homes this close together form one demand point

centres:
  estimate: # on car parks, depots and brownfield land
    sites: 12
    m2_per_route: 300 # the land that one route needs
    fixed_cost: 20 # thousands a year, as are all the costs here
    cost_per_m2: 0.02

walking:
  max_m: 300 # a point may board at any of a few stops within this walk
  cost_per_passenger_km: 5

rules:
  cost_per_km: 90 # one km of route, run all year
  bus_capacity: 120 # the places that one route offers in the period
  max_route_minutes: 30

solver:
  seconds: 60

output: # shown on the map and in the report
  title: A first plan
  note: The costs and rules are illustrative.
