bounds: [-200, -200, 1400, 1200]
regions:
  base: {at: [0, 0]}
  tarn: {at: [400, 300]}
  cabin: {at: [1000, 300]}
  ridge: {at: [400, 1000]}
vehicles:
  heli: {start: [0, 0, 0], max_speed: 25, cost_per_metre: 0.01}
objects:
  aircraft: [tanker1, tanker2]
  place: [base, tarn, cabin, ridge]
  lake: [tarn]
  site: [cabin, ridge]
state:
  at(tanker1): base
  at(tanker2): base
  tank(tanker1): full
  tank(tanker2): full
