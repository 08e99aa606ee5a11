# The node's parameters, at their defaults. They are read once, at start-up.
/**:
  ros__parameters:
    world: ""        # A world file. Empty: an open plane with no regions or vehicles.
    planner: auto    # For missions that name none.
    objective: cost  # Or makespan.
    time_limit: 10.0 # Seconds for one run of the planner.
    seed: 0
    frame_id: map    # The frame that the world's coordinates are in.
