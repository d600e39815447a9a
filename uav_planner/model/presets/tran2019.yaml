# The ideal vehicle of Tran et al. (arXiv 1910.08612), Tables I and IV.
version: 1
blade_profile_power: 575.82
induced_power: 1442.16
tip_speed: 200
induced_velocity: 7.2
parasite_coefficient: 0.0071978
hover_speed: 5
max_speed: 60
altitude: 50
battery_energy: 500000
