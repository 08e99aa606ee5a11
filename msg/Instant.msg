# Events that always happen at the same time, in the order listed.

uint32[] events
float64 earliest  # Seconds from the mission's start.
float64 latest    # Infinity for no limit.
