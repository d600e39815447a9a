# Emergency coverage. Six teams have asked for a link before take-off, and three more call in flight.
# Priorities decide only when not everyone can be reached.
version: 1
vehicle: quad
depot: {x: 0, y: 0}
wind: {east: 2, north: 1}
requests:
  - {id: clinic, x: 120, y: 60, deadline: 70, service_time: 8, priority: 5}
  - {id: bridge, x: 260, y: -40, deadline: 150, service_time: 5, priority: 2}
  - {id: school, x: 300, y: 180, deadline: 260, data_bits: 4e8, priority: 3}
  - {id: farm, x: 110, y: 330, deadline: 400, service_time: 5}
  - {id: shelter, x: -120, y: 260, deadline: 450, service_time: 10, priority: 3}
  - {id: pump, x: -210, y: 40, deadline: 560, service_time: 4}
  - {id: boat, x: 380, y: 60, deadline: 190, service_time: 6, priority: 5, appears_at: 50}
  - {id: rooftop, x: 20, y: 200, deadline: 330, service_time: 6, priority: 4, appears_at: 140}
  - {id: convoy, x: -110, y: -90, deadline: 600, service_time: 5, priority: 2, appears_at: 260}
