# A temporal network in dispatchable form: an executive need only tell an instant's neighbours
# when it happened.

Instant[] instants  # Each after those it waits for; the first is the mission's start.
Edge[] edges
