# A morning on a farm: six probes are read every 45 minutes, a mast is photographed, and a tag is
# read from close above. Between its sorties the aircraft charges on its dock.
version: 1
start_time: "07:00"
return_by: "10:00"
vehicle: {preset: quad, recharge_time: 50 min, radio_range: 40, slant_range: 60}
depot: {lat: 52.3105, lon: 10.4412}
wind: 3 m/s from 250
zones:
  - {id: barn, x: 110, y: 70, radius: 35}
requests:
  - {id: north-1, x: 40, y: 260, service_time: 4, every: 45 min}
  - {id: north-2, x: 230, y: 210, service_time: 4, every: 45 min}
  - {id: east, x: 340, y: 20, service_time: 4, every: 45 min}
  - {id: south, x: 150, y: -190, service_time: 4, every: 45 min}
  - {id: west-1, x: -170, y: -110, service_time: 4, every: 45 min}
  - {id: west-2, x: -220, y: 130, service_time: 4, every: 45 min}
  - {id: mast, x: 260, y: -90, site_height: 45, actions: [heading 90, photo], earliest: "08:00"}
  - {id: tag, x: -90, y: 200, hover_height: 6, service_time: 10, deadline: "07:30"}
