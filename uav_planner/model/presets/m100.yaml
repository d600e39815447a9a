# A DJI Matrice 100 with no payload, made by `uav-planner calibrate --battery-wh 99.9` from 24 flights
# of Rodrigues et al., Carnegie Mellon University, Scientific Data 8, 155 (2021),
# doi:10.1184/R1/12683453, CC BY 4.0. The battery is a TB47D.
# The power and the motion are from the logs. The altitude and margins are quad's.
version: 1
blade_profile_power: 386.6
induced_power: 87.437
tip_speed: 120.0
induced_velocity: 6.5057
parasite_coefficient: 0.02128
max_speed: 12.3
max_acceleration: 2.83
max_jerk: 1.51
altitude: 20.0
takeoff_time: 5.01
climb_speed: 3.07
descent_speed: 2.91
landing_speed: 0.975
landing_height: 23.1
vertical_acceleration: 1.39
climb_energy: 29.168
descent_energy: -14.273
battery_energy: 359640.0
reserve: 0.2
deadline_margin: 3.0
range_margin: 3
