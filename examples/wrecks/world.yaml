regions:
  barge: {at: [0, 0]}
  reef: {at: [120, 50]}
  trench: {at: [60, -80]}
  shoal: {at: [-90, 40]}
objects:
  spot: [barge, reef, trench, shoal]
  piece: [bell, anchor]
state:
  at: barge
  claw: empty
  lies(bell): reef
  lies(anchor): trench
