# Each `command` event is for one dispatch, in order.
- {command: rover.photograph, takes: 6}       # The first photograph is slower than its estimate.
- {command: rover.photograph, outcome: fail}  # The second fails, and is taken again.
- {at: 67, observe: {alarm: on}}              # In the second round, during a photograph.
- {at: 150, observe: {shift: over}}
