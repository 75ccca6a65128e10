"""OSRM, from the osrm-bindings package, set to shortest distance and bus access."""

import json
import subprocess
from pathlib import Path

import numpy as np
import osrm

PACKAGE = Path(osrm.__file__).parent

# OSRM's own car profile does the work. This changes its vehicle and what it minimises.
PROFILE = """
package.path = PROFILES .. '/?.lua;' .. package.path
local car = dofile(PROFILES .. '/car.lua')
local modes = Sequence { 'bus', 'psv', 'motor_vehicle', 'vehicle' }
local yards = Set { 'driveway', 'parking_aisle', 'parking', 'drive-through', 'alley' }

local function bus_setup()
  local p = car.setup()
  p.properties.weight_name = 'distance'
  p.access_tags_hierarchy = Sequence { 'bus', 'psv', 'motor_vehicle', 'vehicle', 'access' }
  p.restrictions, p.excludable, p.service_penalties = modes, Sequence {}, {}
  p.vehicle_height, p.vehicle_width, p.vehicle_length, p.vehicle_weight = 3.2, 2.55, 12, 18000
  p.speeds.highway.busway, p.speeds.highway.road, p.route_speeds = 40, 25, {}
  p.barrier_whitelist.bus_trap, p.restricted_access_tag_list = true, Set {}
  for _, value in ipairs { 'bus', 'psv', 'official' } do
    p.access_tag_whitelist[value], p.access_tag_blacklist[value] = true, nil
  end
  return p
end

local function bus_way(profile, way, result, relations)
  if STRICT and yards[way:get_value_by_key('service') or ''] then return end
  car.process_way(profile, way, result, relations)
  result.forward_rate, result.backward_rate, result.weight = 1, 1, -1
end

local function bus_turn(profile, turn)
  car.process_turn(profile, turn)
  if STRICT and turn.is_u_turn and turn.number_of_roads > 1 then turn.weight = 3000 end
end

return { setup = bus_setup, process_node = car.process_node,
         process_way = bus_way, process_turn = bus_turn }
"""


def prepare(streets: Path, folder: Path, threads: int, *, strict: bool = False):
    """Extract and contract. `strict` shuts yards and driveways, and all but bans U-turns."""
    folder.mkdir(parents=True)
    (folder / "city.osm.pbf").symlink_to(streets.resolve())
    profiles = json.dumps(str(PACKAGE / "share" / "profiles"))
    header = f"local PROFILES, STRICT = {profiles}, {str(strict).lower()}"
    (folder / "bus.lua").write_text(header + PROFILE)
    for tool, *arguments in (("extract", "-p", "bus.lua", "city.osm.pbf"), ("contract", "city")):
        command = [PACKAGE / "bin" / f"osrm-{tool}", "--threads", str(threads), *arguments]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return osrm.OSRM(storage_config=str(folder / "city.osrm"), use_shared_memory=False)


def table_km(engine, lon_lat, bearings=None):
    """Return the distance matrix. OSRM works out the durations in the same call."""
    parameters = osrm.TableParameters(
        coordinates=[tuple(point) for point in lon_lat],
        annotations=["duration", "distance"],
        bearings=[(int(b) % 360, 40) for b in bearings] if bearings is not None else [],
        generate_hints=False,
    )
    rows = engine.Table(parameters)["distances"]
    return np.array([[m if isinstance(m, float) else np.nan for m in row] for row in rows]) / 1000


def route(engine, lon_lat, bearings):
    """Return the OSM ids of the nodes along a path."""
    parameters = osrm.RouteParameters(
        coordinates=lon_lat, bearings=[(int(b) % 360, 40) for b in bearings], annotations=["nodes"]
    )
    leg = next(iter(next(iter(engine.Route(parameters)["routes"]))["legs"]))
    return [int(node) for node in leg["annotation"]["nodes"]]
