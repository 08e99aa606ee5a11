# A command of the plan.

string id  # The same in every plan of one mission.
string agent
string command
string[] args

# Seconds from the mission's start; infinity for no limit.
float64 earliest_start
float64 latest_start
float64 earliest_end
float64 latest_end

float64 cost
string region       # Where its vehicle must be; empty for anywhere.
uint32 line         # In the mission's source, from 1.
uint32 start_event  # Events of the plan's network.
uint32 end_event
