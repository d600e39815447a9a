# Serving in flight. The radio reaches 60 m, so the vehicle need neither be overhead nor stop.
# With no deadlines the route would be one loop. The two urgent users, on opposite sides, make it
# cross the middle first. The sites are made up.
version: 1
vehicle: {preset: quad, radio_range: 60, serve_in_flight: true}
depot: {lat: 47.39770, lon: 8.54560}
wind: {east: 1.5, north: 0}
requests:
  - {id: clinic, x: 330, y: 300, service_time: 5, deadline: 85, priority: 5}
  - {id: shelter, x: -330, y: 330, service_time: 5, deadline: 158, priority: 5}
  - {id: bridge, x: 130, y: 170, service_time: 4, deadline: 300}
  - {id: school, x: -230, y: 560, data_bits: 400 Mbit, deadline: 400}
  - {id: farm, x: 40, y: 650, service_time: 18, deadline: 400}
  - {id: mast, x: 300, y: 580, service_time: 5, earliest: 200, deadline: 400}
  - {id: tag, x: 420, y: 60, service_time: 3, range: 0}
  - {id: pump, x: -260, y: 70, service_time: 5, range: 40}
  - {id: boat, x: 480, y: 420, service_time: 5, deadline: 330, priority: 3, appears_at: 100}
  - {id: convoy, x: 130, y: -110, service_time: 5, deadline: 420, priority: 2, appears_at: 200}
