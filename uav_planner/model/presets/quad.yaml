# A 2 kg quadcopter with ArduCopter's default limits and a 74 Wh battery.
# The power curve is zeng2019's, not a measured one: calibrate your own vehicle before you fly.
version: 1
blade_profile_power: 79.86
induced_power: 88.63
tip_speed: 120
induced_velocity: 4.03
parasite_coefficient: 0.0092426
max_speed: 10
max_acceleration: 2.5
max_jerk: 1
settling_time: 0.8
altitude: 20
takeoff_time: 3.7
climb_speed: 2.5
descent_speed: 1.5
landing_speed: 0.5
vertical_acceleration: 1
climb_energy: 20
battery_energy: 266400
reserve: 0.2
deadline_margin: 3
range_margin: 3
