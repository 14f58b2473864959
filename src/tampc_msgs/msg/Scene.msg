# What only a simulator knows, for people to look at. No node of the controller listens to it.

std_msgs/Header header
string task
Matrix walls       # x, y, length and width, m, and yaw
float64 body_size  # the side of the square that is moved, m
# Round an arm, in its base's frame, a row each: the shape (0 box, 1 cylinder along its own z,
# 2 sphere); the centre, m; the quaternion x, y, z, w; the full size along its own x, y and z, m.
Matrix obstacles
