# The public interface of the second release. Later ones may add to it; never edit it.
messages:
  Airspace:
    fields: [header std_msgs/Header, zones sequence<uav_planner/Zone>, fences sequence<uav_planner/Zone>]
    constants: {}
  FinishedService:
    fields: [request_id string, finished builtin_interfaces/Time, position geometry_msgs/Point]
    constants: {}
  FlightPlan:
    fields: [header std_msgs/Header, id uint64, mission_id string, status uint8, reason string, urgent
        boolean, energy double, lower_bound double, takeoff builtin_interfaces/Time, waypoints sequence<uav_planner/Waypoint>]
    constants: {FEASIBLE: 1, INFEASIBLE: 3, OPTIMAL: 0, PARTIAL: 2}
  GroundUserPose:
    fields: [header std_msgs/Header, id string, position geometry_msgs/Point]
    constants: {}
  GroundUserRequest:
    fields: [header std_msgs/Header, id string, action uint8, position geometry_msgs/Point, timeout builtin_interfaces/Duration,
      earliest builtin_interfaces/Duration, service_time double, data_bits double, min_rate double, priority
        double]
    constants: {CANCEL: 1, PRIORITY__DEFAULT: 1.0, SERVE: 0}
  Overview:
    fields: [header std_msgs/Header, mission_id string, depot geometry_msgs/Point, position geometry_msgs/Point,
      velocity geometry_msgs/Vector3, pose_age double, charge double, reserve double, plan_id uint64,
      plan_reason string, route_x sequence<double>, route_y sequence<double>, request_ids sequence<string>,
      x sequence<double>, y sequence<double>, ranges sequence<double>]
    constants: {}
  PlannedService:
    fields: [request_id string, position geometry_msgs/Point, range double, in_flight boolean, service_time
        double, data_bits double, earliest builtin_interfaces/Time, start builtin_interfaces/Time, finish
        builtin_interfaces/Time]
    constants: {}
  Progress:
    fields: [header std_msgs/Header, plan_id uint64, mission_id string, phase uint8, request_id string,
      service_left double, finished sequence<uav_planner/FinishedService>, energy_used double]
    constants: {CLIMBING: 1, FLYING: 2, LANDED: 0, LANDING: 5, PAUSED: 6, SERVING: 4, WAITING: 3}
  RangedRequest:
    fields: [request uav_planner/GroundUserRequest, range double]
    constants: {}
  RequestStatus:
    fields: [header std_msgs/Header, id string, state uint8, reason string, expected_finish builtin_interfaces/Time,
      deadline builtin_interfaces/Time]
    constants: {ACCEPTED: 1, CANCELLED: 7, DEFERRED: 2, EXPIRED: 6, LATE: 5, PENDING: 0, REFUSED: 8, SERVED: 4,
      SERVING: 3}
  Ring:
    fields: [corners sequence<geometry_msgs/Point>]
    constants: {}
  Schedule:
    fields: [header std_msgs/Header, plan_id uint64, mission_id string, over_terrain boolean, waypoint_kinds
        sequence<uint8>, services sequence<uav_planner/PlannedService>]
    constants: {CORNER: 1, MARK: 2, STOP: 0}
  Sortie:
    fields: [number uint32, takeoff builtin_interfaces/Time, landing builtin_interfaces/Time, energy double,
      request_ids sequence<string>]
    constants: {}
  Sorties:
    fields: [header std_msgs/Header, mission_id string, battery uint32, batteries uint32, awaits_battery
        boolean, swap_due builtin_interfaces/Time, later sequence<uav_planner/Sortie>]
    constants: {}
  VehicleLimits:
    fields: [header std_msgs/Header, change_latency double, change_delay double, max_speed double, fence_centre
        geometry_msgs/Point, fence_radius double, fences sequence<uav_planner/Zone>, zones sequence<uav_planner/Zone>,
      height_limit double, max_waypoints uint32, leaves_slopes boolean]
    constants: {}
  Waypoint:
    fields: [request_id string, position geometry_msgs/Point, speed double, earliest builtin_interfaces/Time,
      service_time double, deadline builtin_interfaces/Time, arrival builtin_interfaces/Time, departure
        builtin_interfaces/Time, energy double]
    constants: {}
  Zone:
    fields: [id string, centre geometry_msgs/Point, radius double, outline sequence<geometry_msgs/Point>,
      holes sequence<uav_planner/Ring>, floor double, ceiling double]
    constants: {}
  ZoneUpdate:
    fields: [header std_msgs/Header, action uint8, zone uav_planner/Zone]
    constants: {ADD: 0, WITHDRAW: 1}
