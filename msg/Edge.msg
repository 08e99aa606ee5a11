# time(instants[target]) - time(instants[source]) <= max_seconds
#
# Where max_seconds is zero or less, `source` waits for `target`.

uint32 source
uint32 target
float64 max_seconds
