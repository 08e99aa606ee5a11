map: map.yaml
regions:
  pump: {at: [9, 1], radius: 0.5}
  shed: {at: [9, 5], radius: 0.5}
  gate: {at: [1, 5], radius: 0.5}
vehicles:
  rover:
    model: differential
    radius: 0.22
    margin: 0.15
    start: [1, 1, 0]
    max_speed: 0.5
    max_acceleration: 0.8
    max_turn_rate: 1.2
