# The public interface of release 0.1.0. Later releases may add to it; never edit it.
messages:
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
  Progress:
    fields: [header std_msgs/Header, plan_id uint64, mission_id string, phase uint8, request_id string,
      service_left double, finished sequence<uav_planner/FinishedService>, energy_used double]
    constants: {CLIMBING: 1, FLYING: 2, LANDED: 0, LANDING: 5, PAUSED: 6, SERVING: 4, WAITING: 3}
  RequestStatus:
    fields: [header std_msgs/Header, id string, state uint8, reason string, expected_finish builtin_interfaces/Time,
      deadline builtin_interfaces/Time]
    constants: {ACCEPTED: 1, CANCELLED: 7, DEFERRED: 2, EXPIRED: 6, LATE: 5, PENDING: 0, REFUSED: 8, SERVED: 4,
      SERVING: 3}
  Waypoint:
    fields: [request_id string, position geometry_msgs/Point, speed double, earliest builtin_interfaces/Time,
      service_time double, deadline builtin_interfaces/Time, arrival builtin_interfaces/Time, departure
        builtin_interfaces/Time, energy double]
    constants: {}
python:
  uav_planner.model.Cause: null
  uav_planner.model.Cause.DEADLINE=deadline: null
  uav_planner.model.Cause.ENERGY=energy: null
  uav_planner.model.Cause.LINK=link: null
  uav_planner.model.Cause.NOT_FOUND=not_found: null
  uav_planner.model.InputError: null
  uav_planner.model.InputError(ValueError): null
  uav_planner.model.Plan:
    positional: []
    keyword: [status, waypoints, start_time, takeoff, unserved=(), lower_bound=None, proven=False, solve_time=0.0]
  uav_planner.model.Plan.energy: null
  uav_planner.model.Plan.duration: null
  uav_planner.model.Plan.order: null
  uav_planner.model.Problem:
    positional: [requests, vehicle=<factory>]
    keyword: ['depot=(0.0, 0.0)', 'wind=(0.0, 0.0)', start=None, return_by=inf, distances=None]
  uav_planner.model.Problem.initial_state: null
  uav_planner.model.Problem.wind_speed: null
  uav_planner.model.Problem.initial_energy: null
  uav_planner.model.Problem.energy_budget: null
  uav_planner.model.Request:
    positional: [id, x, y, deadline=inf, service_time=0.0, data_bits=0.0, earliest=0.0, priority=1.0,
      min_rate=0.0]
    keyword: []
  uav_planner.model.Request.duration:
    positional: [self, vehicle]
    keyword: []
  uav_planner.model.Request.link_shortfall:
    positional: [self, vehicle]
    keyword: []
  uav_planner.model.Start:
    positional: [x, y, time=0.0, 'velocity=(0.0, 0.0)', height=None, energy=None]
    keyword: []
  uav_planner.model.Start.on_ground: null
  uav_planner.model.Status: null
  uav_planner.model.Status.OPTIMAL=optimal: null
  uav_planner.model.Status.FEASIBLE=feasible: null
  uav_planner.model.Status.PARTIAL=partial: null
  uav_planner.model.Status.INFEASIBLE=infeasible: null
  uav_planner.model.Unserved:
    positional: [id, cause, reason]
    keyword: []
  uav_planner.model.Vehicle:
    positional: []
    keyword: [blade_profile_power, induced_power, tip_speed, induced_velocity, parasite_coefficient, hover_speed=0.0,
      hover_power=None, max_speed, min_speed=0.2, max_acceleration=inf, max_jerk=inf, settling_time=0.0,
      altitude=50.0, takeoff_time=0.0, climb_speed=inf, descent_speed=inf, landing_speed=inf, landing_height=10.0,
      vertical_acceleration=inf, climb_energy=0.0, descent_energy=0.0, battery_energy=inf, reserve=0.0,
      deadline_margin=0.0, service_step=0.0, bandwidth=5000000.0, transmit_power=0.0001, noise_power=1e-12,
      path_loss_exponent=2.0]
  uav_planner.model.Vehicle.power:
    positional: [self, airspeed]
    keyword: []
  uav_planner.model.Vehicle.holding_power:
    positional: [self, wind_speed=0.0]
    keyword: []
  uav_planner.model.Vehicle.link_rate: null
  uav_planner.model.Vehicle.reserve_energy: null
  uav_planner.model.Waypoint:
    positional: [request_id, x, y, speed, arrival, departure, energy=0.0, service_time=0.0, earliest=0.0,
      deadline=inf]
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
      should_stop=None]
  uav_planner.solve.solve_speeds:
    positional: [problem, order, speed_solver='exact']
    keyword: []
  uav_planner.solve.warm_up:
    positional: []
    keyword: []
  uav_planner.formats.Scenario:
    positional: [requests=(), vehicle=<factory>, 'depot=(0.0, 0.0)', 'wind=(0.0, 0.0)', origin=None, appears_at=<factory>]
    keyword: []
  uav_planner.formats.Scenario.problem:
    positional: [self]
    keyword: []
  uav_planner.formats.load_scenario:
    positional: [path]
    keyword: [vehicle=None, depot=None, encoding=None]
  uav_planner.formats.load_vehicle:
    positional: [name, folder=PosixPath('.')]
    keyword: []
