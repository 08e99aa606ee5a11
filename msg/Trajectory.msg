# One leg of a vehicle's route.

string vehicle
string to       # The region it ends in; empty if it only makes way for another vehicle.
float64 length  # Metres.
float64 cost

float64 earliest_start  # Seconds from the mission's start.
float64 latest_start    # Infinity for no limit.
uint32 start_event      # Events of the plan's network.
uint32 end_event

trajectory_msgs/MultiDOFJointTrajectory trajectory  # Times count from the leg's start.
