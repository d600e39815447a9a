# Zones, a fence and terrain. The ground is real: matplotlib's sample of US Geological Survey
# heights near Jacksboro, Tennessee. The sites and the zones are made up.
version: 1
vehicle: {preset: quad, radio_range: 50, serve_in_flight: true, clearance: 10}
depot: {lat: 36.5600, lon: -84.1500}
terrain: jacksboro
fence:
  polygon: [{x: -480, y: -200}, {x: 560, y: -200}, {x: 560, y: 380}, {x: 330, y: 680}, {x: -480, y: 680}]
zones:
  - {id: mast, x: 230, y: 130, radius: 70}
  - id: school
    polygon: [{x: -330, y: 150}, {x: -60, y: 150}, {x: -60, y: 420}, {x: -170, y: 420}, {x: -170, y: 260}, {x: -330, y: 260}]
  - {id: quarry, x: 130, y: 480, radius: 60}
  - {id: air corridor, x: 0, y: 0, radius: 2000, floor: 100}
requests:
  - {id: clinic, x: 440, y: 260, service_time: 5, deadline: 120, priority: 5}
  - {id: foreman, x: 130, y: 520, service_time: 4, deadline: 330}
  - {id: farm, x: -290, y: 380, service_time: 6, deadline: 420}
  - {id: gauge, x: -380, y: -60, service_time: 3, range: 0}
  - {id: hiker, x: -100, y: 600, service_time: 5, deadline: 400, priority: 3, appears_at: 80}