flags: [plan --vehicle, plan --depot, plan --algorithm, plan --algorithm optimal, plan --algorithm dp,
  plan --algorithm exhaustive, plan --algorithm heuristic, plan --algorithm tsp, plan --json, plan --encoding,
  plan --speed-solver, plan --speed-solver exact, plan --speed-solver cvxpy, plan --time-limit, plan --max-iterations,
  plan --seed, plan --plot, plan --export, plan --autopilot, plan --autopilot ardupilot, plan --autopilot
    px4, sim --vehicle, sim --depot, sim --algorithm, sim --algorithm optimal, sim --algorithm dp, sim
    --algorithm exhaustive, sim --algorithm heuristic, sim --algorithm tsp, sim --json, sim --encoding,
  sim --speedup, sim --gust, sim --seed, sim --plot, reproduce --out, reproduce --trials, reproduce --seed,
  reproduce --continuous, calibrate --out, calibrate --vehicle, calibrate --battery-wh, calibrate --column,
  calibrate --plot, calibrate --encoding]
json:
  plan: [status, proven, energy, lower_bound, takeoff, duration, solve_time, waypoints, unserved]
  plan waypoints: [request_id, x, y, speed, arrival, departure, energy, deadline, lat, lon]
  plan unserved: [id, cause, reason]
  sim: [served, unserved, replans, energy, planned_energy]
  sim served: [id, finished, deadline]
  sim unserved: [id, reason]
parameters:
  planner: [scenario, vehicle, depot, origin, frame_id, algorithm, speed_solver, time_limit,
    pose_timeout, plan_latency, change_delay, reorder_cost, energy_margin, max_range, max_speed,
    reserve, deadline_margin, service_step, state_file, mission_id, resume_within]
  mock_uav: [scenario, vehicle, depot, origin, frame_id, speedup, publish_clock, wind, publish_wind,
    gust, seed, power_factor, airspeed_headroom, charge, battery_swap_time]
  request_player: [scenario, wait_for_plan]
  mavlink_bridge: [scenario, vehicle, depot, origin, frame_id, connection, system_id, source_system,
    auto_start]
topics:
  - [requests, GroundUserRequest, hears]
  - [user_poses, GroundUserPose, hears]
  - [pose, PoseStamped, hears]
  - [velocity, TwistStamped, hears]
  - [battery, BatteryState, hears]
  - [wind, Vector3Stamped, hears]
  - [origin, NavSatFix, hears]
  - [progress, Progress, hears]
  - [plan, FlightPlan, publishes]
  - [request_status, RequestStatus, publishes]
  - [path, Path, publishes]
  - [markers, MarkerArray, publishes]
  - [/diagnostics, DiagnosticArray, publishes]
