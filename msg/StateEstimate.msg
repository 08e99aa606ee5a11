# Observations. Variables that are not listed keep their values.

std_msgs/Header header  # A zero stamp means now.
Assignment[] assignments