services:
  ListRequests:
    Request: []
    Response: [statuses sequence<uav_planner/RequestStatus>, requests sequence<uav_planner/GroundUserRequest>,
      ranges sequence<double>]
  SubmitRequest:
    Request: [request uav_planner/GroundUserRequest, range double]
    Response: [status uav_planner/RequestStatus]
python:
  uav_planner.model.Cause: null
  uav_planner.model.Cause.DEADLINE=deadline: null
  uav_planner.model.Cause.ENERGY=energy: null
  uav_planner.model.Cause.LINK=link: null
  uav_planner.model.Cause.AIRSPACE=airspace: null
  uav_planner.model.Cause.NOT_FOUND=not_found: null
  uav_planner.model.InputError: null
  uav_planner.model.InputError(ValueError): null
  uav_planner.model.Kind: null
  uav_planner.model.Kind.STOP=stop: null
  uav_planner.model.Kind.PASS=pass: null
  uav_planner.model.Kind.SWAP=swap: null
  uav_planner.model.Kind.DEPOT=depot: null
  uav_planner.model.Plan:
    positional: []
    keyword: [status, waypoints, start_time, takeoff, unserved=(), lower_bound=None, proven=False, solve_time=0.0,
      track=(), escapes=False, parts=()]
  uav_planner.model.Plan.sorties: null
  uav_planner.model.Plan.landing: null
  uav_planner.model.Plan.energy: null
  uav_planner.model.Plan.duration: null
  uav_planner.model.Plan.order: null
  uav_planner.model.Plan.services: null
  uav_planner.model.Plan.is_path: null
  uav_planner.model.Problem:
    positional: [requests, vehicle=<factory>]
    keyword: ['depot=(0.0, 0.0)', 'wind=(0.0, 0.0)', start=None, return_by=inf, distances=None, start_time=None,
      zones=(), fence=None, terrain=None, height_limit=inf, batteries=1, swap_time=0.0]
  uav_planner.model.Problem.initial_state: null
  uav_planner.model.Problem.fences: null
  uav_planner.model.Problem.in_open_air:
    positional: [self]
    keyword: []
  uav_planner.model.Problem.ground:
    positional: [self, x, y]
    keyword: []
  uav_planner.model.Problem.start_z: null
  uav_planner.model.Problem.has_ranges: null
  uav_planner.model.Problem.wind_speed: null
  uav_planner.model.Problem.initial_energy: null
  uav_planner.model.Problem.energy_budget: null
  uav_planner.model.Request:
    positional: [id, x, y, deadline=inf, service_time=0.0, data_bits=0.0, earliest=0.0, priority=1.0,
      min_rate=0.0, range=None]
    keyword: []
  uav_planner.model.Request.duration:
    positional: [self, vehicle]
    keyword: []
  uav_planner.model.Request.reach:
    positional: [self, vehicle]
    keyword: []
  uav_planner.model.Request.link_shortfall:
    positional: [self, vehicle]
    keyword: []
  uav_planner.model.Service:
    positional: []
    keyword: [id, x, y, start, finish, range=0.0, in_flight=False, earliest=0.0, service_time=0.0, data_bits=0.0,
      z=0.0]
  uav_planner.model.Start:
    positional: [x, y, time=0.0, 'velocity=(0.0, 0.0)', height=None, energy=None]
    keyword: [z=None, climb_rate=0.0]
  uav_planner.model.Start.on_ground: null
  uav_planner.model.Status: null
  uav_planner.model.Status.OPTIMAL=optimal: null
  uav_planner.model.Status.FEASIBLE=feasible: null
  uav_planner.model.Status.PARTIAL=partial: null
  uav_planner.model.Status.INFEASIBLE=infeasible: null
  uav_planner.model.Terrain:
    positional: [heights, to_grid]
    keyword: []
  uav_planner.model.Terrain.spacing: null
  uav_planner.model.Terrain.cell:
    positional: [self, x, y]
    keyword: []
  uav_planner.model.Terrain.place:
    positional: [self, cells]
    keyword: []
  uav_planner.model.Terrain.window:
    positional: [self, x, y, half_side]
    keyword: []
  uav_planner.model.Terrain.height:
    positional: [self, x, y]
    keyword: []
  uav_planner.model.Unserved:
    positional: [id, cause, reason]
    keyword: []
  uav_planner.model.Vehicle:
    positional: []
    keyword: [blade_profile_power, induced_power, tip_speed, induced_velocity, parasite_coefficient, hover_speed=0.0,
      hover_power=None, max_speed, min_speed=0.2, max_acceleration=inf, max_jerk=inf, settling_time=0.0,
      corner_radius=2.0, corner_acceleration=0.0, clearance=5.0, altitude=50.0, max_height=120.0, takeoff_time=0.0,
      climb_speed=inf, descent_speed=inf, landing_speed=inf, landing_height=10.0, vertical_acceleration=inf,
      climb_energy=0.0, descent_energy=0.0, battery_energy=inf, reserve=0.0, deadline_margin=0.0, service_step=0.0,
      min_service_time=0.0, bandwidth=5000000.0, transmit_power=0.0001, noise_power=1e-12, path_loss_exponent=2.0,
      radio_range=0.0, range_margin=0.0, serve_in_flight=False]
  uav_planner.model.Vehicle.power:
    positional: [self, airspeed]
    keyword: []
  uav_planner.model.Vehicle.holding_power:
    positional: [self, wind_speed=0.0]
    keyword: []
  uav_planner.model.Vehicle.link_rate: null
  uav_planner.model.Vehicle.rate_at:
    positional: [self, distance, height=None]
    keyword: []
  uav_planner.model.Vehicle.range_at:
    positional: [self, rate]
    keyword: []
  uav_planner.model.Vehicle.farthest: null
  uav_planner.model.Vehicle.reserve_energy: null
  uav_planner.model.Waypoint:
    positional: [request_id, x, y, speed, arrival, departure, energy=0.0, service_time=0.0, earliest=0.0,
      deadline=inf, passes=False, is_mark=False, service=None, z=None, swaps=False]
    keyword: []
  uav_planner.model.Waypoint.kind: null
  uav_planner.model.Zone:
    positional: [id, x=0.0, y=0.0, radius=0.0]
    keyword: [polygon=(), holes=(), floor=0.0, ceiling=inf]
  uav_planner.model.Zone.outlines:
    positional: [self]
    keyword: []
  uav_planner.model.Zone.distance:
    positional: [self, points]
    keyword: []
  uav_planner.model.Zone.distance_from:
    positional: [self, x, y]
    keyword: []
  uav_planner.model.preset:
    positional: [name]
    keyword: []
  uav_planner.model.preset_names:
    positional: []
    keyword: []
  uav_planner.solve.ALGORITHMS: null
  uav_planner.solve.ALGORITHMS[optimal]: null
  uav_planner.solve.ALGORITHMS[dp]: null
  uav_planner.solve.ALGORITHMS[exhaustive]: null
  uav_planner.solve.ALGORITHMS[heuristic]: null
  uav_planner.solve.ALGORITHMS[tsp]: null
  uav_planner.solve.MAX_USERS: null
  uav_planner.solve.MAX_USERS[optimal]: null
  uav_planner.solve.MAX_USERS[dp]: null
  uav_planner.solve.MAX_USERS[exhaustive]: null
  uav_planner.solve.MAX_USERS[heuristic]: null
  uav_planner.solve.MAX_USERS[tsp]: null
  uav_planner.solve.PlanError: null
  uav_planner.solve.PlanError(RuntimeError): null
  uav_planner.solve.check:
    positional: [problem, plan]
    keyword: []
  uav_planner.solve.solve:
    positional: [problem, algorithm='optimal']
    keyword: [speed_solver='exact', time_limit=1.0, max_iterations=None, seed=0, warm_start=(), kept_orders=None,
      should_stop=None, threads=1]
  uav_planner.solve.solve_speeds:
    positional: [problem, order, speed_solver='exact']
    keyword: []
  uav_planner.solve.warm_up:
    positional: []
    keyword: []
  uav_planner.formats.Scenario:
    positional: [requests=(), vehicle=<factory>, 'depot=(0.0, 0.0)', 'wind=(0.0, 0.0)', origin=None, appears_at=<factory>,
      start_time=None, return_by=inf, elevation=None, zones=(), fence=(), terrain=None, sources=<factory>,
      batteries=1, swap_time=0.0, charge=1.0]
    keyword: []
  uav_planner.formats.Scenario.placed:
    positional: [self]
    keyword: []
  uav_planner.formats.Scenario.problem:
    positional: [self]
    keyword: []
  uav_planner.formats.load_scenario:
    positional: [path]
    keyword: [vehicle=None, depot=None, encoding=None, start_time=None, crs=None, zones=(), fence=None,
      terrain=None]
  uav_planner.formats.load_vehicle:
    positional: [name, folder=PosixPath('.')]
    keyword: []
