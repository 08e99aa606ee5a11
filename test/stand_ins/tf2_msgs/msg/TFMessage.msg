# A stand-in, with the fields that the tests need.
geometry_msgs/TransformStamped[] transforms
