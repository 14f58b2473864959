# What only a simulator knows of an episode that has ended. No node of the controller listens to it.

std_msgs/Header header
string episode             # as in Transition
uint32 touches             # steps with a true contact against an obstacle
float64 simulated_seconds  # of an arm, since it was enabled or its last episode ended; else 0
float64 peak_force         # of an arm: the largest mean of the contact force over 20 ms, N; else 0
float64 penetration        # in the world reach: the deepest that a link was in an obstacle, m
