# How a command is getting on.

uint8 RUNNING=0    # Send this on taking a command, or its START is repeated.
uint8 SUCCEEDED=1
uint8 FAILED=2
uint8 CANCELLED=3  # Unless the planner asked for it, this is a failure.

string id
uint8 state
string detail  # For FAILED: why.
