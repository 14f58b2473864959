# How an episode ended, as in the result of ReachGoal.

std_msgs/Header header
string episode  # as in Transition
string outcome
string reason
