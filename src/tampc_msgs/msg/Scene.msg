# What only a simulator knows, for people to look at. No node of the controller listens to it.

std_msgs/Header header
string task
Matrix walls       # x, y, length and width, m, and yaw
float64 body_size  # the side of the square that is moved, m
