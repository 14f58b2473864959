# One completed step.

std_msgs/Header header
string world
string episode  # the id of the reach_goal goal, in hexadecimal
uint32 step     # from 0
float64[] state
float64[] action
float64[] next_state
bool contact    # the position fell short of the nominal prediction, so do not train on it
