# Three aircraft search a flooded valley from one field, as soon as they can.
version: 1
objective: time
vehicle: quad
depot: {lat: 47.3977, lon: 8.5456}
wind: 2 m/s from W
aircraft:
  - {id: red, depot: {x: 0, y: 0}}
  - {id: blue, depot: {x: 25, y: 0}, vehicle: m100}
  - {id: green, depot: {x: 50, y: 0}}
zones:
  - {id: school, x: -130, y: 170, radius: 55}
requests:
  - {id: bridge, x: 330, y: 90, service_time: 8, deadline: 100}
  - {id: weir, x: 180, y: 330, service_time: 3, actions: [photo], aircraft: blue}
  - {id: mill, x: 400, y: 280, service_time: 5}
  - {id: mast, x: 250, y: -240, service_time: 5, site_height: 45}
  - {id: farm, x: 60, y: -340, service_time: 8}
  - {id: barn, x: -120, y: -300, service_time: 5}
  - {id: gauge, x: -170, y: -60, service_time: 4, hover_height: 6}
  - {id: ford, x: -360, y: 40, service_time: 8, deadline: 4 min}
  - {id: chapel, x: -280, y: 300, service_time: 5}
  - {id: camp, x: -30, y: 400, service_time: 5}
  - {id: pump, x: 390, y: -110, service_time: 5}
  - {id: boat, x: 120, y: 170, service_time: 10, appears_at: 60, deadline: 4 min}
