"""The ROS 2 nodes of the controller, and what all nodes share."""
