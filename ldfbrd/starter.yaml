# First feeder lines for one station, with no data of your own. The demand is an ESTIMATE from
# OpenStreetMap, and the costs are ILLUSTRATIVE: put in your own.
name: station # the results go to results/station/

# The first run downloads the streets and buildings around the station. To work offline instead:
# network: {file: region.osm.pbf}

# Where traffic keeps left:
# traffic: {side: left}

stations: {file: resources/station/stations.csv}

# Each run saves the estimate in results/station/estimates/. To use your corrected copy, replace
# the whole section with  demand: {file: results/station/estimates/demand.csv}
demand:
  estimate:
    floor_m2_per_resident: 60 # residents, from the floor area of homes
    # total_residents: 12000 # within max_station_m, if you know it
  share: 0.01 # of residents, who ride to the station in the busiest hour
  min_station_m: 600 # people nearer than this walk to the station
  max_station_m: 3000 # people farther away are not served
  aggregate_m: 250 # homes this close together form one demand point

walking:
  max_m: 400 # to the stop for the way in, and from the stop for the way home

lines: # all money is in one currency
  headways: [10, 15, 20, 30, 60] # the minutes between buses that a line may have
  bus_types:
    - {name: mini, places: 20, cost_per_hour: 35, cost_per_km: 0.5}
    - {name: midi, places: 50, cost_per_hour: 45, cost_per_km: 0.9}
  at_least_one: true # if no line is worth its cost, show the best one all the same
  # max_buses: 12 # without a limit, the plan has as many as are worth their cost
  cost_per_rider_hour: 10 # what an hour on the bus is worth to a rider
  cost_per_unserved_rider: 14 # null: serve everyone

# To compare with today's buses, and add to them only where that pays, give their GTFS feed:
# today: {file: resources/buses.zip}

# To see what each further bus buys:
# sweeps: {max_buses: [2, 4, 8, 12]}

# To choose depots too, among the mapped car parks, depots and brownfield land:
# centres: {estimate: true}

solver:
  seconds: 60

output: # shown on the map and in the report
  title: A first plan
  note: The costs are illustrative.
