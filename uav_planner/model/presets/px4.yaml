# quad with PX4's default limits. The power curve is not a measured one: calibrate before you fly.
# PX4 creeps over the last metres of a leg, which settling_time stands for, and climbs the first
# 10 m slowly, which takeoff_time includes. Its legs vary more than ArduCopter's, and an upload can
# prolong a hover by 2 s, so its margin is wider.
version: 1
blade_profile_power: 79.86
induced_power: 88.63
tip_speed: 120
induced_velocity: 4.03
parasite_coefficient: 0.0092426
max_speed: 12
max_acceleration: 3
max_jerk: 4
settling_time: 2.5
corner_acceleration: 1.5  # MPC_XY_TRAJ_P times MPC_ACC_HOR
altitude: 20
takeoff_time: 7.5
climb_speed: 3
descent_speed: 1.5
landing_speed: 0.7
vertical_acceleration: 1
climb_energy: 20
battery_energy: 266400
reserve: 0.2
deadline_margin: 4
range_margin: 4
