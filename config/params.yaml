# Copy this file, change it, and pass it to any launch file as `params_file:=FILE`.
# Its values win over the launch arguments, so the lines that would undo one are commented out.
# Write every number of a list with a decimal point.

/**:
  ros__parameters:
    frame_id: map                 # of all positions: east, north, up
    # scenario: site.yaml         # a file or example, for its vehicle, depot, origin and wind
    # start_time: "14:25"         # from when the scenario's times of day count
    # vehicle: quad               # a preset or a file
    # radio_range: 60.0           # m over the ground within which a user can be served
    # slant_range: 80.0           # m in a straight line, likewise
    # serve_in_flight: true       # whether a service may run while the vehicle moves
    # corner_radius: 2.0          # m by which the vehicle cuts a corner, at most
    # clearance: 5.0              # m kept from zones and the fence
    # max_flight_time: 1500.0     # s from a take-off to its touchdown; 0 for no limit
    # recharge_time: 2700.0       # s from empty to full on the depot's dock; 0 for no dock
    # batteries: 3                # in all, with the one on board
    # swap_time: 120.0            # s from a touchdown until the next take-off can begin
    # depot: [0.0, 0.0]           # x and y, in m
    # origin: [47.3977, 8.5456]   # latitude and longitude of x = y = 0
    # separation: 10.0            # m between the aircraft of a fleet
    # aircraft: red               # which of a fleet's these nodes are for

/**/planner:
  ros__parameters:
    algorithm: optimal            # or one of the paper's methods
    speed_solver: exact           # or cvxpy
    # objective: time             # land soonest; or energy
    # time_limit: 1.0             # s of wall time for a search
    improve: true                 # use idle time to search for a better plan
    threads: 1                    # for a search; leave a core for whatever flies the aircraft
    pose_timeout: 2.0             # s until a pose is stale
    # plan_latency: 0.2           # s from publishing a plan until it takes effect
    change_delay: 0.0             # s that the vehicle loses in taking a new route in flight
    reorder_cost: 3.0             # a new order must save more than hovering this many s
    energy_margin: 0.06           # extra energy allowed for, as a fraction of a plan's
    wind_margin: 0.0              # m/s of unreported wind that promises must hold in
    max_range: 50000.0            # m from the depot, beyond which a request is refused
    swap_timeout: 600.0           # s by which a swap may be late and still be counted on
    confirm_services: false       # count a service only on the payload's word
    confirm_timeout: 5.0          # s that the word may take
    service_retries: 2            # further tries for a service that fails
    # land_to_wait: true          # land between windows, and fly on with the same battery
    # return_by: 900.0            # the latest touchdown, in s from the mission's first plan

    # zones: [geozones.json]      # files of zones to stay out of, beside the scenario's
    # fence: field.plan           # a file with the fence to stay in
    # terrain: N47E008.hgt        # an SRTM tile, a GeoTIFF or an .asc grid, or a folder of them
    # terrain_unit: ft            # of its heights, whatever the file says
    # terrain_datum: ellipsoid    # or msl
    # terrain_nodata: 0           # the value that stands for a hole, or none

    # These override the vehicle's.
    # max_speed: 8.0              # m/s; it can only be lowered
    # reserve: 0.3                # the fraction of the battery that is left on landing
    # deadline_margin: 3.0        # s by which each service is planned to be early
    # service_step: 1.0           # s; a hover is rounded up to a multiple of this
    # min_service_time: 1.0       # s; the shortest hover

    # state_file: mission.json    # where the mission is saved
    # report_file: report.csv     # a row for each request that ends
    # mission_id: monday          # under a launch file, give this as an argument instead
    resume_within: 120.0          # s after a crash in which to resume, with no mission_id

/**/dispatcher:                   # it also takes the planner's files, objective and return_by
  ros__parameters:
    # link_timeout: 5.0           # s until a silent aircraft is out of contact
    overdue_after: 60.0           # s after its expected landing until it is given up

/**/mavlink_bridge:
  ros__parameters:
    # connection: udpin:127.0.0.1:14550
    # system_id: 1                # the vehicle's MAVLink id
    source_system: 245            # ours
    # auto_start: false           # take off whenever there is a plan, with no call to `start`
    # child_frame_id: base_link   # the vehicle's frame on /tf; "" for none

/**/mock_uav:
  ros__parameters:
    # speedup: 1.0                # simulated seconds per second
    # publish_clock: true         # own /clock, unless one is running
    # slow_for_planning: true     # run that clock in real time while a plan is being made
    # skip_waits: true            # hurry that clock through long waits on the ground
    # wind: [3.0, 0.0]            # the real wind, east and north, in m/s
    publish_wind: true            # whether the planner is told of it
    gust: 0.0                     # standard deviation, in m/s
    seed: 0                       # of the gusts
    power_factor: 1.0             # real power over modelled power
    airspeed_headroom: 0.2        # how far airspeed can exceed max_speed, as a fraction
    # charge: 1.0                 # the battery at the start, as a fraction
    fresh_charge: 1.0             # each later battery, likewise
    fail_rate: 0.0                # the share of the services that its payload fails
    # dead_users: [pump]          # the ids that it always fails
    battery_swap_time: 0.0        # s from every landing to a fresh battery; 0 for only when asked
    # child_frame_id: base_link   # the vehicle's frame on /tf; "" for none
