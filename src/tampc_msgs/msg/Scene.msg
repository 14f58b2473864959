# What only a simulator knows, for people to look at. No node of the controller listens to it.

std_msgs/Header header
string task
Matrix walls       # x, y, length and width, m, and yaw
float64 body_size  # the side of the square that is moved, m
# Round an arm, in its base's frame, a row each: the shape (0 box, 1 cylinder along its own z,
# 2 sphere); the centre, m; the quaternion x, y, z, w; the full size along its own x, y and z, m.
Matrix obstacles
float64 body_height  # m; 0 if this and the fields below are not known
float64 body_base    # how far its underside is below the position that is sensed, m
bool body_round      # it is the cylinder within that square
float64 floor        # the z of the surface that it slides on, m
float64 wall_height  # above that surface, m
string robot         # the arm that holds it, whose angles are on joint_states; empty for none
