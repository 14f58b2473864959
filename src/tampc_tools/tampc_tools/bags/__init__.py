"""Standard rosbag2 bags, written and read with or without ROS."""
