"""The ROS 2 node of a compliant arm, and the base of every arm's node."""
