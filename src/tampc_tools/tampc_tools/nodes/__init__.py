"""ROS 2 clients of the graph."""
