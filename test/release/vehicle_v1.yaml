# Every key of a version 1 vehicle file.
version: 1
blade_profile_power: 81
induced_power: 0.09 kW
tip_speed: 121
induced_velocity: 4.1
parasite_coefficient: 0.01
hover_speed: 0.5
hover_power: 175
max_speed: 54 km/h
min_speed: 0.3
max_acceleration: 2.6
max_jerk: 1.1
settling_time: 0.7
altitude: 35
takeoff_time: 2.2
climb_speed: 2.4
descent_speed: 1.4
landing_speed: 0.6
landing_height: 8
vertical_acceleration: 1.2
climb_energy: 21
descent_energy: -9
battery_energy: 100 Wh
reserve: 0.25
deadline_margin: 4
service_step: 1
bandwidth: 6e6
transmit_power: 2e-4
noise_power: 2e-12
path_loss_exponent: 2.1
