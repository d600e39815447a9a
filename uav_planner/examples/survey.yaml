# Eighteen soil probes, which take three small batteries. Two of them are due early.
version: 1
batteries: 3
swap_time: 1 min
vehicle: {preset: quad, battery_energy: 16 Wh}
depot: {lat: 47.3977, lon: 8.5456}
wind: {east: 1.5, north: 0.5}
requests:
  - {id: probe 1, x: 120, y: 60, service_time: 5}
  - {id: probe 2, x: 260, y: 140, service_time: 5}
  - {id: probe 3, x: 380, y: 40, service_time: 5}
  - {id: probe 4, x: 420, y: -110, service_time: 5, deadline: 3 min}
  - {id: probe 5, x: 280, y: -190, service_time: 5}
  - {id: probe 6, x: 130, y: -120, service_time: 5}
  - {id: probe 7, x: -40, y: -230, service_time: 5}
  - {id: probe 8, x: -190, y: -310, service_time: 5}
  - {id: probe 9, x: -340, y: -240, service_time: 5}
  - {id: probe 10, x: -400, y: -80, service_time: 5, deadline: 11 min}
  - {id: probe 11, x: -270, y: -20, service_time: 5}
  - {id: probe 12, x: -130, y: -90, service_time: 5}
  - {id: probe 13, x: -160, y: 150, service_time: 5}
  - {id: probe 14, x: -280, y: 270, service_time: 5}
  - {id: probe 15, x: -130, y: 380, service_time: 5}
  - {id: probe 16, x: 40, y: 420, service_time: 5}
  - {id: probe 17, x: 170, y: 310, service_time: 5}
  - {id: probe 18, x: 20, y: 190, service_time: 5, appears_at: 100}
