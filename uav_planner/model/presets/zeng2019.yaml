# The ideal vehicle of Zeng, Xu and Zhang (2019), with the values that public implementations use.
version: 1
blade_profile_power: 79.86
induced_power: 88.63
tip_speed: 120
induced_velocity: 4.03
parasite_coefficient: 0.0092426
max_speed: 30
altitude: 50
