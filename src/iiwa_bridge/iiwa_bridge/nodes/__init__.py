"""The ROS 2 node of the bridge."""
