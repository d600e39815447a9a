# The setting of Tran et al., Fig. 2: seven users in a 50 m square, each wanting 10 Mbit within
# 2 to 5 s. The paper does not list its users' positions, so these are our own.
version: 1
vehicle: {preset: tran2019, battery_energy: 100 kJ}
depot: {x: 1.5, y: 48}
requests:
  - {id: 1, x: 12, y: 35, deadline: 5, data_bits: 1e7}
  - {id: 2, x: 44, y: 42, deadline: 2, data_bits: 1e7}
  - {id: 3, x: 31, y: 27, deadline: 4, data_bits: 1e7}
  - {id: 4, x: 47, y: 9, deadline: 3, data_bits: 1e7}
  - {id: 5, x: 22, y: 5, deadline: 5, data_bits: 1e7}
  - {id: 6, x: 5, y: 16, deadline: 5, data_bits: 1e7}
  - {id: 7, x: 26, y: 46, deadline: 3, data_bits: 1e7}