flags: [plan --vehicle, plan --depot, plan --start, plan --crs, plan --zones, plan --fence, plan --terrain,
  plan --batteries, plan --swap-time, plan --charge, plan --algorithm, plan --algorithm optimal, plan
    --algorithm dp, plan --algorithm exhaustive, plan --algorithm heuristic, plan --algorithm tsp, plan
    --threads, plan --json, plan --encoding, plan --speed-solver, plan --speed-solver exact, plan --speed-solver
    cvxpy, plan --time-limit, plan --max-iterations, plan --seed, plan --plot, plan --export, plan --autopilot,
  plan --autopilot ardupilot, plan --autopilot px4, sim --vehicle, sim --depot, sim --start, sim --crs,
  sim --zones, sim --fence, sim --terrain, sim --batteries, sim --swap-time, sim --charge, sim --algorithm,
  sim --algorithm optimal, sim --algorithm dp, sim --algorithm exhaustive, sim --algorithm heuristic,
  sim --algorithm tsp, sim --threads, sim --json, sim --encoding, sim --speedup, sim --web, sim --gust,
  sim --seed, sim --plot, reproduce --out, reproduce --trials, reproduce --seed, reproduce --continuous,
  calibrate --out, calibrate --vehicle, calibrate --battery-wh, calibrate --motion-only, calibrate --column,
  calibrate --plot, calibrate --encoding]
