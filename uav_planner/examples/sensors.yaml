# Collecting data from field sensors. Each must be emptied before its memory fills, and two of them
# wake their radios only at a set time. The sites are made up.
version: 1
vehicle: {preset: m100, altitude: 30}
depot: {lat: 47.39770, lon: 8.54560}
wind: {east: -2, north: 0}
requests:
  - {id: soil-01, lat: 47.39850, lon: 8.54700, data_bits: 200 Mbit, deadline: 6 min}
  - {id: soil-02, lat: 47.39960, lon: 8.54810, data_bits: 200 Mbit, deadline: 6 min}
  - {id: soil-03, lat: 47.40020, lon: 8.54620, data_bits: 200 Mbit, deadline: 6 min}
  - {id: weather, lat: 47.39910, lon: 8.54450, data_bits: 80 Mbit, deadline: 1 min}
  - {id: stream, lat: 47.39780, lon: 8.54900, data_bits: 400 Mbit, earliest: 3 min, deadline: 4 min}
  - {id: camera-a, lat: 47.39660, lon: 8.54740, data_bits: 900 Mbit}
  - {id: camera-b, lat: 47.39640, lon: 8.54430, data_bits: 900 Mbit, earliest: 4.5 min}
  - {id: well, lat: 47.40040, lon: 8.54380, data_bits: 50 Mbit, deadline: 3 min}
