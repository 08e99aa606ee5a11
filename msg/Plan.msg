# A validated plan.

std_msgs/Header header
string mission_id
uint32 revision  # From 1 for each mission; 0 from `plan_mission`.
float64 cost
Activity[] activities
Network network
Trajectory[] trajectories  # In the order driven.

string status     # optimal or feasible; in a service's reply also infeasible, timeout or error.
string planner
float64 makespan  # Seconds.
string json       # All of the plan, as `rmpl plan --json` prints it.
