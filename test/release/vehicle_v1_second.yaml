# Every key that the second release added to a version 1 vehicle file.
version: 1
preset: quad
corner_radius: 3
corner_acceleration: 2.5
clearance: 7
max_height: 110
min_service_time: 1
radio_range: 55
range_margin: 4
serve_in_flight: true
