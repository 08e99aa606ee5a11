map: map.yaml
regions:
  dock: {at: [2, 2], yaw: 0}
  tap: {at: [5, 12.5], radius: 0.5}
  tank: {at: [22, 1.8], radius: 0.8}
  tomatoes: {at: [13, 7.5], radius: 0.6}
  seedlings: {at: [21.5, 10], radius: 1.2}
vehicles:
  rover:
    model: differential
    radius: 0.3
    start: [2, 2, 0]
    max_speed: 0.8
    max_acceleration: 0.5
    max_turn_rate: 1.2
    cost_per_metre: 0.5
state:
  mains: on
