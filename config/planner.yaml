# The planner's parameters, at their defaults. `ros2 param describe` says which can change
# while it runs.
/**:
  ros__parameters:
    world: ""            # A world file. Empty: an open plane with no regions or vehicles.
    library: ""          # An RMPL file of activities or a PDDL domain, or a list of them.
    frame_id: map        # The frame that the world's coordinates are in.
    journal: ""          # A file from which a mission is resumed after a crash. Empty: none.

    planner: auto        # For missions that name none.
    objective: cost      # Or makespan.
    router: auto         # How paths are found. Or roadmap, or rrt.
    time_limit: 10.0     # Seconds for one run of the planner.
    seed: 0
    # ga: {population: 80, generations: 200}  # The rest are in docs/goals.md.

    nav2_vehicles: ""    # A vehicle that Nav2's FollowPath drives, or a list of them.

    time_tolerance: 0.25 # Seconds after its deadline at which an event still counts as on time.
    cancel_timeout: 2.0  # Seconds for an agent to confirm a cancel.
    goal_tolerance: 0.1  # Metres by which a vehicle may miss the end of its leg,
    yaw_tolerance: 0.2   # and radians by which it may miss a region's yaw.
    pose_timeout: 10.0   # Seconds without a pose, on a leg, before another vehicle is sought.
    stall_timeout: 60.0  # Seconds without headway, on a leg, before its step has failed.
