# Two benches make three aisles, from the yard in the west to the beds in the east.
bounds: [0, 0, 20, 11]
obstacles:
  - {rectangle: [5, 2.2, 10, 2.2]}
  - {rectangle: [5, 6.6, 10, 2.2]}
regions:
  shed: {at: [2, 5.5], radius: 0.5}
  perch: {at: [2, 9.5], radius: 0.5}
  lookout: {at: [18, 9.5], radius: 0.5}
  tomatoes: {at: [18, 5], radius: 0.5}
vehicles:
  cart:
    model: differential
    radius: 0.3
    margin: 0.1
    start: [2, 5.5, 0]
    max_speed: 0.8
    max_acceleration: 0.6
    max_turn_rate: 1.2
  scout:
    radius: 0.2
    margin: 0.1
    start: [2, 9.5, 0]
    max_speed: 1.2
    max_acceleration: 1
