# Every key that the second release added to a version 1 scenario.
version: 1
vehicle: vehicle_v1_second.yaml
depot: {lat: 36.6, lon: -84.25, elevation: 500}
start_time: 2026-05-04T14:25:00Z
return_by: 2026-05-04T15:25:00Z
terrain: jacksboro
batteries: 2
swap_time: 2 min
charge: 0.8
fence: {x: 0, y: 0, radius: 900}
zones:
  - {id: mast, x: 120, y: 0, radius: 30, floor: 5}
  - id: yard
    polygon: [{x: -250, y: -40}, {x: -150, y: -40}, {x: -150, y: 40}, {x: -250, y: 40}]
    holes: [[{x: -220, y: -20}, {x: -180, y: -20}, {x: -180, y: 20}, {x: -220, y: 20}]]
    ceiling: 90
requests:
  - {id: pump, x: 300, y: 0, range: 25, service_time: 4, deadline: 2026-05-04T14:35:00Z}
  - {id: beyond, x: 1200, y: 0}
