# The controller's state, or the reason why there is none.

std_msgs/Header header  # that of the pose and wrench from which it was made
float64[] values        # in the order of the world's system file; empty if refused
string refusal          # what is wrong with the plant's data; empty if nothing
