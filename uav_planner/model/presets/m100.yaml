# A DJI Matrice 100 with no payload, made by `uav-planner calibrate --battery-wh 99.9` from 24 flights
# of Rodrigues et al., Carnegie Mellon University, Scientific Data 8, 155 (2021),
# doi:10.1184/R1/12683453, CC BY 4.0. The battery is a TB47D.
# Acceleration, climb, altitude and margins are not from the logs but from quad: check them.
version: 1
blade_profile_power: 389.12
induced_power: 85.148
tip_speed: 120.0
induced_velocity: 6.3568
parasite_coefficient: 0.021021
max_speed: 12.3
max_acceleration: 2.5
max_jerk: 1.0
settling_time: 0.8
altitude: 20.0
takeoff_time: 3.7
climb_speed: 2.5
descent_speed: 1.5
landing_speed: 0.5
vertical_acceleration: 1.0
climb_energy: 29.108
descent_energy: -14.408
battery_energy: 359640.0
reserve: 0.2
deadline_margin: 3.0
