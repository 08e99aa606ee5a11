# A warehouse with one rack in the middle. The patrol goes round the rack.
bounds: [0, 0, 12, 8]
obstacles:
  - {rectangle: [4, 3, 4, 2]}
regions:
  dock: {at: [1.5, 1.5], radius: 0.4}
  gate: {at: [9.5, 1.5], radius: 0.5}
  store: {at: [9.5, 6.5], radius: 0.5}
  yard: {at: [2.5, 6.5], radius: 0.5}
  office: {at: [1.5, 4], radius: 0.5}
vehicles:
  rover:
    model: differential
    radius: 0.3
    margin: 0.1
    start: [1.5, 1.5, 0]
    max_speed: 1
    max_acceleration: 1
    max_turn_rate: 1.5
state:
  alarm: off
  shift: on
