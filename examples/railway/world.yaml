bounds: [0, 0, 200, 40]
obstacles:
  - {rectangle: [90, 0, 10, 25]}
regions:
  cutting: {at: [150, 10], radius: 5}
  bridge: {at: [50, 30], radius: 5}
vehicles:
  rover: {model: differential, radius: 0.4, start: [5, 10, 0], max_speed: 2, cost_per_metre: 0.1}
objects:
  stretch: [cutting, bridge]
  battery: [left, right]
state:
  accident: cutting
  charge(left): full
  charge(right): full
