# Every key of a version 1 scenario but x and y, which exclude lat and lon.
version: 1
vehicle: vehicle_v1.yaml
depot: {lat: 47.3977, lon: 8.5456}
wind: {east: 2, north: -1}
requests:
  - {id: pump, lat: 47.3987, lon: 8.5456, deadline: 1:30, service_time: 5, priority: 3}
  - {id: 7, lat: 47.3977, lon: 8.5476, earliest: 2 min, data_bits: 80 Mbit, min_rate: 1e6}
  - {id: Café, lat: 47.3977, lon: 8.5456, appears_at: 40}
  - {id: far, lat: 47.4377, lon: 8.5456, deadline: 60}