json:
  plan: [status, proven, energy, lower_bound, takeoff, start_at, takeoff_at, duration, solve_time, waypoints,
    services, sorties, unserved]
  plan waypoints: [request_id, x, y, speed, arrival, departure, energy, deadline, z, kind, arrival_at,
    departure_at, deadline_at, lat, lon]
  plan services: [id, start, finish, start_at, finish_at]
  plan sorties: [takeoff, landing, energy, order, battery, takeoff_at, landing_at]
  plan unserved: [id, cause, reason]
  sim: [served, unserved, replans, energy, planned_energy]
  sim served: [id, finished, deadline]
  sim unserved: [id, reason]
parameters:
  planner: [scenario, start_time, vehicle, radio_range, serve_in_flight, corner_radius, clearance, batteries,
    swap_time, depot, origin, frame_id, algorithm, speed_solver, time_limit, threads, pose_timeout, plan_latency,
    change_delay, reorder_cost, energy_margin, max_range, max_speed, reserve, deadline_margin, service_step,
    min_service_time, swap_timeout, return_by, zones, fence, terrain, state_file, mission_id, resume_within]
  mock_uav: [scenario, start_time, vehicle, radio_range, serve_in_flight, corner_radius, clearance, batteries,
    swap_time, depot, origin, frame_id, child_frame_id, speedup, publish_clock, wind, publish_wind, gust,
    seed, power_factor, airspeed_headroom, charge, fresh_charge, battery_swap_time]
  mavlink_bridge: [scenario, start_time, vehicle, radio_range, serve_in_flight, corner_radius, clearance,
    batteries, swap_time, depot, origin, frame_id, child_frame_id, connection, system_id, source_system,
    auto_start]
  request_player: [scenario, start_time, wait_for_plan]
  console: [host, port]
topics:
- [requests, GroundUserRequest, hears]
- [ranged_requests, RangedRequest, hears]
- [user_poses, GroundUserPose, hears]
- [pose, PoseStamped, hears]
- [velocity, TwistStamped, hears]
- [odom, Odometry, hears]
- [battery, BatteryState, hears]
- [wind, Vector3Stamped, hears]
- [origin, NavSatFix, hears]
- [progress, Progress, hears]
- [limits, VehicleLimits, hears]
- [zones, ZoneUpdate, hears]
- [plan, FlightPlan, publishes]
- [schedule, Schedule, publishes]
- [sorties, Sorties, publishes]
- [request_status, RequestStatus, publishes]
- [path, Path, publishes]
- [markers, MarkerArray, publishes]
- [airspace_markers, MarkerArray, publishes]
- [overview, Overview, publishes]
- [airspace, Airspace, publishes]
- [/diagnostics, DiagnosticArray, publishes]
